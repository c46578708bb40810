// A new process loads a store as its first work, with no warm-up, and then reads from it.

import { folderBytes, microsEach, residentBytes } from "../../support/measure.ts";
import { cityEntries, prepareCities } from "../cities.ts";
import { cacheBytesFor, type Dataset, type Form, randomEntries, VALUE_BYTES } from "../datasets.ts";
import { randomGets, ranges, readAll } from "../phases.ts";
import { inNewProcess, STORES, withOpen } from "../stores.ts";
import { type Figures, type Job, scaled } from "../suite.ts";

const DATASETS: Record<string, (job: Job, form: Form) => Dataset> = {
  cities: cityEntries,
  random: (job, form) => randomEntries(scaled(300_000, job), VALUE_BYTES, form),
  large: (job, form) => randomEntries(scaled(20_000, job), 4096, form),
};

export function loadTrial(job: Job): Promise<Figures> {
  if (job.trial === "cities") prepareCities(job);
  return inNewProcess(import.meta.url, loadAndRead, job);
}

export async function loadAndRead(job: Job): Promise<Figures> {
  const { trial, store, metrics, mode, folder } = job;
  const driver = await STORES[store].load();
  const data = DATASETS[trial](job, { mode, takesBuffers: driver.takesBuffers });
  const { keys, values } = data.toLoad();
  const figures: Figures = {};
  const baseBytes = residentBytes();
  await withOpen(driver.open({ folder, mode, cacheBytes: cacheBytesFor(data) }), async (db) => {
    figures.load = await microsEach(data.count, () => db.write(keys, values));
    await readAll(db, data);
    figures.memory = residentBytes() - baseBytes;
    // Until here the input had to stay, since `baseBytes` counts it.
    keys.length = values.length = 0;
    if (metrics.includes("get")) figures.get = await randomGets(db.get, data);
    if (metrics.includes("range")) figures.range = await ranges(db, data);
  });
  return { ...figures, disk: folderBytes(folder) };
}
