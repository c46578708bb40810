import assert from "node:assert/strict";
import { basename } from "node:path";
import { FILE_HEADER_BYTES } from "../../../src/journal/log/format.ts";
import { codecs, Store } from "../../../src/store/mod.ts";
import { tempFolder } from "../../support/folders.ts";
import { seeded } from "../../support/seeded.ts";
import { turn } from "../../support/waiting.ts";
import {
  absentCommits,
  manifestOf,
  repair,
  reportedCommits,
  SMALL,
  verify,
  writeBatches,
} from "../salvage.ts";
import { editFile, entriesOf, journalsIn, makeStore } from "../support.ts";

Deno.test("A flipped bit anywhere is found, and costs one commit at most", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, writeBatches, SMALL);
  const random = seeded(1);
  for (const file of journalsIn(path)) {
    const { size } = Deno.statSync(file);
    const offsets = [3, 11, 31, FILE_HEADER_BYTES + 9, size - 30, size - 5, random.below(size)];
    for (const offset of offsets) {
      const bit = 1 << random.below(8);
      editFile(file, (bytes) => bytes[offset] ^= bit);
      const report = await repair(path);
      const [place, ...more] = report.damage;
      assert.deepEqual([place.file, more], [file, []]);
      assert.ok(place.offset <= offset && offset < place.offset + place.lengthBytes);
      assert.deepEqual(absentCommits(report.entries), reportedCommits(report));
      assert.ok(absentCommits(report.entries).length <= 1);
      assert.equal(report.olderValuesMayShow, place.lostCommits !== undefined);
      editFile(file, (bytes) => bytes[offset] ^= bit);
    }
  }
});

Deno.test("Collection is no damage, even without the manifest and headers", async () => {
  for (let seed = 1; seed <= 12; seed++) {
    using folder = tempFolder();
    const random = seeded(seed);
    const key = () => `k${random.below(60)}`;
    const path = await makeStore(folder.path, async (db) => {
      for (let step = 0; step < 60; step++) {
        const batch = db.batch();
        for (let rows = random.pick([1, 2, 30]); rows > 0; rows--) {
          if (random.below(4) === 0) batch.delete(key());
          else batch.set(key(), `${step}`.repeat(random.below(40)));
        }
        await batch.commit();
        if (random.below(15) === 0) await db.clear({ prefix: key().slice(0, 2) });
      }
      if (seed % 2 === 0) await db.compact();
    }, SMALL);
    const expected = await entriesOf(path);
    assert.notEqual(basename(journalsIn(path)[0]), "tessera-00000001.journal");
    assert.deepEqual(verify(path).damage, []);
    assert.deepEqual((await repair(path)).entries, expected);

    editFile(manifestOf(path), (bytes) => bytes[random.below(bytes.length)] ^= 4);
    assert.deepEqual(verify(path).damage.map((place) => place.file), [manifestOf(path)]);
    assert.deepEqual((await repair(path)).entries, expected);

    Deno.removeSync(manifestOf(path));
    for (const file of journalsIn(path)) {
      editFile(file, (bytes) => bytes.fill(0, 0, FILE_HEADER_BYTES));
    }
    assert.deepEqual((await repair(path)).entries, expected);
  }
});

Deno.test("Verify finds no damage between the steps of a writer that collects", async () => {
  using folder = tempFolder();
  await using db = await Store.open(folder.path, { values: codecs.text, maxFileSize: 4096 });
  const random = seeded(5);
  for (let step = 0; step < 150; step++) {
    for (let rows = 0; rows < 20; rows++) db.set(`k${random.below(80)}`, "v".repeat(100));
    await turn();
    assert.deepEqual(verify(folder.path).damage, []);
  }
  assert.ok(db.stats().flash.evacuatedFileCount > 0);
});
