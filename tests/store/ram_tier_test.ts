// What a durable store keeps in memory, seen through the reads that reach its files.

import assert from "node:assert/strict";
import { join } from "node:path";
import { codecs, CorruptionError, Store } from "../../mod.ts";
import { tempFolder } from "../support/folders.ts";

const MiB = 2 ** 20;
const keyOf = (number) => `key ${String(number).padStart(5, "0")}`;
const valueOf = (number) => `value ${number} `.padEnd(1000, "x");
const open = (folder, ramSize) => Store.open(folder.path, { values: codecs.text, ramSize });

function fill(db, count) {
  for (let number = 0; number < count; number++) db.set(keyOf(number), valueOf(number));
  return db.flush();
}

/** Gets every key, in an order that no reading ahead helps, and returns how many reads that took. */
function readsToGetAll(db, count) {
  const { readSync } = Deno.FsFile.prototype;
  let readCount = 0;
  Deno.FsFile.prototype.readSync = function (target) {
    readCount++;
    return readSync.call(this, target);
  };
  try {
    for (let step = 0; step < count; step++) {
      const number = step * 7919 % count;
      assert.equal(db.get(keyOf(number)), valueOf(number));
    }
  } finally {
    Deno.FsFile.prototype.readSync = readSync;
  }
  return readCount;
}

Deno.test("a bulk load takes little memory, and reads then bring it in by the block", async () => {
  using folder = tempFolder();
  await using db = await open(folder, 32 * MiB);
  await fill(db, 6000);
  assert.equal(db.stats().ramBytes, 2 * MiB);
  const readCount = readsToGetAll(db, 6000);
  assert.ok(readCount > 0 && readCount < 800, `${readCount} reads`);
  assert.equal(readsToGetAll(db, 6000), 0);
});

Deno.test("writes with reads between them all stay in memory", async () => {
  using folder = tempFolder();
  await using db = await open(folder, 32 * MiB);
  for (let number = 0; number < 4000; number++) {
    db.set(keyOf(number), valueOf(number));
    if (number % 500 === 0) db.get(keyOf(number));
  }
  await db.flush();
  assert.equal(readsToGetAll(db, 4000), 0);
});

Deno.test("a store larger than its RAM tier keeps the records in use, within the budget", async () => {
  using folder = tempFolder();
  await using db = await open(folder, MiB);
  await fill(db, 4000);
  readsToGetAll(db, 4000);
  assert.ok(readsToGetAll(db, 200) > 0);
  assert.ok(readsToGetAll(db, 200) < 40);
  assert.ok(db.stats().ramBytes <= MiB);
});

Deno.test("damage in a block that was loaded whole is reported each time, at its own key", async () => {
  using folder = tempFolder();
  {
    await using db = await open(folder);
    await fill(db, 1500);
  }
  const path = join(folder.path, "tessera-00000001.journal");
  const bytes = Deno.readFileSync(path);
  bytes[new TextDecoder("latin1").decode(bytes).indexOf("value 100 ")] ^= 1;
  Deno.writeFileSync(path, bytes);
  await using db = await open(folder);
  for (let pass = 0; pass < 2; pass++) {
    for (let number = 0; number < 200; number++) {
      if (number === 100) assert.throws(() => db.get(keyOf(number)), CorruptionError);
      else assert.equal(db.get(keyOf(number)), valueOf(number));
    }
  }
});
