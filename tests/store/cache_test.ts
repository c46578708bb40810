// `whenFull: "evict"`, as its user meets it.

import assert from "node:assert/strict";
import { JournalFullError, RamJournalManager, Store } from "../../mod.ts";
import { bytesIn, namesIn, tempFolder } from "../support/folders.ts";

const KiB = 1024;
const LIMIT = 256 * KiB;
const valueOf = (version, size = 500) => new Uint8Array(size).fill(version);
const keysOf = (name, count) => Array.from({ length: count }, (_, index) => `${name}/${index}`);
const openCache = (options = { ramSize: LIMIT }) =>
  Store.elastic({ ...options, whenFull: "evict" });

/** Reads each key, and sets those that miss. Returns the share of hits. */
function readThrough(cache, keys) {
  const missed = keys.filter((key) => cache.get(key) === undefined && cache.set(key, valueOf(1)));
  return 1 - missed.length / keys.length;
}

const KINDS = {
  "in RAM": () => ({ ramSize: LIMIT }),
  "in RAM and files": (directory) => ({ directory, ramSize: 64 * KiB, maxSize: 192 * KiB }),
  "in files": (directory) => ({ directory, ramSize: 0, maxSize: LIMIT }),
  "on a manager": () => ({ manager: new RamJournalManager({ ramSize: LIMIT }) }),
};

for (const [kind, optionsOf] of Object.entries(KINDS)) {
  Deno.test(`a cache ${kind} keeps the newest entries, within its limits`, async () => {
    using folder = tempFolder();
    const cache = await openCache(optionsOf(folder.path));
    const keys = keysOf("key", 2000);
    for (const [index, key] of keys.entries()) await cache.set(key, valueOf(index));
    const { size, evictions, ramBytes, diskBytes, indexBytes, liveBytes } = cache.stats();
    assert.deepEqual([size + evictions, liveBytes], [2000, size * 506]);
    assert.ok(liveBytes > 0.75 * LIMIT, `only ${size} entries are left`);
    assert.ok(ramBytes + diskBytes + (kind === "on a manager" ? 0 : indexBytes) <= LIMIT);
    assert.ok(bytesIn(folder.path) <= diskBytes);
    for (let index = 1700; index < 2000; index++) {
      assert.deepEqual(cache.get(keys[index]), valueOf(index));
    }
    await cache.close();
    assert.deepEqual(namesIn(folder.path), []);
  });

  Deno.test(`a cache ${kind} keeps what is read through a scan, and follows a change`, async () => {
    using folder = tempFolder();
    await using cache = await openCache(optionsOf(folder.path));
    const [popular, later] = [keysOf("popular", 250), keysOf("later", 200)];
    assert.deepEqual([readThrough(cache, popular), readThrough(cache, popular)], [0, 1]);
    readThrough(cache, keysOf("scan", 3000));
    assert.equal(readThrough(cache, popular), 1);
    for (let round = 0; round < 10; round++) {
      for (let at = 0; at < 200; at += 50) {
        for (const _ of [1, 2]) readThrough(cache, later.slice(at, at + 50));
      }
    }
    assert.equal(readThrough(cache, later), 1);
    await cache.flush();
  });
}

Deno.test("a cache of tiny values is limited by its index", async () => {
  using folder = tempFolder();
  for (const directory of [undefined, folder.path]) {
    await using cache = await openCache({ ramSize: 128 * KiB, directory });
    for (const key of keysOf("key", 12_000)) cache.set(key, valueOf(1, key.length % 2));
    const { size, ramBytes, indexBytes } = cache.stats();
    assert.ok(size > 2000 && size < 12_000 && ramBytes + indexBytes <= 128 * KiB);
    assert.deepEqual(cache.get("key/11999"), valueOf(1, 1));
  }
});

Deno.test("a watcher hears each eviction as a delete, and stats() counts reads", async () => {
  await using cache = await openCache();
  using watcher = cache.watch();
  for (const key of keysOf("key", 1000)) cache.set(key, valueOf(1));
  cache.get("key/0");
  cache.has("key/0");
  cache.getInto("key/999", valueOf(0));
  const { hits, misses, evictions } = cache.stats();
  assert.deepEqual([hits, misses], [1, 1]);
  const mirror = new Set();
  for (let count = 0; count < 1000 + evictions; count++) {
    const { value: { type, key } } = await watcher.next();
    if (type === "set") mirror.add(key);
    else assert.ok(mirror.delete(key));
  }
  assert.deepEqual([...mirror].sort(), [...cache.keys()]);
});

Deno.test("a write that fits an empty cache succeeds, and a larger one evicts nothing", async () => {
  await using cache = await openCache();
  for (const _ of [1, 2]) readThrough(cache, keysOf("key", 400));
  const batchOf = (count) =>
    keysOf("batch", count).reduce((batch, key) => batch.set(key, valueOf(2)), cache.batch());
  await assert.rejects(cache.set("huge", valueOf(2, LIMIT)), /JournalFullError.*more than/);
  await assert.rejects(batchOf(600).commit(), JournalFullError);
  assert.deepEqual([cache.size, cache.stats().evictions], [400, 0]);
  await batchOf(420).commit();
  assert.equal(cache.count({ prefix: "batch/" }), 420);
  for (const version of [3, 4]) await cache.set("huge", valueOf(version, 240 * KiB));
  assert.deepEqual(cache.get("huge"), valueOf(4, 240 * KiB));
  assert.ok(cache.stats().ramBytes <= LIMIT);
});

Deno.test("a snapshot keeps what a cache would evict, and a refusal says so", async () => {
  await using cache = await openCache();
  readThrough(cache, keysOf("key", 1000));
  const before = [...cache.entries()];
  const snapshot = cache.snapshot();
  await assert.rejects(cache.set("more", valueOf(2, 20 * KiB)), /JournalFullError.*snapshots/);
  assert.deepEqual([...snapshot.entries()], before);
  snapshot.dispose();
  await cache.set("more", valueOf(2, 20 * KiB));
});

Deno.test("on a shared manager, a cache evicts only its own entries", async () => {
  using manager = new RamJournalManager({ ramSize: LIMIT });
  await using cache = await openCache({ manager });
  await using store = await Store.elastic({ manager });
  for (const key of keysOf("key", 200)) for (const db of [cache, store]) db.set(key, valueOf(7));
  for (const key of keysOf("more", 2000)) await cache.set(key, valueOf(1));
  assert.deepEqual([...store.values()], Array(200).fill(valueOf(7)));
  assert.ok(cache.size > 200 && manager.stats().fileBytes <= LIMIT);
});

Deno.test("Store.elastic() names a bad whenFull", async () => {
  await assert.rejects(Store.elastic({ whenFull: "lru" }), /"whenFull".*"refuse" or "evict"/);
});
