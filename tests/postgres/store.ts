// A replica as a store.

import assert from "node:assert/strict";
import { ClosedError, codecs, Store } from "../../mod.ts";
import { until } from "../support/waiting.ts";
import { take, test } from "./fixture.ts";

test("store: a write shows when it resolves and not before, and reaches the others", async ({ open }) => {
  const [a, b] = [await open(), await open()];
  let isResolved = false;
  a.set("tea", 4).then(() => isResolved = true);
  await until(() => {
    assert.equal(a.get("tea"), isResolved ? 4 : undefined);
    return isResolved;
  });
  await until(() => b.get("tea") === 4);
  await a.delete("tea");
  await b.refresh();
  assert.equal(b.has("tea"), false);
  assert.equal(b.stats().connected, true);
  assert.ok(Date.now() - b.stats().upToDateAt < 5000);
});

test("store: seeded writes give what a plain store gives, in reads and to watchers", async ({ open, folder }) => {
  let seed = 17;
  const below = (limit) => (seed = seed * 48271 % 2147483647) % limit;
  await using model = await Store.elastic({ values: codecs.json() });
  const [writer, reader] = [await open(), await open({ directory: folder.path })];
  const watchers = [model, writer, reader].map((db) => db.watch());
  for (let step = 0; step < 600; step++) {
    const [key, other, limit] = [`${below(4)}/${below(9)}`, `${below(4)}/${below(9)}`, below(3)];
    const write = [
      (db) => db.set(key, step),
      (db) => db.set(other, step),
      (db) => db.delete(key),
      (db) => db.clear({ gte: key, limit, reverse: step % 2 === 0 }),
      (db) => db.batch().check(key, undefined).set(key, step).delete(other).commit(),
      (db) => db.transaction(() => void db.set(key, db.count({ lt: other }))),
    ][below(6)];
    const results = [write(model), write(writer)];
    if (below(10) === 0) assert.equal(await results[1], await results[0]);
  }
  await Promise.all([model.set("end", 0), writer.set("end", 0)]);
  await using late = await open();
  await reader.refresh();
  for (const db of [writer, reader, late]) {
    assert.deepEqual([[...db], db.size], [[...model], model.size]);
  }
  await Promise.all([model, writer, reader].map((db) => db.close()));
  const [expected, ...heard] = await Promise.all(
    watchers.map((watcher) => Array.fromAsync(watcher)),
  );
  for (const events of heard) assert.deepEqual(events, expected);
});

test("store: writes made together share a commit", async ({ open }) => {
  const db = await open();
  await Promise.all(Array.from({ length: 64 }, async (_, index) => {
    await db.set(`key ${index}`, index);
    await db.transaction(() => void db.set("count", (db.get("count") ?? 0) + 1));
  }));
  assert.deepEqual([db.get("count"), db.stats().version], [64, 2]);
});

test("store: the copy's bookmark shows nowhere, and survives a clear", async ({ open, folder }) => {
  const options = { directory: folder.path, keys: codecs.bytes };
  const db = await open(options);
  const watcher = db.watch();
  await db.set(Uint8Array.of(255, 255, 255), 1);
  using snapshot = db.snapshot();
  for (const reader of [db, snapshot]) {
    assert.equal([...reader.keys({ reverse: true })].length, 1);
    assert.deepEqual([reader.size, reader.count({ gte: Uint8Array.of(255) })], [1, 1]);
  }
  await db.clear();
  assert.equal(db.stats().size, 0);
  await db.close();
  assert.equal((await Array.fromAsync(watcher)).length, 2);
  const { version, fetchedCount } = (await open(options)).stats();
  assert.deepEqual([version, fetchedCount], [2, 0]);
});

test("store: names, keys and values of any bytes and length are data", async ({ open }) => {
  const options = {
    name: `'; DROP TABLE tessera_entries; --\0"$1 ü`,
    keys: codecs.bytes,
    values: codecs.bytes,
  };
  const long = (length, last) =>
    new Uint8Array(length).map((_, i) => i < length - 1 ? i * i % 251 : last);
  const keys = [[], [0], [39, 92, 0, 255]].map((bytes) => Uint8Array.from(bytes))
    .concat(
      [1024, 1025, 1056, 3000, 65_535].flatMap((length) => [long(length, 1), long(length, 2)]),
    );
  const [db, follower] = [await open(options), await open(options)];
  for (const key of keys) db.set(key, key);
  db.set(Uint8Array.of(7), new Uint8Array(3_000_000).fill(9));
  await db.flush();
  await db.delete(long(3000, 1));
  await follower.refresh();
  assert.equal(db.size, keys.length);
  for (const other of [follower, await open(options)]) assert.deepEqual([...other], [...db]);
  const prefix = long(3000, 0).subarray(0, 2000);
  assert.deepEqual([...await open({ ...options, prefix })], [...db.entries({ prefix })]);
  assert.equal((await open({ name: "other" })).size, 0);
});

test("store: views, tuples and snapshots are the store's own", async ({ open }) => {
  const db = await open();
  const users = db.view({ prefix: "users/", keys: codecs.tuple, values: codecs.structured() });
  await users.set(["ada", 1], new Map([["born", 1815n]]));
  using before = users.snapshot();
  await users.clear({ prefix: ["ada"] });
  assert.deepEqual([...before], [[["ada", 1], new Map([["born", 1815n]])]]);
  assert.equal(users.size, 0);
});

test("store: a prefix replica holds, hears and touches only its keys", async ({ open }) => {
  const whole = await open();
  await whole.batch().set("eu/at", 1).set("us/ny", 2).commit();
  const eu = await open({ prefix: "eu/" });
  assert.equal(eu.stats().fetchedCount, 1);
  const watcher = eu.watch();
  await whole.batch().set("asia/jp", 3).set("eu/fr", 4).set("us/ca", 5).commit();
  assert.deepEqual(await take(watcher, 1), ["eu/fr=4"]);
  assert.deepEqual([...eu.keys()], ["eu/at", "eu/fr"]);
  const outside = { name: "RangeError", message: /outside the replica's prefix/ };
  assert.throws(() => eu.set("us/tx", 1), outside);
  assert.throws(() => eu.delete("eu"), outside);
  assert.throws(() => eu.clear({ prefix: "us/" }), outside);
  await assert.rejects(eu.batch().set("eu/it", 1).delete("us/ny").commit(), outside);
  await eu.clear();
  await whole.refresh();
  assert.deepEqual([...whole.keys()], ["asia/jp", "us/ca", "us/ny"]);
});

test("store: a prefix replica does not pass off a key that it lacks as missing", async ({ open }) => {
  const eu = await open({ prefix: "eu/" });
  const outside = { name: "RangeError", message: /outside the replica's prefix/ };
  using snapshot = eu.snapshot();
  for (const reader of [eu, snapshot]) {
    assert.equal(reader.get("eu/at"), undefined);
    assert.throws(() => reader.get("us/ny"), outside);
    assert.throws(() => reader.has("us/ny"), outside);
  }
  await assert.rejects(eu.batch().check("us/ny", undefined).set("eu/at", 1).commit(), outside);
});

test("store: close waits for earlier writes, and then refuses all use", async ({ open }) => {
  const db = await open();
  db.set("a", 1);
  db.transaction(() => void db.set("b", db.get("a") + 1));
  const closed = db.close();
  assert.throws(() => db.get("a"), ClosedError);
  assert.throws(() => db.set("c", 3), ClosedError);
  await closed;
  assert.deepEqual([...await open()], [["a", 1], ["b", 2]]);
});

test("store: a copy that is full says so, and PostgreSQL keeps the write", async ({ open }) => {
  const small = await open({ ramSize: "1MiB", values: codecs.bytes });
  await assert.rejects(async () => {
    for (let index = 0; index < 100; index++) await small.set(`${index}`, new Uint8Array(50_000));
  }, /PostgreSQL has committed it, but this replica's copy cannot take it/);
  assert.equal((await open({ values: codecs.bytes })).size, small.size + 1);
  await until(() => /full|room|limit/.test(small.stats().lastError));
});
