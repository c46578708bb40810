// Four processes commit durably to one store for the same second. Each writer adds a new key, waits
// until it is durable, and goes on to the next.

import { join } from "node:path";
import { check, MiB } from "../../support/measure.ts";
import { type Dataset, randomEntries, VALUE_BYTES } from "../datasets.ts";
import type { Connection, Driver } from "../drivers/driver.ts";
import { isSame } from "../phases.ts";
import { inNewProcess, STORES, withOpen } from "../stores.ts";
import type { Figures, Job } from "../suite.ts";
import { meet, now } from "./meeting.ts";

const PROCESSES = 4;
/** The concurrent writers in each process, by trial. */
const WRITERS: Record<string, number> = { single: 1, grouped: 16 };
const WARM_UP_MS = 250;
const TIMED_MS = 750;
/** More than a process can write in that time. */
const MAX_WRITES = 150_000;

export async function writeTrial(job: Job): Promise<Figures> {
  await inNewProcess(import.meta.url, create, job);
  const counts = await Promise.all(Array.from(
    { length: PROCESSES },
    (_, seat) => inNewProcess(import.meta.url, writeBesideOthers, { ...job, seat }),
  ));
  const total = counts.reduce((sum, count) => sum + count);
  return {
    rate: 1000 * TIMED_MS / total,
    shares: counts.sort((a, b) => a - b).map((count) => count / total),
  };
}

/** Makes the store ahead, so that the four do not race to do it. */
export async function create(job: Job): Promise<null> {
  Deno.mkdirSync(join(job.folder, "store"));
  return await withOpen(openShared(await STORES[job.store].load(), job), () => null);
}

/** Gives the number of writes that became durable in the timed span. */
export async function writeBesideOthers(job: Job & { seat: number }): Promise<number> {
  const driver = await STORES[job.store].load();
  const form = { mode: job.mode, takesBuffers: driver.takesBuffers };
  const data = randomEntries(MAX_WRITES, VALUE_BYTES, form, job.seat + 1);
  const writers = WRITERS[job.trial];
  return await withOpen(openShared(driver, job), async (db) => {
    const commit = writers === 1 && db.commitAlone || db.commit;
    let [begun, counted] = [0, 0];
    await meet(join(job.folder, "ready"), PROCESSES);
    const start = now() + WARM_UP_MS;
    await Promise.all(Array.from({ length: writers }, async () => {
      for (let elapsed = 0; elapsed < TIMED_MS;) {
        check(begun < MAX_WRITES, "enough entries to last");
        const rank = rankOf(begun++);
        await commit(data.key(rank), data.value(rank));
        elapsed = now() - start;
        if (elapsed >= 0 && elapsed < TIMED_MS) counted++;
      }
    }));
    await meet(join(job.folder, "done"), PROCESSES);
    await checkWritten(db, data, begun);
    return counted;
  });
}

function openShared({ open }: Driver, { folder, mode }: Job): ReturnType<Driver["open"]> {
  return open({ folder: join(folder, "store"), mode, cacheBytes: 64 * MiB, isShared: true });
}

/** Takes every rank once, and not in key order: the stride has no factor in common with them. */
function rankOf(write: number): number {
  return write * 92_707 % MAX_WRITES;
}

async function checkWritten(db: Connection, data: Dataset, writes: number): Promise<void> {
  for (let write = writes - 1; write >= 0; write -= Math.ceil(writes / 500)) {
    const rank = rankOf(write);
    check(isSame(await db.get(data.key(rank)), data.value(rank)), "the committed value");
  }
}
