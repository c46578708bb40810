// What durable and elastic stores have in common.

import assert from "node:assert/strict";
import { ClosedError, codecs, Store, TesseraError, WatchOverflowError } from "../../mod.ts";
import { namesIn } from "../support/folders.ts";
import { until } from "../support/waiting.ts";
import { fakeClock, test } from "./kinds.ts";

function fill(db, keys) {
  for (const key of keys) db.set(key, key.toUpperCase());
}

test("set() is visible at once, and waiting writes share one promise", async (db) => {
  const first = db.set("a", "1");
  assert.equal(db.get("a"), "1");
  assert.equal(db.set("b", "2"), first);
  assert.equal(await first, undefined);
  assert.deepEqual([db.has("a"), db.has("c"), db.get("c"), db.size], [true, false, undefined, 2]);
});

test("bytes are copied in, and come out with their own ArrayBuffer", (db) => {
  const bytes = new Uint8Array(100).fill(1);
  db.set("k", bytes.subarray(10, 60));
  bytes.fill(2);
  const value = db.get("k");
  assert.deepEqual(value, new Uint8Array(50).fill(1));
  assert.equal(value.buffer.byteLength, 50);
  value.fill(3);
  assert.equal(db.get("k")[0], 1);
}, {});

test("values of every size class come back whole", async (db) => {
  const sizes = [0, 1, 7, 8, 63, 64, 8191, 16385, 262_144, 524_270, 524_288, 3_000_001];
  const valueOf = (size) => Uint8Array.from({ length: size }, (_, index) => index * 31 + size);
  for (const size of sizes) db.set(String(size), valueOf(size));
  await db.compact({ exhaustive: true });
  for (const size of sizes) assert.deepEqual(db.get(String(size)), valueOf(size));
}, {});

test("keys of 0 to 65,535 bytes and values to 64 MiB are the limits", async (db) => {
  const longest = "k".repeat(65_535);
  db.set("", new Uint8Array(1));
  await db.set(longest, new Uint8Array(64 * 2 ** 20).fill(9), { ttl: 60_000 });
  assert.equal(db.get(longest).at(-1), 9);
  assert.throws(() => db.set(`${longest}k`, new Uint8Array(0)), /RangeError.*65536 bytes/);
  assert.throws(() => db.set("k", new Uint8Array(64 * 2 ** 20 + 1)), /RangeError.*maxValueSize/);
  assert.deepEqual([...db.keys()], ["", longest]);
}, {});

test("getInto() fills the target, and refuses one that is too short", (db) => {
  db.set("k", "twelve bytes");
  const target = new Uint8Array(16);
  assert.equal(db.getInto("k", target), 12);
  assert.equal(new TextDecoder().decode(target.subarray(0, 12)), "twelve bytes");
  assert.equal(db.getInto("none", target), undefined);
  assert.throws(() => db.getInto("k", new Uint8Array(11)), /RangeError.*12 bytes/);
  assert.throws(() => db.getInto("k", []), TypeError);
});

test("bad arguments throw at once, name the cause and change nothing", async (db) => {
  db.set("k", "kept");
  const cases = [
    [() => db.set(1, "v"), /TypeError.*1 with codecs.text/],
    [() => db.set("k", null), /TypeError.*null/],
    [() => db.set("\ud800", "v"), /TypeError.*lone surrogate/],
    [() => db.set("k", "x".repeat(99) + "\udc00"), /TypeError.*lone surrogate/],
    [() => db.set("k", "v", { ttl: 0 }), /RangeError.*"ttl"/],
    [() => db.set("k", "v", { ttl: NaN }), /RangeError.*"ttl"/],
    [() => db.set("k", "v", { ttl: Infinity }), /RangeError.*"ttl"/],
    [() => db.set("k", "v", { ttl: "5" }), /TypeError.*"ttl"/],
    [() => db.set("k", "v", { ttl: 5, expiresAt: 5 }), /TypeError.*not both/],
    [() => db.set("k", "v", { expireIn: 5 }), /TypeError.*"expireIn"/],
    [() => db.set("k", "v", new Date()), /TypeError.*must be an object/],
    [() => db.view({ prefix: "a", keys: codecs.structured() }), /TypeError.*"keys"/],
    [() => db.delete(undefined), TypeError],
    [() => db.clear({ prefx: "k" }), /TypeError.*"prefx"/],
    [() => db.clear("k"), /TypeError.*must be an object/],
    [() => db.clear(new Uint8Array(0)), TypeError],
    [() => db.clear(new Date()), TypeError],
    [() => db.clear({ prefix: null }), TypeError],
    [() => db.clear({ limit: null }), /TypeError.*"limit"/],
    [() => db.keys({ limit: -1 }), /RangeError.*"limit"/],
    [() => db.keys({ reverse: 1 }), /TypeError.*"reverse"/],
    [() => db.view({}), /TypeError.*"prefix"/],
    [() => db.view({ prefix: "a", values: codecs.json }), /TypeError.*"values"/],
    [() => db.watch({}, { signal: 1 }), /TypeError.*"signal"/],
    [() => db.batch().set("k", 5), TypeError],
  ];
  for (const [action, expected] of cases) assert.throws(action, expected, String(action));
  await assert.rejects(db.compact({ exhaustiv: true }), /"exhaustiv"/);
  assert.deepEqual([...db], [["k", "kept"]]);
});

test("ranges are in unsigned byte order, and all their bounds hold together", (db) => {
  fill(db, ["b", "a", "ab", "abc", "\uffff", "😀", "é", ""]);
  assert.deepEqual([...db.keys()], ["", "a", "ab", "abc", "b", "é", "\uffff", "😀"]);
  assert.deepEqual([...db.keys({ prefix: "a", gt: "a" })], ["ab", "abc"]);
  assert.deepEqual([...db.values({ lte: "ab", reverse: true, limit: 2 })], ["AB", "A"]);
  assert.deepEqual([...db.entries({ gte: "b", lt: "b" })], []);
  assert.deepEqual([db.count({ prefix: "a" }), db.count({ prefix: "a", limit: 2 })], [3, 2]);
  assert.deepEqual(db.keys({ prefix: "ab" }).map((key) => key.length).toArray(), [2, 3]);
});

test("an iterator survives changes and goes on from the next key", (db) => {
  fill(db, ["a", "c", "e"]);
  const seen = [];
  for (const [key] of db) {
    seen.push(key);
    if (key !== "a") continue;
    db.delete("a");
    db.delete("c");
    fill(db, ["0", "d"]);
  }
  assert.deepEqual(seen, ["a", "d", "e"]);
});

test("clear() takes a range, with its limit and direction", async (db) => {
  fill(db, ["a", "b1", "b2", "b3", "b4", "c"]);
  db.clear({ prefix: "b", limit: 1 });
  db.clear({ prefix: "b", limit: 1, reverse: true });
  db.clear({ limit: 0 });
  assert.deepEqual([...db.keys()], ["a", "b2", "b3", "c"]);
  await db.clear();
  assert.equal(db.size, 0);
});

test("a batch applies all or nothing, and commits once", async (db) => {
  db.set("a", "1");
  const failing = db.batch().check("a", "1").check("b", "2").set("c", "3").delete("a");
  assert.equal(await failing.commit(), false);
  assert.deepEqual([...db], [["a", "1"]]);

  const batch = db.batch().check("a", "1").check("b", undefined).set("b", "2").delete("a");
  assert.equal(db.has("b"), false);
  const committed = batch.commit();
  assert.deepEqual([...db], [["b", "2"]]);
  assert.equal(await committed, true);
  assert.throws(() => batch.commit(), ClosedError);
  assert.equal(await db.batch().commit(), true);
});

test("of batches that race on one check, one wins", async (db) => {
  const claims = ["x", "y", "z"].map((owner) =>
    db.batch().check("lock", undefined).set("lock", owner)
  );
  assert.deepEqual(await Promise.all(claims.map((batch) => batch.commit())), [true, false, false]);
});

test("a check on JSON compares values, whatever the order of their fields", async (db) => {
  db.set("k", { a: 1, b: [2] });
  assert.equal(await db.batch().check("k", { b: [2], a: 1 }).commit(), true);
  assert.equal(await db.batch().check("k", { b: [3], a: 1 }).commit(), false);
}, { values: codecs.json() });

test("a key is invisible from its deadline on, and a plain set clears the deadline", async (db) => {
  using clock = fakeClock();
  db.set("brief", "1", { ttl: 1000 });
  db.set("saved", "2", { ttl: 1000 });
  db.set("saved", "3");
  db.set("dated", "4", { expiresAt: clock.now + 5000 });
  assert.deepEqual([db.expiresAt("brief"), db.expiresAt("saved")], [clock.now + 1000, undefined]);
  clock.now += 999;
  assert.equal(db.size, 3);
  clock.now += 1;
  assert.deepEqual([db.get("brief"), db.has("brief"), db.size], [undefined, false, 2]);
  assert.deepEqual([[...db.keys()], db.count({ lt: "e" })], [["dated", "saved"], 1]);
  assert.equal(await db.batch().check("brief", undefined).commit(), true);
});

test("expired keys give their space back unasked", async (db) => {
  for (let index = 0; index < 2000; index++) db.set(`k${index}`, "a longer value", { ttl: 5 });
  await until(() => db.stats().liveBytes === 0);
});

test("a snapshot keeps its moment through writes, expiry and compaction", async (db) => {
  using clock = fakeClock();
  for (let index = 0; index < 3000; index++) db.set(`k${index}`, "old".repeat(50), { ttl: 100 });
  const snapshot = db.snapshot();
  const before = [...db];
  db.clear({ prefix: "k1" });
  db.set("k2", "new");
  clock.now += 100;
  await db.compact({ exhaustive: true });
  assert.deepEqual([...db], [["k2", "new"]]);
  assert.deepEqual([[...snapshot], snapshot.size], [before, 3000]);
  assert.equal(db.stats().snapshotCount, 1);

  const { diskBytes } = db.stats();
  const keys = snapshot.keys();
  snapshot.dispose();
  assert.ok(db.stats().diskBytes < diskBytes / 2);
  assert.throws(() => snapshot.get("k2"), /ClosedError.*snapshot/);
  assert.throws(() => keys.next(), ClosedError);
});

test("a view is a typed namespace that cannot reach outside its prefix", async (db) => {
  fill(db, ["t", "u0", "v"]);
  const users = db.view({ prefix: "u/", values: codecs.json() });
  const scores = users.view({ prefix: "scores/", keys: codecs.tuple });
  await users.batch().set("ada", { age: 36 }).set("", null).commit();
  scores.set([2], 20);
  assert.equal(db.get("u/ada"), '{"age":36}');
  assert.deepEqual([...scores], [[[2], 20]]);
  assert.deepEqual([...users.keys({ lt: "b", reverse: true })], ["ada", ""]);
  assert.deepEqual([users.size, users.count({ gt: "zzz" })], [3, 0]);
  using snapshot = users.snapshot();
  await users.clear();
  assert.deepEqual([...db.keys()], ["t", "u0", "v"]);
  assert.deepEqual(snapshot.get("ada"), { age: 36 });
});

test("watch() gives the committed changes of its range, in order", async (db) => {
  db.set("a0", "before");
  const watcher = db.watch({ prefix: "a" });
  db.set("a1", "1");
  db.set("b", "elsewhere");
  db.delete("absent");
  db.batch().check("b", undefined).set("a9", "never").commit();
  db.batch().set("a2", "2").delete("a1").delete("a1").commit();
  db.clear();
  await db.close();
  assert.deepEqual((await Array.fromAsync(watcher)).map(Object.values), [
    ["set", "a1", "1"],
    ["set", "a2", "2"],
    ["delete", "a1", undefined],
    ["delete", "a0", undefined],
    ["delete", "a2", undefined],
  ]);
});

test("watch() reports an expiry, and ends on its signal or its limit", async (db) => {
  const controller = new AbortController();
  const endless = Array.fromAsync(db.watch({ prefix: "x" }, { signal: controller.signal }));
  const two = Array.fromAsync(db.watch({ limit: 2 }));
  db.set("k", "not an inline value", { ttl: 1 });
  await until(() => db.stats().liveBytes === 0);
  assert.deepEqual((await two).map(({ type }) => type), ["set", "delete"]);
  controller.abort();
  assert.deepEqual(await endless, []);
});

test("a watcher that is left behind delivers what it has, then throws", async (db) => {
  const watcher = db.watch(undefined, { queueSize: 1000 });
  fill(db, ["a", "b", "c", "d", "e"]);
  const seen = [];
  await assert.rejects(async () => {
    for await (const { key } of watcher) seen.push(key);
  }, WatchOverflowError);
  assert.deepEqual(seen, ["a", "b", "c"]);
});

test("backup() writes the moment of the call, deadlines included", async (db, folder) => {
  for (let index = 0; index < 3000; index++) db.set(`k${index}`, `v${index}`, { ttl: 600_000 });
  const [before, deadline] = [[...db], db.expiresAt("k7")];
  const backup = db.backup(folder.join("copy"));
  db.clear();
  await Promise.all([db.compact({ exhaustive: true }), backup]);
  await using copy = await Store.open(folder.join("copy"), { values: codecs.text });
  assert.deepEqual([[...copy], copy.expiresAt("k7")], [before, deadline]);

  const names = namesIn(folder.join("copy"));
  await assert.rejects(db.backup(folder.join("copy")), /holds a store already/);
  assert.deepEqual(namesIn(folder.join("copy")), names);
  assert.equal(db.stats().snapshotCount, 0);
});

test("close() waits for a backup, and then every use throws", async (db, folder) => {
  fill(db, ["a", "b"]);
  const [keys, view, batch] = [db.keys(), db.view({ prefix: "a" }), db.batch()];
  const backup = db.backup(folder.join("copy"));
  await db.close();
  await backup;
  const uses = [
    () => db.get("a"),
    () => db.size,
    () => db.set("a", "b"),
    () => db.delete("a"),
    () => db.clear(),
    () => db.snapshot(),
    () => db.stats(),
    () => keys.next(),
    () => view.has(""),
    () => batch.commit(),
  ];
  for (const use of uses) assert.throws(use, ClosedError, String(use));
  await assert.rejects(db.flush(), ClosedError);
  await assert.rejects(db.compact(), TesseraError);
  await db.close();
});

test("a toJSON that uses the store does not disturb the write it is part of", (db) => {
  db.set("other key", "other");
  db.set("key", { toJSON: () => (db.set("inner", "x".repeat(40)), db.get("other key")) });
  assert.deepEqual([db.get("key"), db.size], ["other", 3]);
}, { values: codecs.json() });
