// A user's program for any runtime. It tries each part of the package, and prints as JSON which
// ones work and what the others say.

import assert from "node:assert/strict";
import { inspect } from "node:util";
import { setTimeout as sleep } from "node:timers/promises";
import * as tessera from "@tessera/store";
import { KeyvTessera } from "@tessera/store/keyv";
import { TesseraLevel } from "@tessera/store/level";
import tesseraDriver from "@tessera/store/unstorage";

const { Binary, codecs, Store } = tessera;
const text = (string) => new TextEncoder().encode(string);
/** Enough calls for the engine to optimize the code, which is when old Denos go wrong. */
const HOT = 50_000;

const IN_MEMORY = {
  buffers() {
    const buffer = new tessera.WriteBuffer();
    buffer.output().writeSafeUTF("Wien");
    assert.equal(buffer.toBinary().input().readSafeUTF(), "Wien");
    assert.equal(inspect(Binary.from([1, 255])), "Binary(2) <01ff>");
  },

  hashes() {
    const bytes = text("123456789");
    for (let n = 0; n < HOT; n++) assert.equal(Binary.from(bytes).hash(), 0xcbf43926);
  },

  tries() {
    const entries = [["to", 1], ["tea", 2], ["a", 3]];
    for (const Trie of [tessera.PatriciaTrie, tessera.BurstTrieMap]) {
      assert.deepEqual([...new Trie(entries).keys()], ["a", "tea", "to"]);
    }
  },

  radixMaps() {
    const tree = new tessera.BinaryRadixTree([[text("b"), 2n], [Binary.from(text("a")), 1n]]);
    assert.deepEqual([...tree.values()], [1n, 2n]);
    const shared = new tessera.SafeBinaryLongMap({ maxSize: "1MiB" });
    shared.visit(text("a"), (entry) => entry.value += 5n);
    assert.equal(tessera.SafeBinaryLongMap.attach(shared.handle).get(text("a")), 5n);
  },

  ramJournal() {
    const manager = new tessera.RamJournalManager();
    const journal = manager.createJournal({ evacuate() {} });
    const bytes = new Uint8Array(500).fill(7);
    assert.deepEqual(journal.read(journal.write(bytes)), bytes);
    assert.match(tessera.describeTicket(journal.write(Uint8Array.of(1))), /: 01$/);
    manager[Symbol.dispose]();
  },

  async ramStore() {
    const db = await Store.elastic({ keys: codecs.tuple, values: codecs.structured() });
    const key = ["a", 2n ** 70n];
    const value = { at: new Date(0), tags: new Set(["é"]), bytes: new Uint8Array(300), n: 1n };
    const watcher = db.watch();
    await db.transaction(() => void db.set(key, value));
    await db.batch().set(["a", 2], "x", { ttl: 1 }).delete(["b"]).commit();
    assert.deepEqual((await watcher.next()).value, { type: "set", key, value });
    await sleep(5);
    for (let n = 0; n < HOT; n++) db.set(key, value);
    await db.compact();
    assert.deepEqual([...db.snapshot()], [[key, value]]);
    await db.close();
  },

  async longValuesInRam() {
    const db = await Store.elastic({ ramSize: "8MiB" });
    for (let n = 0; n < HOT; n++) {
      db.set(`${n % 1000}`, new Uint8Array(500).fill(n));
      assert.equal(db.get(`${n % 1000}`)[499], n & 0xff);
    }
    await db.compact({ exhaustive: true });
    assert.equal([...db.values()].length, 1000);
    await db.close();
  },

  async cache() {
    const cache = await Store.elastic({ whenFull: "evict", ramSize: "1MiB" });
    for (let n = 0; n < 5000; n++) await cache.set(`${n}`, new Uint8Array(1000));
    assert.ok(cache.has("4999") && cache.size < 5000);
    await cache.close();
  },

  async adaptersInRam() {
    const db = await Store.elastic();
    const [keyv, driver, events] = [new KeyvTessera(db), tesseraDriver({ base: db }), []];
    await driver.watch((...event) => events.push(event));
    await driver.setItem(":a", "1");
    assert.deepEqual([await keyv.get("a"), events], ["1", [["update", ":a"]]]);
    await db.close();
  },
};

const ON_DISK = {
  durableStore: () => Store.open("durable"),
  readOnlyStore: () => Store.open("existing", { readOnly: true }),
  spillingStore: () => Store.elastic({ directory: "spill" }),
  flashJournal: () => new tessera.FlashJournalManager({ directory: "flash" }),
  backup: async () => (await Store.elastic()).backup("backup"),
  level: () => new TesseraLevel("level").open().catch((error) => Promise.reject(error.cause)),
  keyvInFolder: () => new KeyvTessera("keyv").get("a"),
  unstorageInFolder: () => tesseraDriver({ base: "unstorage" }).getItem("a"),
};

async function outcomesOf(parts) {
  const outcomes = {};
  for (const [name, use] of Object.entries(parts)) {
    outcomes[name] = await Promise.try(use).then(() => "works", String);
  }
  return outcomes;
}

const [inMemory, onDisk] = [await outcomesOf(IN_MEMORY), await outcomesOf(ON_DISK)];
console.log(JSON.stringify({ inMemory, onDisk }, undefined, 2));
