// Opening a store and getting one key, in a new process, with the files in the page cache.

import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { check, median, MiB } from "../../support/measure.ts";
import { datumMaker, randomEntries, VALUE_BYTES } from "../datasets.ts";
import type { Settings } from "../drivers/driver.ts";
import { isSame } from "../phases.ts";
import { inNewProcess, type StoreName, STORES, withOpen } from "../stores.ts";
import { type Figures, type Job, scaled } from "../suite.ts";

const KEY_COUNTS: Record<string, number> = { small: 1000, huge: 4_000_000 };
const FILL_ENTRIES = 100_000;
/** One opening is over so soon that a round takes the median of several processes. */
const OPENINGS = 3;

interface Stored {
  readonly store: StoreName;
  readonly settings: Settings;
}

/** The bytes of an entry to get. */
type Probe = Record<"key" | "value", number[]>;

export async function openTrial(job: Job): Promise<Figures> {
  const { store, mode, inputs, metrics } = job;
  const figures: Figures = {};
  for (const metric of metrics) {
    const count = scaled(KEY_COUNTS[metric], job);
    const folder = join(inputs, `${store}-${mode}-${count}`);
    const stored = { store, settings: { folder, mode, cacheBytes: 64 * MiB } };
    const task = { ...stored, ...await prepare(stored, count) };
    const samples: number[] = [];
    while (samples.length < OPENINGS) {
      samples.push(await inNewProcess(import.meta.url, openAndGet, task));
    }
    figures[metric] = median(samples);
  }
  return figures;
}

/** Fills the store, unless an earlier round has. The probe's file marks it as complete. */
async function prepare(stored: Stored, count: number): Promise<Probe> {
  const path = `${stored.settings.folder}.json`;
  if (!existsSync(path)) {
    await Deno.mkdir(stored.settings.folder, { recursive: true });
    const probe = await inNewProcess(import.meta.url, fill, { ...stored, count });
    // Not timed: LevelDB turns its log into a table at the first opening after a load.
    await inNewProcess(import.meta.url, openAndGet, { ...stored, ...probe });
    await Deno.writeTextFile(path, JSON.stringify(probe));
  }
  return JSON.parse(await Deno.readTextFile(path));
}

/** Writes random keys in key order, which is the quickest way to fill every one of the stores. */
export async function fill({ store, settings, count }: Stored & { count: number }): Promise<Probe> {
  const { open, takesBuffers } = await STORES[store].load();
  const data = randomEntries(count, VALUE_BYTES, { mode: settings.mode, takesBuffers });
  await withOpen(open(settings), async (db) => {
    for (let first = 0; first < count; first += FILL_ENTRIES) {
      const length = Math.min(FILL_ENTRIES, count - first);
      const ranks = Array.from({ length }, (_, at) => first + at);
      await db.write(ranks.map(data.key), ranks.map(data.value));
    }
  });
  const [key, value] = [data.key(count >> 1), data.value(count >> 1)]
    .map((datum) => [...typeof datum === "string" ? Buffer.from(datum) : datum]);
  return { key, value };
}

/** The microseconds from before opening until the first value is there. */
export async function openAndGet({ store, settings, ...probe }: Stored & Probe): Promise<number> {
  const { open, takesBuffers } = await STORES[store].load();
  const toDatum = datumMaker({ mode: settings.mode, takesBuffers });
  const [key, value] = [probe.key, probe.value].map((bytes) => toDatum(Buffer.from(bytes)));
  const start = performance.now();
  return await withOpen(open(settings), async (db) => {
    const found = await db.get(key);
    const micros = (performance.now() - start) * 1000;
    check(isSame(found, value), "the loaded value after reopening");
    return micros;
  });
}
