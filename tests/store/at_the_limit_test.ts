// What a write costs, and whether it succeeds, when a store is as full as it can be.

import assert from "node:assert/strict";
import { JournalFullError, Store } from "../../mod.ts";
import { tempFolder } from "../support/folders.ts";
import { seeded } from "../support/seeded.ts";

const LIMIT = 4 * 2 ** 20;
const valueOf = (version, size = 1000) => new Uint8Array(size).fill(version);

const KINDS = {
  "in RAM": () => Store.elastic({ ramSize: LIMIT }),
  "on scratch files": (directory) => Store.elastic({ directory, ramSize: 0, maxSize: LIMIT }),
  "on disk": (path) => Store.open(path, { maxSize: LIMIT }),
};

const journalOf = (db) => db.stats().ram ?? db.stats().flash;

async function fillUp(db, size = 1000) {
  for (let count = 0;; count++) {
    const written = db.set(`${count}`, valueOf(0, size));
    if (db.has(`${count}`)) continue;
    await assert.rejects(written, JournalFullError);
    return count;
  }
}

for (const [kind, open] of Object.entries(KINDS)) {
  Deno.test(`a full store ${kind} takes a write for each delete, at a bounded cost`, async () => {
    using folder = tempFolder();
    await using db = await open(folder.path);
    const count = await fillUp(db);
    const random = seeded(1);
    for (let round = 0; round < 300; round++) {
      const key = `${random.below(count)}`;
      if (round % 2 === 0) db.delete(key);
      db.set(key, valueOf(round));
      assert.deepEqual(db.get(key), valueOf(round));
    }
    await db.flush();
    const { evacuatedBytes, fileBytes } = journalOf(db);
    assert.ok(evacuatedBytes <= 300 * 32 * 1000 && fileBytes <= LIMIT, `${evacuatedBytes} copied`);
  });

  Deno.test(`a full store ${kind} takes overwrites of long values, also all at once`, async () => {
    using folder = tempFolder();
    await using db = await open(folder.path);
    const count = await fillUp(db, 600_000);
    await db.set("0", valueOf(1, 600_000));
    await db.transaction(() => {
      for (let key = 0; key < count + 2; key++) db.set(`${key % count}`, valueOf(2, 600_000));
    });
    await db.batch().set("new", valueOf(2, 600_000)).delete("1").commit();
    assert.deepEqual([...db.values()], Array(count).fill(valueOf(2, 600_000)));
    const { liveBytes, fileBytes } = journalOf(db);
    // A durable store counts a long record as up to 256 bytes more than it is.
    const roundingBytes = kind === "on disk" ? 256 * count : 0;
    assert.ok(liveBytes <= fileBytes + roundingBytes && fileBytes <= LIMIT);
  });
}

Deno.test("a store that is emptied again and again keeps true figures", async () => {
  await using db = await Store.elastic({ ramSize: LIMIT });
  const count = await fillUp(db, 200_000);
  for (let round = 0; round < 5; round++) {
    await db.clear();
    await db.compact({ exhaustive: true });
    assert.deepEqual([db.stats().ramBytes, db.stats().liveBytes], [0, 0]);
    assert.equal(await fillUp(db, 200_000), count);
  }
});
