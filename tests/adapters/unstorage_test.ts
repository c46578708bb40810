import assert from "node:assert/strict";
import { createStorage, prefixStorage, restoreSnapshot, snapshot } from "npm:unstorage@^1.17.6";
import { codecs, Store } from "@tessera/store";
import tesseraDriver from "@tessera/store/unstorage";
import { tempFolder } from "../support/folders.ts";
import { until } from "../support/waiting.ts";

const storageOn = (base, options) => createStorage({ driver: tesseraDriver({ base, ...options }) });

Deno.test("unstorage keeps every kind of item across a reopen", async () => {
  using folder = tempFolder();
  const values = ["", "\uFEFFtext", 0, false, null, [1], { a: { b: "é" } }];
  const writer = storageOn(folder.path, { durability: "relaxed" });
  for (const [n, value] of values.entries()) await writer.setItem(`item/${n}`, value);
  await writer.dispose();
  const reader = storageOn(folder.path);
  for (const [n, value] of values.entries()) {
    assert.deepEqual(await reader.getItem(`item:${n}`), value);
    assert.ok(await reader.hasItem(`item:${n}`));
  }
  await reader.removeItem("item:1");
  assert.deepEqual([await reader.getItem("item:1"), await reader.hasItem("item:1")], [null, false]);
  await reader.dispose();
});

Deno.test("unstorage stores raw items as their bytes", async () => {
  await using store = await Store.elastic();
  const storage = storageOn(store);
  const bytes = Uint8Array.of(0, 255, 128, 7);
  for (const value of [bytes, bytes.buffer, new DataView(Uint8Array.of(9, ...bytes).buffer, 1)]) {
    await storage.setItemRaw("raw", value);
    assert.deepEqual([await storage.getItemRaw("raw"), store.get("raw")], [bytes, bytes]);
  }
  await assert.rejects(storage.setItemRaw("raw", { no: "bytes" }), /raw item/);
  assert.equal(await storage.getItemRaw("missing"), null);
});

Deno.test("unstorage lists keys by base and depth, in order and without metadata", async () => {
  await using store = await Store.elastic();
  const storage = storageOn(store);
  await storage.setItems(["b", "a:y:z", "ab", "a:x"].map((key) => ({ key, value: key })));
  await storage.setMeta("b", { owner: "ada" });
  assert.deepEqual(await storage.getKeys(), ["a:x", "a:y:z", "ab", "b"]);
  assert.deepEqual(await storage.getKeys("a"), ["a:x", "a:y:z"]);
  assert.deepEqual(await storage.getKeys("", { maxDepth: 1 }), ["a:x", "ab", "b"]);
  assert.deepEqual(await prefixStorage(storage, "a").getKeys(), ["x", "y:z"]);
  assert.equal((await storage.getMeta("b")).owner, "ada");
});

Deno.test("unstorage mounts views of one store, and clears each alone", async () => {
  await using store = await Store.elastic({ values: codecs.text });
  const storage = createStorage();
  storage.mount("one", tesseraDriver({ base: store.view({ prefix: "1/" }) }));
  storage.mount("two", tesseraDriver({ base: store.view({ prefix: "2/" }) }));
  await storage.setItem("one:a", { n: 1 });
  await restoreSnapshot(storage, await snapshot(storage, "one"), "two");
  await storage.clear("one");
  await storage.dispose();
  assert.deepEqual([...store], [["2/a", `{"n":1}`]]);
});

Deno.test("unstorage counts a ttl in seconds, from the item, the call or the driver", async () => {
  await using store = await Store.elastic();
  const storage = storageOn(store, { ttl: 6_000 });
  await storage.setItem("driver", 1);
  await storage.setItem("never", 1, { ttl: 0 });
  const items = [{ key: "item", value: 1, options: { ttl: 18_000 } }, { key: "call", value: 1 }];
  await storage.setItems(items, { ttl: 12_000 });
  const ttlOf = async (key) => Math.round((await storage.getMeta(key)).ttl / 6_000);
  assert.deepEqual(await Promise.all(["driver", "call", "item"].map(ttlOf)), [1, 2, 3]);
  assert.equal((await storage.getMeta("never")).ttl, undefined);
  await storage.setItem("driver", 1, { ttl: 0.005 });
  await until(async () => !await storage.hasItem("driver"));
  assert.deepEqual(await storage.getKeys(), ["call", "item", "never"]);
});

Deno.test("unstorage's setItems stores nothing if one item is bad", async () => {
  await using store = await Store.elastic();
  const items = [{ key: "a", value: 1 }, { key: "b", value: 2, options: { ttl: -1 } }];
  await assert.rejects(storageOn(store).setItems(items), /"ttl"/);
  assert.equal(store.size, 0);
});

Deno.test("unstorage tells its watchers of an update and a removal", async () => {
  await using store = await Store.elastic();
  const storage = storageOn(store);
  const events = [];
  await storage.watch((...event) => events.push(event));
  await storage.setItem("a", 1);
  await storage.removeItem("a");
  assert.deepEqual(events, [["update", "a"], ["remove", "a"]]);
});

Deno.test("unstorage's watchers hear of setItems, clear, expiry and others' writes", async () => {
  await using store = await Store.elastic({ values: codecs.text });
  const storage = createStorage();
  const events = [];
  const unwatch = await storage.watch((...event) => events.push(event.join(" ")));
  storage.mount("db", tesseraDriver({ base: store.view({ prefix: "items/" }) }));
  await storage.setItems([{ key: "db:a", value: 1 }, { key: "db:b", value: 2 }]);
  assert.deepEqual(events.splice(0), ["update db:a", "update db:b"]);
  await storage.clear();
  assert.deepEqual(events.splice(0), ["remove db:a", "remove db:b"]);
  await store.set("elsewhere", "1");
  await store.set("items/c", "1", { ttl: 5 });
  await until(() => events.length === 2);
  assert.deepEqual(events.splice(0), ["update db:c", "remove db:c"]);
  await unwatch();
  await storage.setItem("db:a", 1);
  assert.deepEqual(events, []);
});

Deno.test("unstorage's watchers hear all of a commit that is over a watcher's usual queue", async () => {
  await using store = await Store.elastic();
  const storage = storageOn(store);
  let count = 0;
  await storage.watch(() => count++);
  await storage.setItems(["a", "b", "c"].map((key) => ({ key, value: "x".repeat(6 << 20) })));
  assert.equal(count, 3);
});

Deno.test("unstorage can watch a read-only folder, and one that was locked at first", async () => {
  using folder = tempFolder();
  const owner = await Store.open(folder.path);
  const [reader, writer] = [storageOn(folder.path, { readOnly: true }), storageOn(folder.path)];
  const events = [];
  await reader.watch(assert.fail);
  await assert.rejects(writer.watch(assert.fail), { name: "LockedError" });
  await owner.close();
  await writer.watch((...event) => events.push(event));
  await writer.setItem("a", 1);
  assert.deepEqual(events, [["update", "a"]]);
  await Promise.all([reader.dispose(), writer.dispose()]);
});

Deno.test("the driver names a missing or bad option", async () => {
  using folder = tempFolder();
  assert.throws(() => tesseraDriver({}), /"base"/);
  assert.throws(() => tesseraDriver({ base: folder.path, ttl: "1h" }), /"ttl"/);
  assert.throws(() => tesseraDriver({ base: folder.path, values: codecs.text }), /"values"/);
  await assert.rejects(storageOn(folder.path, { maxSize: -1 }).getItem("a"), /"maxSize"/);
});
