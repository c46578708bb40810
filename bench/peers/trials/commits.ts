// Durable commits of one write each. The metric is the number of concurrent writers.

import { MiB } from "../../support/measure.ts";
import { randomEntries, VALUE_BYTES } from "../datasets.ts";
import { commits } from "../phases.ts";
import { inNewProcess, STORES, withOpen } from "../stores.ts";
import { type Figures, type Job, scaled } from "../suite.ts";

/** A phase ends when its time is up, or else when its entries are. */
const ENTRY_COUNTS: Record<string, number> = { 1: 20_000, 64: 200_000 };

export function commitTrial(job: Job): Promise<Figures> {
  return inNewProcess(import.meta.url, commitAll, job);
}

export async function commitAll(job: Job): Promise<Figures> {
  const { store, metrics, mode, folder } = job;
  const { open, takesBuffers } = await STORES[store].load();
  const figures: Figures = {};
  await withOpen(open({ folder, mode, cacheBytes: 64 * MiB }), async (db) => {
    for (const metric of metrics) {
      const [writers, count] = [Number(metric), scaled(ENTRY_COUNTS[metric], job)];
      const fresh = randomEntries(count, VALUE_BYTES, { mode, takesBuffers }, writers);
      figures[metric] = await commits(db, fresh, writers);
    }
  });
  return figures;
}
