// The way out of a full disk.

import assert from "node:assert/strict";
import { JournalFullError } from "../../mod.ts";
import { openOn, STORE } from "../simulation/life.ts";
import { Process } from "../simulation/process.ts";
import { SimulatedFolder } from "./simulated.ts";

const VALUE = "v".repeat(2000);

function smallDisk() {
  const folder = new SimulatedFolder();
  folder.machine.disk.capacityBytes = 3_000_000;
  return folder;
}

async function fillUp(folder, db) {
  for (let count = 0;; count += 5) {
    const batch = db.batch();
    for (let key = count; key < count + 5; key++) batch.set(`${key}`, VALUE);
    const error = await folder.run(batch.commit()).then(() => undefined, (error) => error);
    if (error instanceof JournalFullError) return assert.equal(db.size, count), count;
    assert.ifError(error);
  }
}

/** Deletes every other key, so that no file can go without a copy, and fills the room again. */
async function recover(folder, db) {
  const keys = [...db.keys()];
  for (const key of keys.filter((key) => key % 2 === 0)) db.delete(key);
  await folder.run(db.compact({ exhaustive: true }));
  const added = Array.from({ length: keys.length / 3 }, (_, index) => `new ${index}`);
  for (const key of added) db.set(key, VALUE);
  await folder.run(db.close());
  folder.cutPower();
  const expected = [...keys.filter((key) => key % 2 === 1), ...added].sort();
  assert.deepEqual(await folder.entries(), expected.map((key) => [key, VALUE]));
}

Deno.test("on a full disk, deletes and a compaction make room without a reopen", async () => {
  const folder = smallDisk();
  const db = folder.open();
  assert.ok(await fillUp(folder, db) > 1300);
  await recover(folder, db);
});

Deno.test("reopening a store on a full disk and writing does not use up the way out", async () => {
  const folder = smallDisk();
  let db = folder.open();
  await fillUp(folder, db);
  for (let round = 0; round < 3; round++) {
    await folder.run(db.close());
    db = folder.open();
    await assert.rejects(folder.run(db.set("one more", VALUE)), /the disk is full.*delete keys/);
  }
  await recover(folder, db);
});

Deno.test("after a burst has failed on a full disk, a reopen leads the same way out", async () => {
  const folder = smallDisk();
  const db = folder.open();
  for (let key = 0; key < 2000; key++) db.set(`${key}`, VALUE);
  await assert.rejects(folder.run(db.close()), JournalFullError);
  await recover(folder, folder.open());
});

Deno.test("deletes whose records alone are larger than the reserve get through", async () => {
  const folder = smallDisk();
  const failed = folder.open();
  for (let key = 0; key < 30_000; key++) failed.set(`${key}`, "v".repeat(100));
  await assert.rejects(folder.run(failed.close()), JournalFullError);
  const db = folder.open();
  const keys = [...db.keys()];
  for (const key of keys.filter((key) => key % 4 > 0)) db.delete(key);
  await folder.run(db.compact({ exhaustive: true }));
  await folder.run(db.set("again", VALUE));
  assert.equal(db.size, Math.ceil(keys.length / 4) + 1);
});

Deno.test("a small store has a way out of a disk that something else has filled", async () => {
  const folder = new SimulatedFolder();
  const db = folder.open();
  for (let key = 0; key < 30; key++) await folder.run(db.set(`first ${key}`, VALUE));
  const sizes = [...folder.contents.values()].map((bytes) => bytes.length);
  folder.machine.disk.capacityBytes = sizes.reduce((sum, size) => sum + size);
  await assert.rejects(async () => {
    for (let key = 0;; key++) await folder.run(db.set(`${key}`, VALUE));
  }, JournalFullError);
  await folder.run(db.clear());
  await folder.run(db.compact({ exhaustive: true }));
  await folder.run(db.set("again", VALUE));
  await folder.run(db.close());
  assert.deepEqual(await folder.entries(), [["again", VALUE]]);
});

Deno.test("a collector that meets a full disk halfway leaves room for deletes", async () => {
  for (const freeBytes of [30_000, 60_000, 120_000]) {
    const folder = new SimulatedFolder();
    const first = folder.open();
    for (let key = 0; key < 3000; key++) first.set(`${key}`, VALUE);
    await folder.run(first.close());
    const usedBytes = folder.contents.values().reduce((sum, bytes) => sum + bytes.length, 0);
    folder.machine.disk.capacityBytes = usedBytes + freeBytes;
    const db = folder.open();
    // These leave the newest files with more live bytes than the reserve has.
    for (let key = 2999; key > 1500; key -= 2) db.delete(`${key}`);
    await folder.run(db.compact());
    await folder.run(db.clear());
    await folder.run(db.compact({ exhaustive: true }));
    await folder.run(db.set("again", VALUE));
    await folder.run(db.close());
    assert.deepEqual(await folder.entries(), [["again", VALUE]]);
  }
});

Deno.test("a full disk takes writes again as soon as it has room", async () => {
  const folder = smallDisk();
  const db = folder.open();
  await fillUp(folder, db);
  folder.machine.disk.capacityBytes = Infinity;
  folder.machine.clock.elapsedMs += 100;
  await folder.run(db.set("again", VALUE));
  assert.ok(folder.contents.get("tessera.reserve").length > 100_000);
});

Deno.test("the reserve does not grow in a folder that has lost a file", async () => {
  const folder = new SimulatedFolder();
  const db = folder.open();
  await folder.run(db.set("first", VALUE.repeat(100)));
  folder.machine.disk.move(folder.pathOf("tessera.manifest"));
  const names = [...folder.contents.keys()];
  await assert.rejects(folder.run(db.set("second", VALUE)), /replaced, overwritten or removed/);
  assert.deepEqual([...folder.contents.keys()], names);
  assert.ok(!names.includes("tessera.reserve"));
});

Deno.test("a reader of many files leaves the program as many handles as it takes", async () => {
  const folder = new SimulatedFolder();
  const db = folder.open({ maxFileSize: 4096 });
  for (let key = 0; key < 100; key++) db.set(`${key}`, VALUE);
  await folder.run(db.close());
  const process = Object.assign(new Process(folder.machine), { maxHandles: 60 });
  const reader = openOn(process, STORE, { readOnly: true, ramSize: 0 });
  assert.deepEqual([...reader.values()], Array(100).fill(VALUE));
  assert.ok(process.handles.size <= 30, `${process.handles.size} are open`);
});

Deno.test("a large store that has no reserve gains one as it is written, not all at once", async () => {
  const folder = new SimulatedFolder();
  const write = async (count) => {
    const db = folder.open();
    for (let key = 0; key < count; key++) db.set(`${count}/${key}`, VALUE.repeat(10));
    await folder.run(db.close());
    return folder.contents.get("tessera.reserve").length;
  };
  await write(500);
  folder.machine.disk.move(folder.pathOf("tessera.reserve"));
  assert.equal(await write(1), 256 * 1024);
  assert.ok(await write(40) > 600_000);
});
