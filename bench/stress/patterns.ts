// Patterns that could meet a quadratic path. Each runs at two sizes, ten times apart.

import { setTimeout } from "node:timers/promises";
import {
  type ByteStore,
  Entries,
  openBytes,
  randomKeys,
  sequentialKeys,
} from "../support/entries.ts";
import { check, inTempFolder, microsEach } from "../support/measure.ts";
import { seeded } from "../support/random.ts";
import { whole } from "../support/report.ts";
import { timeGets } from "./reads.ts";
import { type Finding, growth, scaled, type Setting } from "./scenario.ts";

/** Gives microseconds an operation for each of its steps, by name. */
type Pattern = (db: ByteStore, count: number) => Promise<Record<string, number>>;

const SMALL_KEYS = 50_000;
const STEPS_PER_FLUSH = 1000;
const PREFIX_BYTES = 500;

export function sequential(setting: Setting): Promise<Finding[]> {
  return atTwoSizes(setting, setGetDelete(new Entries(100, sequentialKeys())));
}

export function prefixes(setting: Setting): Promise<Finding[]> {
  return atTwoSizes(setting, setGetDelete(new Entries(100, randomKeys(PREFIX_BYTES))));
}

export function queue(setting: Setting): Promise<Finding[]> {
  const entries = new Entries(100, sequentialKeys());
  return atTwoSizes(setting, async (db, count) => {
    await entries.load(db, count);
    const micros = await timeSteps(db, 2 * count, (step) => {
      entries.set(db, count + step);
      const [head] = db.keys({ limit: 1 });
      db.delete(head);
    });
    check(db.size === count, "a queue of constant length");
    for (let index = 2 * count; index < 3 * count; index++) entries.expect(db, index);
    return { "Append, find the head and delete it": micros };
  });
}

export function expiry(setting: Setting): Promise<Finding[]> {
  const entries = new Entries();
  const random = seeded(1);
  return atTwoSizes(setting, async (db, count) => {
    const setAll = (ttl: () => number): Promise<number> =>
      timeSteps(db, count, (at) => db.set(entries.key(at), entries.value(at), { ttl: ttl() }));
    const distant = await setAll(() => 3_600_000 + random(3_600_000));
    const size = await timeSteps(
      db,
      SMALL_KEYS,
      () => check(db.size === count, "no key to expire"),
    );
    const near = await setAll(() => 1 + random(100));

    // One deadline for all, far enough off that every key is written before it.
    const expiresAt = Date.now() + 100 + 2 * Math.max(distant, near) * count / 1000;
    await timeSteps(db, count, (at) => db.set(entries.key(at), entries.value(at), { expiresAt }));
    await setTimeout(Math.max(expiresAt + 1 - Date.now(), 0));
    const { liveBytes } = db.stats();
    const sweep = await microsEach(count, async () => {
      check(db.size === 0 && db.keys().next().done === true, "every key to have expired");
      while (db.stats().liveBytes > liveBytes / 10) await setTimeout(5);
    });
    return {
      "Set with a distant deadline": distant,
      "`size` among those": size,
      "Set while others expire": near,
      "All expire at once, until 90% of the room is free, a key": sweep,
    };
  });
}

export function snapshot(setting: Setting): Promise<Finding[]> {
  const entries = new Entries();
  const random = seeded(1);
  return atTwoSizes(setting, async (db, count) => {
    await entries.load(db, count);
    const versions = new Uint32Array(count);
    using held = db.snapshot();
    const set = await timeSteps(db, 3 * count, () => {
      const index = random(count);
      entries.set(db, index, ++versions[index]);
    });
    const get = await timeGets(held, entries, count);
    const dispose = await microsEach(count, () => held.dispose());
    entries.expectAll(db, count, versions);
    return {
      "Overwrite under one snapshot": set,
      "Get from the snapshot": get,
      "Dispose of it, a key": dispose,
    };
  });
}

function setGetDelete(entries: Entries): Pattern {
  return async (db, count) => {
    const Set = await timeSteps(db, count, (index) => entries.set(db, index));
    const Get = await timeGets(db, entries, count);
    const Delete = await timeSteps(db, count, (index) => db.delete(entries.key(index)));
    check(db.size === 0, "every key to be deleted");
    return { Set, Get, Delete };
  };
}

/** Flushes as it goes, which gives the collector and the checkpointer their turns. */
function timeSteps(db: ByteStore, count: number, step: (at: number) => void): Promise<number> {
  return microsEach(count, async () => {
    for (let at = 0; at < count; at++) {
      step(at);
      if (at % STEPS_PER_FLUSH === 0) await db.flush();
    }
    await db.flush();
  });
}

async function atTwoSizes(setting: Setting, pattern: Pattern): Promise<Finding[]> {
  const run = (count: number): ReturnType<Pattern> =>
    inTempFolder(async (folder) => {
      // The RAM tier has room for the values at both sizes.
      await using db = await openBytes(folder, { ramSize: "1GiB" });
      return await pattern(db, count);
    });
  const count = scaled(SMALL_KEYS, setting);
  // Compiling would make the first run slow, and so flatter the ratio.
  await run(count);
  const [small, large] = [await run(count), await run(10 * count)];
  const sizes = `${whole(count)} keys, then ${whole(10 * count)}`;
  return Object.keys(small).map((step) => growth(`${step}: ${sizes}`, small[step], large[step]));
}
