// Event-loop delay: how late a 1 ms timer fires, while the store works in the background.

import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { type ByteStore, Entries, openBytes } from "../support/entries.ts";
import { percentile } from "../support/measure.ts";
import { seeded } from "../support/random.ts";
import { whole } from "../support/report.ts";
import { type Finding, MILLION, type Reading, reading, scaled, type Setting } from "./scenario.ts";

const TICK_MS = 1;
/** The modest writer: this many unawaited sets each time the timer fires. */
const WRITES_PER_TICK = 10;
/** The background work counts as over after this many ticks without it. */
const QUIET_TICKS = 200;
const BURSTS = 4;
/** A checkpoint is added to this file, or else written as a draft that then replaces it. */
const CHECKPOINT = "tessera.checkpoint";

/** Milliseconds of delay, by what the store was doing at either end of the wait. */
type Delays = Record<"collector" | "checkpoint" | "neither", number[]>;

export async function delay(setting: Setting): Promise<Finding[]> {
  const versions = new Uint32Array(scaled(MILLION, setting));
  const entries = new Entries();
  const random = seeded(1);
  const delays: Delays = { collector: [], checkpoint: [], neither: [] };
  await using db = await openBytes(setting.folder);
  const overwrite = (writes: number): void => {
    for (let done = 0; done < writes; done++) {
      const index = random(versions.length);
      entries.set(db, index, ++versions[index]);
    }
  };

  await entries.load(db, versions.length);
  for (let burst = 0; burst < BURSTS; burst++) {
    // The burst itself is not measured: it is there to make a collection and a checkpoint due.
    overwrite(versions.length);
    await watch(db, setting.folder, delays, () => overwrite(WRITES_PER_TICK));
  }
  entries.expectAll(db, versions.length, versions);

  const keys = `${whole(versions.length)} keys`;
  return [
    judge(`Event-loop delay while the collector runs on ${keys}`, delays.collector),
    judge("The same while a checkpoint is written", delays.checkpoint),
    { what: "The same with the writer alone", figure: summarize(delays.neither) },
  ];
}

async function watch(
  db: ByteStore,
  folder: string,
  delays: Delays,
  write: () => void,
): Promise<void> {
  const observe = () => {
    const { evacuatedBytes, files } = db.stats().flash!;
    const isEvacuating = files.some(({ state }) => state === "evacuating");
    const path = join(folder, CHECKPOINT);
    const checkpointBytes = statSync(path, { throwIfNoEntry: false })?.size;
    return { evacuatedBytes, isEvacuating, checkpointBytes, hasDraft: existsSync(`${path}.draft`) };
  };
  let before = observe();
  for (let quietTicks = 0; quietTicks < QUIET_TICKS;) {
    // The writes are inside the timing, in case one of them is made to do the store's chores.
    const start = performance.now();
    write();
    await setTimeout(TICK_MS);
    const lateMs = Math.max(performance.now() - start - TICK_MS, 0);
    const after = observe();
    const collected = before.isEvacuating || after.isEvacuating ||
      after.evacuatedBytes > before.evacuatedBytes;
    const checkpointed = before.hasDraft || after.hasDraft ||
      after.checkpointBytes !== before.checkpointBytes;
    if (collected) delays.collector.push(lateMs);
    if (checkpointed) delays.checkpoint.push(lateMs);
    quietTicks = collected || checkpointed ? 0 : quietTicks + 1;
    if (quietTicks > 0) delays.neither.push(lateMs);
    before = after;
  }
}

function judge(what: string, samples: number[]): Finding {
  const isMet = samples.length > 0 && percentile(samples, 0.99) < 5 && percentile(samples, 1) < 50;
  return { what, figure: summarize(samples), target: "p99 under 5 ms, worst under 50 ms", isMet };
}

function summarize(samples: number[]): Reading {
  if (samples.length === 0) return reading`it was never seen to run`;
  const [middle, p99, worst] = [0.5, 0.99, 1].map((share) => percentile(samples, share));
  return reading`median ${middle} ms, p99 ${p99} ms, worst ${worst} ms, of ${samples.length} ticks`;
}
