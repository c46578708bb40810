import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Keyv as Keyv6 } from "npm:keyv@^6.1.0";
import { Keyv as Keyv5 } from "npm:keyv@^5";
import { codecs, Store } from "@tessera/store";
import { KeyvTessera } from "@tessera/store/keyv";
import { tempFolder } from "../support/folders.ts";
import { until } from "../support/waiting.ts";

const HOUR = 3_600_000;

for (const [version, Keyv] of [[5, Keyv5], [6, Keyv6]]) {
  const test = (name, run) => Deno.test(`Keyv ${version} ${name}`, run);
  const keyvOn = (store, options) => new Keyv(new KeyvTessera(store), options);

  test("keeps every kind of value across a reopen", async () => {
    using folder = tempFolder();
    const values = ["", "\uFEFF\uD800", 0, false, null, { list: [1] }, Buffer.from([0, 255])];
    const writer = keyvOn(folder.path);
    for (const [n, value] of values.entries()) assert.equal(await writer.set(`${n}`, value), true);
    await writer.disconnect();
    const reader = keyvOn(folder.path);
    for (const [n, value] of values.entries()) assert.deepEqual(await reader.get(`${n}`), value);
    assert.equal(await reader.get("missing"), undefined);
    await reader.disconnect();
  });

  test("hands its ttl to the store, which drops the entry unasked", async () => {
    await using store = await Store.elastic();
    const keyv = keyvOn(store, { ttl: HOUR });
    const start = Date.now();
    await keyv.set("a", 1);
    await keyv.setMany([{ key: "b", value: 2, ttl: HOUR }]);
    assert.equal(store.size, 2);
    for (const key of store.keys()) {
      assert.ok(store.expiresAt(key) >= start + HOUR && store.expiresAt(key) <= Date.now() + HOUR);
    }
    await keyv.set("a", 1, 5);
    await until(() => store.size === 1);
    assert.deepEqual(await keyv.get(["a", "b"]), [undefined, 2]);
  });

  test("takes no ttl, 0 and a huge one for never", async () => {
    await using store = await Store.elastic();
    const keyv = keyvOn(store);
    for (const ttl of [undefined, 0, Infinity, Number.MAX_SAFE_INTEGER]) {
      await keyv.set("a", 1, HOUR);
      assert.equal(await keyv.set("a", 2, ttl), true);
      assert.deepEqual([...store.keys().map((key) => store.expiresAt(key))], [undefined]);
    }
  });

  test("keeps namespaces apart, also where one is the start of another", async () => {
    await using store = await Store.elastic();
    const namespaces = [undefined, "a", "ab", "a:b", "a%3Ab"];
    const all = namespaces.map((namespace) => keyvOn(store, { namespace, useKeyPrefix: false }));
    for (const [n, keyv] of all.entries()) {
      await keyv.setMany([{ key: "b:c", value: n }, { key: "c", value: n }]);
    }
    for (const [n, keyv] of all.entries()) {
      assert.deepEqual(await Array.fromAsync(keyv.iterator()), [["b:c", n], ["c", n]]);
      await keyv.clear();
      assert.equal(store.size, 2 * (all.length - 1 - n));
    }
  });

  test("iterates in key order, and goes on past a delete", async () => {
    await using store = await Store.elastic();
    const keyv = keyvOn(store, { namespace: "n" });
    for (const key of ["c", "a", "d", "b"]) await keyv.set(key, key.toUpperCase());
    const seen = [];
    for await (const entry of keyv.iterator()) {
      seen.push(entry);
      await keyv.delete("b");
    }
    assert.deepEqual(seen, [["a", "A"], ["c", "C"], ["d", "D"]]);
  });

  test("answers bulk calls in the shape of its version", async () => {
    await using store = await Store.elastic();
    const keyv = keyvOn(store);
    const entries = ["a", "b", "c"].map((key) => ({ key, value: key }));
    assert.deepEqual(await keyv.setMany(entries), [true, true, true]);
    assert.deepEqual(await keyv.hasMany(["a", "x"]), [true, false]);
    assert.deepEqual(await keyv.deleteMany(["x", "a"]), version === 5 ? true : [false, true]);
    assert.deepEqual(await keyv.deleteMany(["a"]), version === 5 ? false : [false]);
    assert.deepEqual([await keyv.delete("b"), await keyv.delete("b")], [true, false]);
    assert.deepEqual(await keyv.getMany(["a", "b", "c"]), [undefined, undefined, "c"]);
  });

  test("reports a locked folder once a call, and opens it when it is free", async () => {
    using folder = tempFolder();
    const owner = await Store.open(folder.path);
    const keyv = keyvOn(folder.path);
    const errors = [];
    keyv.on("error", (error) => errors.push(error.name));
    assert.equal(await keyv.get("a"), undefined);
    assert.equal(await keyv.set("a", 1), false);
    assert.deepEqual(errors, ["LockedError", "LockedError"]);
    await owner.close();
    assert.equal(await keyv.set("a", 1), true);
    await keyv.disconnect();
  });

  test("makes one error event and a miss of any read that fails", async () => {
    using folder = tempFolder();
    await using _owner = await Store.open(folder.path);
    const keyv = keyvOn(folder.path);
    const errors = [];
    keyv.on("error", (error) => errors.push(error.name));
    const reads = [
      [() => keyv.get("a"), undefined],
      [() => keyv.getRaw("a"), undefined],
      [() => keyv.getMany(["a"]), [undefined]],
      [() => keyv.getManyRaw(["a"]), [undefined]],
      [() => keyv.has("a"), false],
      [() => keyv.hasMany(["a"]), [false]],
      [() => Array.fromAsync(keyv.iterator()), []],
    ];
    for (const [read, miss] of reads) {
      assert.deepEqual(await read(), miss, `${read}`);
      assert.deepEqual(errors.splice(0), ["LockedError"], `${read}`);
    }
  });

  test("refuses a second namespace whose keys it could not tell apart", async () => {
    await using store = await Store.elastic();
    for (const namespace of version === 5 ? ["b:a", undefined] : ["a", undefined]) {
      const adapter = new KeyvTessera(store);
      const first = new Keyv(adapter, { namespace });
      await first.set("key", 1);
      assert.equal(await new Keyv(adapter, { namespace }).get("key"), 1);
      assert.throws(() => new Keyv(adapter, { namespace: "b" }), /"b": another Keyv uses/);
      assert.equal(await first.get("key"), 1);
    }
  });

  test("may change the namespace of an adapter that it has to itself", async () => {
    await using store = await Store.elastic();
    const adapter = new KeyvTessera(store).on("error", assert.ifError);
    const keyv = new Keyv(adapter, { namespace: "a", useKeyPrefix: false });
    keyv.namespace = "b";
    await keyv.set("key", 1);
    assert.deepEqual([...store.keys()], ["b:key"]);
  });

  test("stays within a view, and leaves a store that it was given open", async () => {
    await using store = await Store.elastic({ values: codecs.json() });
    await store.set("mine", 1);
    const keyv = keyvOn(store.view({ prefix: "cache/" }));
    await keyv.set("a", 1);
    assert.equal(store.count({ prefix: "cache/" }), 1);
    await keyv.clear();
    await keyv.disconnect();
    assert.deepEqual([...store], [["mine", 1]]);
  });
}

Deno.test("Keyv 5 keeps namespaces on one adapter apart, and refuses what names none", async () => {
  await using store = await Store.elastic();
  const adapter = new KeyvTessera(store);
  const one = new Keyv5(adapter, { namespace: "one" });
  await one.set("a", 1);
  const two = new Keyv5(adapter, { namespace: "two", throwOnErrors: true });
  await two.setMany([{ key: "a", value: 2 }, { key: "b", value: 2 }]);
  assert.deepEqual([await one.get("a"), await two.get("a"), await one.delete("b")], [1, 2, false]);
  assert.deepEqual(await Array.fromAsync(one.iterator()), [["a", 1]]);
  assert.deepEqual(await Array.fromAsync(two.iterator()), [["a", 2], ["b", 2]]);
  await assert.rejects(two.clear(), /Cannot clear: .* share this adapter/);
  assert.throws(() => two.namespace = "renamed", /another Keyv/);
  const bare = new Keyv5(adapter, { namespace: "bare", useKeyPrefix: false, throwOnErrors: true });
  await assert.rejects(bare.set("a", 3), /no prefix/);
  assert.deepEqual([...store.keys()], ["one:one:a", "two:two:a", "two:two:b"]);
});

Deno.test("Keyv 5's get throws under throwOnErrors, as an adapter with no Keyv does", async () => {
  using folder = tempFolder();
  await using _owner = await Store.open(folder.path);
  const keyv = new Keyv5(new KeyvTessera(folder.path), { throwOnErrors: true });
  await assert.rejects(keyv.get("a"), { name: "LockedError" });
  await assert.rejects(new KeyvTessera(folder.path).has("a"), { name: "LockedError" });
});

Deno.test("Keyv 6 reads what Keyv 5 wrote without its key prefix", async () => {
  await using store = await Store.elastic();
  await new Keyv5(new KeyvTessera(store), { namespace: "n", useKeyPrefix: false }).set("a", [1]);
  assert.deepEqual(await new Keyv6(new KeyvTessera(store), { namespace: "n" }).get("a"), [1]);
});

Deno.test("KeyvTessera removes an entry whose ttl has already passed", async () => {
  await using store = await Store.elastic();
  const adapter = new KeyvTessera(store);
  await adapter.set("a", "old");
  await adapter.set("a", "new", -1);
  assert.equal(store.size, 0);
});

Deno.test("KeyvTessera.setMany() stores nothing if one entry is bad", async () => {
  await using store = await Store.elastic();
  const entries = [{ key: "a", value: "1" }, { key: "b", value: { value: 2 } }];
  await assert.rejects(new KeyvTessera(store).setMany(entries), /serializer/);
  assert.equal(store.size, 0);
});

Deno.test("KeyvTessera.disconnect() keeps the writes that nobody awaited", async () => {
  using folder = tempFolder();
  const adapter = new KeyvTessera(folder.path);
  adapter.set("a", "1");
  adapter.set("b", "2");
  adapter.delete("a");
  await Promise.all([adapter.disconnect(), adapter.disconnect()]);
  await assert.rejects(adapter.get("b"), { name: "ClosedError" });
  await using store = await Store.open(folder.path, { values: codecs.text });
  assert.deepEqual([...store], [[":b", "2"]]);
});

Deno.test("KeyvTessera names a bad store or option", async () => {
  const opening = Store.elastic();
  await using store = await opening;
  assert.throws(() => new KeyvTessera(), /a folder, a store or a view/);
  assert.throws(() => new KeyvTessera(opening), /Await it first/);
  assert.throws(() => new KeyvTessera("unused", { ramsize: 1 }), /"ramsize"/);
  assert.throws(() => new KeyvTessera(store, { ramSize: 1 }), /"ramSize".*already open/);
});
