// The whole store against a Map, on real files so small that every transition happens often.

import assert from "node:assert/strict";
import { mock } from "node:test";
import { denoHost } from "../../src/internal/machine/deno_host.ts";
import { FlashJournalManager, RamJournalManager } from "../../src/journal/mod.ts";
import { codecs, Store } from "../../src/store/mod.ts";
import { openStore } from "../../src/store/store.ts";
import { copyFolder, namesIn, tempFolder } from "../support/folders.ts";
import { seeded } from "../support/seeded.ts";
import { turn } from "../support/waiting.ts";

const TEXT = { values: codecs.text };
const UNDO = new Error("undo");

function visible(model, now, range = {}) {
  const { prefix = "", gt, gte, lt, lte, reverse, limit } = range;
  const entries = [...model]
    .filter(([, { deadline }]) => deadline > now)
    .map(([key, { value }]) => [key, value])
    .filter(([key]) =>
      key.startsWith(prefix) && !(key <= gt || key < gte || key >= lt || key > lte)
    )
    .sort(([a], [b]) => a < b ? -1 : 1);
  return (reverse ? entries.reverse() : entries).slice(0, limit);
}

async function run(seed, kind) {
  using folder = tempFolder();
  const random = seeded(seed);
  let now = 1_000_000;
  const clock = mock.method(Date, "now", () => now);
  const model = new Map();
  let snapshots = [];
  let serial = 0;
  let db = await kind.open(folder.join("store"), random);

  const key = () => "abcd"[random.below(4)] + "xyz".slice(random.below(4)) + random.below(12);
  const value = () => `${serial++}`.padEnd(random.pick([0, 3, 20, 90, 300]), "é");
  const ttl = () => random.below(4) === 0 ? 1 + random.below(300) : undefined;
  const range = () =>
    Object.fromEntries([
      ["prefix", key().slice(0, random.below(3))],
      [random.pick(["gt", "gte"]), key()],
      [random.pick(["lt", "lte"]), key()],
      ["reverse", true],
      ["limit", random.below(8)],
    ].filter(() => random.below(2) === 0));
  const put = (key, value, ttl) => model.set(key, { value, deadline: now + (ttl ?? Infinity) });
  const compare = (reader, model, now, range = undefined) => {
    const expected = visible(model, now, range);
    assert.deepEqual([...reader.entries(range)], expected);
    assert.equal(reader.count(range), expected.length);
  };
  const compareCopy = async (path, options = {}) => {
    await using copy = await Store.open(path, { ...TEXT, ...options });
    compare(copy, model, now);
  };

  /** Random reads, writes and inner transactions, with a throw after any of them. */
  const transaction = (depth) => {
    const before = new Map(model);
    const length = random.below(12);
    const throwsAt = random.below(3 * length + 2);
    const inner = [];
    const outcome = db.transaction(() => {
      for (let count = 0; count < Math.min(length, throwsAt); count++) {
        if (depth < 3 && random.below(8) === 0) inner.push(transaction(depth + 1));
        else random.pick([set, set, set, remove, get, get, scan, scan, clear, takeSnapshot])();
      }
      if (throwsAt <= length) throw UNDO;
      return length;
    });
    const holds = throwsAt > length;
    if (!holds) {
      model.clear();
      for (const [k, entry] of before) model.set(k, entry);
    }
    scan();
    return async (isKept = true) => {
      if (holds && isKept) assert.equal(await outcome, length);
      else await assert.rejects(outcome, (error) => error === UNDO || assert.ifError(error));
      for (const check of inner) await check(isKept && holds);
    };
  };
  /** The model as it was before the running transaction, which is what a snapshot shows. */
  let committed;
  const takeSnapshot = () => snapshots.push([db.snapshot(), new Map(committed ?? model), now]);
  const scan = () => compare(db, model, now, range());
  const set = () => {
    const [k, v, t] = [key(), value(), ttl()];
    db.set(k, v, { ttl: t });
    put(k, v, t);
  };
  const remove = () => {
    const k = key();
    db.delete(k);
    model.delete(k);
  };
  const get = () => {
    const k = key();
    assert.equal(db.get(k), visible(model, now, { gte: k, lte: k })[0]?.[1]);
  };
  const clear = () => {
    const cleared = range();
    db.clear(cleared);
    for (const [k] of visible(model, now, cleared)) model.delete(k);
  };

  const steps = [
    [400, set],
    [130, remove],
    [100, get],
    [12, () => {
      committed = new Map(model);
      const check = transaction(0);
      committed = undefined;
      return check();
    }],
    [30, async () => {
      const [guard, holds] = [key(), random.below(4) > 0];
      const batch = db.batch().check(guard, holds ? db.get(guard) : "no such value");
      for (let count = random.below(30); count > 0; count--) {
        const [k, v, t] = [key(), random.below(3) > 0 ? value() : undefined, ttl()];
        if (v === undefined) batch.delete(k);
        else batch.set(k, v, { ttl: t });
        if (holds && v === undefined) model.delete(k);
        else if (holds) put(k, v, t);
      }
      assert.equal(await batch.commit(), holds);
    }],
    [8, clear],
    [30, scan],
    [30, () => now += random.below(40)],
    [60, turn],
    [20, () => db.flush()],
    [6, () => db.compact({ exhaustive: random.below(2) === 0 })],
    [8, takeSnapshot],
    [10, () => {
      for (const snapshot of snapshots) compare(...snapshot, range());
      for (const [ended] of snapshots.splice(random.below(snapshots.length), 2)) ended.dispose();
    }],
    [1, async () => {
      const path = folder.join(`backup${serial++}`);
      await db.backup(path);
      await compareCopy(path);
    }],
    [kind.isDurable ? 6 : 0, async () => {
      await db.close();
      snapshots = [];
      db = await kind.open(folder.join("store"), random);
      compare(db, model, now);
    }],
    [kind.isDurable ? 3 : 0, async () => {
      await db.flush();
      await compareCopy(folder.join("store"), { readOnly: true });
      const path = folder.join(`killed${serial++}`);
      copyFolder(folder.join("store"), path);
      await compareCopy(path);
    }],
  ].flatMap(([weight, step]) => Array(weight).fill(step));

  try {
    for (let count = 0; count < 2500; count++) {
      const result = random.pick(steps)();
      if (result instanceof Promise) await result;
    }
    compare(db, model, now);
    assert.equal(db.size, visible(model, now).length);
    for (const snapshot of snapshots) snapshot[0].dispose();
    await db.clear();
    await db.compact({ exhaustive: true });
    assert.equal(db.stats().liveBytes, 0);
    assert.ok(db.stats().diskBytes < 200, `${db.stats().diskBytes} bytes are left`);
  } catch (error) {
    throw new Error(`Seed ${seed} failed`, { cause: error });
  } finally {
    await db.close();
    kind.stop?.(folder.join("store"));
    clock.mock.restore();
  }
}

const SEEDS = Number(Deno.env.get("MODEL_SEEDS") ?? 4);

Deno.test("a durable store agrees with a model", async () => {
  const open = (path, random) =>
    openStore({ host: denoHost, tuning: { minCheckpointWork: 512 } }, path, {
      ...TEXT,
      maxFileSize: random.pick([1024, 2048, 16384]),
      ramSize: random.pick([0, 2048, "1MiB"]),
      durability: random.pick(["sync", "relaxed"]),
      loadFactor: random.pick([0.3, 0.6, 0.9]),
    });
  for (let seed = 1; seed <= SEEDS; seed++) await run(seed, { open, isDurable: true });
});

Deno.test("an elastic store agrees with a model", async () => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    let flash, manager;
    await run(seed, {
      open(directory) {
        flash = new FlashJournalManager({ directory, maxFileSize: 2048, backlogSize: 1024 });
        manager = new RamJournalManager({ ramSize: 8192, maxValueSize: 256, flash });
        return Store.elastic({ ...TEXT, manager });
      },
      stop(directory) {
        manager.stop();
        flash.stop();
        assert.deepEqual(namesIn(directory), []);
      },
    });
  }
});
