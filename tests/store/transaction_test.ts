import assert from "node:assert/strict";
import { ClosedError, codecs, JournalFullError, Store } from "../../mod.ts";
import { tempFolder } from "../support/folders.ts";
import { test } from "./kinds.ts";

const FAILURE = new Error("changed my mind");
const isFailure = (error) => error === FAILURE;

function fail() {
  throw FAILURE;
}

/** All that a watcher hears until the store closes, as text. */
async function heard(db, watcher) {
  await db.close();
  return (await Array.fromAsync(watcher)).map(({ type, key }) => `${type} ${key}`);
}

test("a transaction writes through views with their own codecs, and reads its writes", async (db) => {
  const users = db.view({ prefix: "u/", keys: codecs.tupleOf(), values: codecs.json() });
  const byEmail = db.view({ prefix: "e/", values: codecs.structured() });
  const result = await byEmail.transaction(() => {
    users.set([1], { email: "a@example.com" });
    byEmail.set("a@example.com", 1n, { ttl: 1e6 });
    assert.ok(byEmail.expiresAt("a@example.com") > Date.now());
    return { users: [...users], size: db.size };
  });
  assert.deepEqual(result, { users: [[[1], { email: "a@example.com" }]], size: 2 });
  assert.equal(byEmail.get("a@example.com"), 1n);
});

test("a transaction that throws changes nothing, and no watcher hears of it", async (db) => {
  await db.set("a", "old", { ttl: 1e6 });
  const deadline = db.expiresAt("a");
  const watcher = db.watch();
  let write;
  const outcome = db.transaction(() => {
    write = db.set("a", "new");
    db.clear();
    db.set("b", `${db.size}`);
    fail();
  });
  assert.deepEqual([[...db], db.expiresAt("a")], [[["a", "old"]], deadline]);
  await assert.rejects(outcome, isFailure);
  await assert.rejects(write, isFailure);
  assert.deepEqual(await heard(db, watcher), []);
});

test("a generator is refused, since calling it would run none of its writes", async (db) => {
  await assert.rejects(db.transaction(function* () {}), /it is a generator/);
  await assert.rejects(db.transaction(async function* () {}), /it is a generator/);
});

test("batches that are open together keep their own bytes while others commit", async (db) => {
  const batches = ["a", "b", "c"].map((key) => db.batch().set(key, key.repeat(50)));
  batches[1].commit();
  db.transaction(() => void db.set("d", "d".repeat(50)));
  db.transaction(() => {
    batches[0].commit();
    db.batch().set("e", "e".repeat(50)).commit();
    db.set("f", "f".repeat(50));
  });
  await batches[2].set("g", "g".repeat(50)).commit();
  assert.deepEqual([...db], [..."abcdefg"].map((key) => [key, key.repeat(50)]));
});

test("a transaction must be synchronous, and an async function is not even called", async (db) => {
  const runs = [() => db.set("a", "1"), async () => void await db.set("a", "1"), async () => {
    await null;
    db.set("a", "1");
  }];
  for (const run of runs) await assert.rejects(db.transaction(run), /TypeError.*synchronous/);
  assert.throws(() => db.transaction(), /TypeError.*must be a function/);
  assert.equal(db.size, 0);
});

test("an inner transaction that throws undoes only its own writes", async (db) => {
  const watcher = db.watch();
  let kept, undone, batch;
  await db.transaction(() => {
    db.set("a", "outer");
    kept = db.transaction(() => (db.set("b", "inner"), "result"));
    undone = db.transaction(() => {
      db.set("a", db.get("b"));
      db.delete("b");
      assert.deepEqual([...db], [["a", "inner"]]);
      fail();
    });
    batch = db.batch().check("a", "outer").set("c", "batch").commit();
  });
  assert.deepEqual([await kept, await batch], ["result", true]);
  await assert.rejects(undone, isFailure);
  assert.deepEqual([...db.values()], ["outer", "inner", "batch"]);
  assert.deepEqual(await heard(db, watcher), ["set a", "set b", "set c"]);
});

test("flush, compact and backup inside a transaction harm nothing", async (db, folder) => {
  for (const value of ["first", "second"]) await db.set("a", value.repeat(9));
  let tasks;
  await db.transaction(() => {
    db.set("a", db.get("a").slice(0, 6));
    assert.equal(db.get("a"), "second");
    tasks = [db.flush(), db.compact({ exhaustive: true }), db.backup(folder.join("copy"))];
    db.set("b", db.get("a"));
  });
  await Promise.all(tasks);
  assert.deepEqual([...db.values()], ["second", "second"]);
  await using copy = await Store.open(folder.join("copy"), { values: codecs.text });
  assert.deepEqual([...copy], [["a", "second".repeat(9)]]);
});

test("closing the store inside a transaction rejects it", async (db) => {
  let closed;
  const outcome = db.transaction(() => {
    db.set("a", "1");
    closed = db.close();
  });
  await assert.rejects(outcome, ClosedError);
  await closed;
});

test("a transaction's error that nobody saw reaches the next flush", async (db) => {
  db.transaction(fail);
  await assert.rejects(db.flush(), isFailure);
  await db.flush();
});

test("a view of a snapshot shows its moment, and ends with it", async (db) => {
  const options = { prefix: "age/", values: codecs.json() };
  await db.view(options).set("oak", 350);
  const snapshot = db.snapshot();
  await db.view(options).set("oak", 351);
  const ages = snapshot.view(options);
  assert.deepEqual([[...ages], [...ages.view({ prefix: "o" })]], [[["oak", 350]], [["ak", 350]]]);
  snapshot.dispose();
  assert.throws(() => ages.get("oak"), ClosedError);
});

Deno.test("a transaction that does not fit leaves the store as it was", async () => {
  using folder = tempFolder();
  for (const open of [(size) => Store.open(folder.path, size), (size) => Store.elastic(size)]) {
    await using db = await open({ maxSize: "64KiB" });
    await db.set("kept", new Uint8Array(100));
    const outcome = db.transaction(() => {
      db.delete("kept");
      for (let key = 0; key < 100; key++) db.set(`${key}`, new Uint8Array(1000));
    });
    await assert.rejects(outcome, JournalFullError);
    assert.deepEqual([...db.keys()], ["kept"]);
  }
});
