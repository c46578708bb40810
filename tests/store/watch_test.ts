import assert from "node:assert/strict";
import { WatchOverflowError } from "../../mod.ts";
import { runScript } from "../support/processes.ts";
import { fakeClock, test } from "./kinds.ts";

const typesOf = async (watcher) => (await Array.fromAsync(watcher)).map(({ type }) => type);

test("a watcher hears of an expiry before the key's next value, however it is set", async (db) => {
  using clock = fakeClock();
  const watcher = db.watch();
  const writes = [
    () => db.set("a", "1", { ttl: 5 }),
    () => db.batch().set("a", "2", { ttl: 5 }).commit(),
    () => db.transaction(() => void db.set("a", "3", { ttl: 5 })),
    () => db.set("a", "4", { ttl: 5 }),
  ];
  for (const write of writes) {
    write();
    clock.now += 10;
  }
  await db.close();
  assert.deepEqual(await typesOf(watcher), writes.flatMap(() => ["set", "delete"]));
});

Deno.test("after the clock jumps, expiry catches up without a write", async () => {
  const { stdout } = await runScript(`
    const db = await Store.elastic();
    await db.set("a", new Uint8Array(1), { ttl: 3_600_000 });
    const [watcher, now, guard] = [db.watch(), Date.now, setTimeout(() => {}, 20_000)];
    Date.now = () => now() + 7_200_000;
    console.log((await watcher.next()).value.type);
    clearTimeout(guard);`);
  assert.equal(stdout, "delete\n");
});

test("clears and a commit that are larger than the queue do not overflow it", async (db) => {
  const watcher = db.watch({}, { queueSize: 1000 });
  db.transaction(() => {
    for (let key = 100; key < 300; key++) db.set(`${key}`, "");
  });
  db.clear({ prefix: "1" });
  db.clear();
  db.set("last", "");
  await db.close();
  const expected = [...Array(200).fill("set"), ...Array(200).fill("delete"), "set"];
  assert.deepEqual(await typesOf(watcher), expected);
});

test("a second oversized commit overflows a watcher that has not read the first", async (db) => {
  const watcher = db.watch({}, { queueSize: 1000 });
  for (const key of "ab") await db.set(key, "x".repeat(2000));
  assert.equal((await watcher.next()).value.key, "a");
  await assert.rejects(watcher.next(), WatchOverflowError);
});

Deno.test("a snapshot that is garbage-collected is released, unless an iterator needs it", async () => {
  const { stdout } = await runScript(
    `const db = await Store.elastic({ values: codecs.text });
    await db.set("a", "old");
    const values = db.snapshot().values();
    db.snapshot();
    await db.set("a", "new");
    for (let tries = 0; tries < 500 && db.stats().snapshotCount > 1; tries++) {
      await new Promise((resolve) => setTimeout(resolve, 1));
      gc();
    }
    console.log(db.stats().snapshotCount, [...values].join());`,
    { flags: ["--v8-flags=--expose-gc"] },
  );
  assert.equal(stdout, "1 old\n");
});

test("keys that expire together do not overflow a watcher", async (db) => {
  using clock = fakeClock();
  for (let key = 0; key < 600; key++) db.set(`${key}`, "1", { ttl: 5 });
  const watcher = db.watch({ limit: 600 }, { queueSize: 4096 });
  clock.now += 10;
  await db.compact();
  assert.deepEqual(await typesOf(watcher), Array(600).fill("delete"));
});
