// Opening a store in a fresh process, after a clean close or after a SIGKILL.

import { join } from "node:path";
import type { RecoveryReport } from "../../src/store/mod.ts";
import { Entries, openBytes } from "../support/entries.ts";
import { check, MiB } from "../support/measure.ts";
import { inOwnProcess, ProcessError } from "../support/own_process.ts";
import { whole } from "../support/report.ts";
import { type Finding, MILLION, reading, scaled, type Setting } from "./scenario.ts";

const HERE = { module: import.meta.url };
const WRITES_PER_FLUSH = 1000;
/** Writes before the kill, as a multiple of the keys. Replay depends on the last checkpoint. */
const KILL_POINTS = [1, 1.3, 1.6];
const RECOVERY_POINTS = [1, 1.05, 1.2];
const SAMPLE_STRIDE = 97;

interface Stored {
  readonly folder: string;
  readonly count: number;
}

/** What one process writes. Writes are numbered, and go round the keys. */
interface Life extends Stored {
  readonly from: number;
  /** The number that it stops before. */
  readonly writes: number;
}

export interface Reopened extends RecoveryReport {
  /** From before opening until the first value is there. */
  readonly ms: number;
  /** The same until `size` is there too, for which all of the replay has to be in the index. */
  readonly wholeMs: number;
}

export async function crash(setting: Setting): Promise<Finding[]> {
  const count = scaled(MILLION, setting);
  const findings: Finding[] = [];
  for (const point of KILL_POINTS) {
    const folder = join(setting.folder, `${point}`);
    const writes = Math.round(count * point);
    await runUntilKilled({ folder, count, from: 0, writes });
    const { ms, wholeMs, replayedBytes, usedCheckpoint } = await timeReopen({ folder, count });

    await using db = await openBytes(folder);
    const versions = new Uint32Array(count).fill(1, 0, writes - count);
    new Entries().expectAll(db, db.size, versions);
    check(db.size >= count, "every flushed key");
    findings.push({
      what: `Reopen and first get after a SIGKILL: ${whole(count)} keys, ${whole(writes)} writes`,
      figure: reading`${ms} ms, ${wholeMs} ms with size, ${replayedBytes / MiB} MiB replayed`,
      target: "from a checkpoint",
      isMet: usedCheckpoint,
    });
  }
  return findings;
}

/** One store is killed several times: at the end of its load, and then amid overwrites. */
export async function recovery(setting: Setting): Promise<Finding[]> {
  const stored = { folder: setting.folder, count: scaled(10 * MILLION, setting) };
  const findings: Finding[] = [];
  let from = 0;
  for (const point of RECOVERY_POINTS) {
    const writes = Math.round(stored.count * point);
    await runUntilKilled({ ...stored, from, writes });
    const { ms, wholeMs, replayedBytes } = await timeReopen(stored);
    await checkSample(stored, writes);
    findings.push({
      what: `Reopen and first get after a SIGKILL: ${whole(stored.count)} keys, ${
        whole(writes)
      } writes`,
      figure: reading`${ms} ms, ${wholeMs} ms with size, ${replayedBytes / MiB} MiB replayed`,
      target: "under a second",
      isMet: ms < 1000,
    });
    from = writes;
  }
  return findings;
}

async function checkSample({ folder, count }: Stored, writes: number): Promise<void> {
  const entries = new Entries();
  await using db = await openBytes(folder);
  check(db.size >= count, "every flushed key");
  for (let index = 0; index < count; index += SAMPLE_STRIDE) {
    entries.expect(db, index, index < writes - count ? 1 : 0);
  }
}

async function runUntilKilled(life: Life): Promise<void> {
  const end = await inOwnProcess(writeAndDie, life, HERE).catch((error) => error);
  if (!(end instanceof ProcessError && end.signal === "SIGKILL")) throw end;
}

export async function writeAndDie({ folder, count, from, writes }: Life): Promise<void> {
  const entries = new Entries();
  const db = await openBytes(folder);
  for (let done = from; done < writes; done++) {
    entries.set(db, done % count, Math.floor(done / count));
    if (done % WRITES_PER_FLUSH === 0) await db.flush();
  }
  await db.flush();
  // These are under way at the kill, and may or may not survive it.
  for (let extra = 0; extra < 10 * WRITES_PER_FLUSH; extra++) entries.set(db, count + extra);
  Deno.kill(Deno.pid, "SIGKILL");
}

export function timeReopen(stored: Stored): Promise<Reopened> {
  return inOwnProcess(reopen, stored, HERE);
}

export async function reopen({ folder, count }: Stored): Promise<Reopened> {
  const entries = new Entries();
  const start = performance.now();
  await using db = await openBytes(folder);
  entries.expect(db, count - 1);
  const ms = performance.now() - start;
  check(db.size >= count, "every flushed key");
  return { ms, wholeMs: performance.now() - start, ...db.stats().recovery! };
}
