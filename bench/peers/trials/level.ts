// The same abstract-level calls on TesseraLevel and on classic-level, with the cities as strings.

import { check, microsEach, residentBytes } from "../../support/measure.ts";
import { cityEntries, prepareCities } from "../cities.ts";
import { cacheBytesFor } from "../datasets.ts";
import { type Datum, fingerprint, importPeer } from "../drivers/driver.ts";
import { inNewProcess } from "../stores.ts";
import type { Figures, Job } from "../suite.ts";

type Entry = [key: string, value: string];

interface Level {
  open(): Promise<void>;
  batch(operations: { type: "put"; key: Datum; value: Datum }[], options: object): Promise<void>;
  iterator(options: object): AsyncIterable<Entry> & {
    nextv(size: number): Promise<Entry[]>;
    close(): Promise<void>;
  };
  close(): Promise<void>;
}
type LevelClass = new (folder: string, options: object) => Level;

const BATCH_ENTRIES = 1000;
/** Lets classic-level fetch a thousand entries in one trip to its thread pool. */
const READ_AHEAD = { highWaterMarkBytes: 2 ** 20 };

export function levelTrial(job: Job): Promise<Figures> {
  prepareCities(job);
  return inNewProcess(import.meta.url, batchAndIterate, job);
}

export async function batchAndIterate(job: Job): Promise<Figures> {
  const data = cityEntries(job, { mode: "string", takesBuffers: false });
  const { keys, values } = data.toLoad();
  const operations = keys.map((key, at) => ({ type: "put" as const, key, value: values[at] }));
  const expected = keys.reduce((sum, key, at) => sum + key.length + fingerprint(values[at]), 0);
  const db = await create(job, cacheBytesFor(data));
  await db.open();
  // Collects the garbage of parsing, which is no cost of the store.
  residentBytes();

  const figures: Figures = {
    batch: await microsEach(data.count, async () => {
      for (let at = 0; at < operations.length; at += BATCH_ENTRIES) {
        await db.batch(operations.slice(at, at + BATCH_ENTRIES), { sync: true });
      }
    }),
  };
  // Not timed: it fills the caches, so that a scan's figure does not depend on the one before it.
  check(await nextv(db) === expected, "the loaded entries");
  for (const [metric, scan] of Object.entries({ iterate, nextv })) {
    if (!job.metrics.includes(metric)) continue;
    figures[metric] = await microsEach(data.count, async () => {
      check(await scan(db) === expected, "the loaded entries");
    });
  }
  await db.close();
  return figures;
}

async function create({ store, folder }: Job, cacheBytes: number): Promise<Level> {
  if (store === "tessera") {
    const { TesseraLevel } = await import("../../../src/adapters/level.ts");
    return new (TesseraLevel as unknown as LevelClass)(folder, { ramSize: cacheBytes });
  }
  const { ClassicLevel } = await importPeer<{ ClassicLevel: LevelClass }>("classic-level");
  return new ClassicLevel(folder, { cacheSize: cacheBytes, compression: false });
}

async function iterate(db: Level): Promise<number> {
  let sum = 0;
  for await (const [key, value] of db.iterator(READ_AHEAD)) sum += key.length + fingerprint(value);
  return sum;
}

async function nextv(db: Level): Promise<number> {
  const iterator = db.iterator(READ_AHEAD);
  let sum = 0;
  for (let entries; (entries = await iterator.nextv(BATCH_ENTRIES)).length > 0;) {
    for (const [key, value] of entries) sum += key.length + fingerprint(value);
  }
  await iterator.close();
  return sum;
}
