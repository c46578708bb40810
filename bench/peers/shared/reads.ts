// What `shared` costs a reader. A shared store looks for others' writes at the first read of each
// synchronous run, so that read is timed apart from those in a loop.

import { setImmediate } from "node:timers/promises";
import { check, median } from "../../support/measure.ts";
import { seeded } from "../../support/random.ts";
import { cacheBytesFor, type Dataset, randomEntries, VALUE_BYTES } from "../datasets.ts";
import type { Connection, Datum } from "../drivers/driver.ts";
import { open, takesBuffers } from "../drivers/tessera.ts";
import { isSame, randomGets } from "../phases.ts";
import { inNewProcess, withOpen } from "../stores.ts";
import { type Figures, type Job, scaled } from "../suite.ts";

const RUNS = 10_000;
/** A shared store reuses a look that is under 25 µs old, and this is to time one that is not. */
const PAUSE_MS = 0.03;

export function readTrial(job: Job): Promise<Figures> {
  return inNewProcess(import.meta.url, loadAndGet, job);
}

export function loadAndGet(job: Job): Promise<Figures> {
  const { folder, mode, trial } = job;
  const data = randomEntries(scaled(50_000, job), VALUE_BYTES, { mode, takesBuffers });
  const settings = { folder, mode, cacheBytes: cacheBytesFor(data), isShared: trial === "shared" };
  return withOpen(open(settings), async (db) => {
    const { keys, values } = data.toLoad();
    await db.write(keys, values);
    return { loop: await randomGets(db.get, data), first: await firstGets(db, data) };
  });
}

/** The median time of a get that has a turn of the event loop to itself. */
async function firstGets(db: Connection, data: Dataset): Promise<number> {
  const random = seeded(1);
  const samples: number[] = [];
  while (samples.length < RUNS) {
    const rank = random(data.count);
    const key = data.key(rank);
    await setImmediate();
    for (const end = performance.now() + PAUSE_MS; performance.now() < end;);
    const start = performance.now();
    const found = db.get(key) as Datum | undefined;
    samples.push((performance.now() - start) * 1000);
    check(isSame(found, data.value(rank)), "the key's value");
  }
  return median(samples);
}
