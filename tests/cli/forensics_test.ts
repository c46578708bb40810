// The library side of verify and repair, in this process, since it takes hundreds of stores.

import assert from "node:assert/strict";
import { basename, join } from "node:path";
import { checksum } from "../../src/internal/machine/checksum.ts";
import { writeUnsigned } from "../../src/internal/layout.ts";
import {
  encodeFrameHeader,
  FILE_HEADER_BYTES,
  FRAME_HEADER_BYTES,
} from "../../src/journal/log/format.ts";
import { FrameReader } from "../../src/journal/log/frame_reader.ts";
import { CheckpointWriter } from "../../src/store/durable/checkpoint_pages.ts";
import { StoreFiles } from "../../src/forensics/store_files.ts";
import { inspectStore } from "../../src/forensics/inspect.ts";
import { Store } from "../../src/store/mod.ts";
import { bytesIn, contentsOf, copyFolder, tempFolder } from "../support/folders.ts";
import {
  absentCommits,
  manifestOf,
  onProgress,
  repair,
  reportedCommits,
  SMALL,
  verify,
  writeBatches,
} from "./salvage.ts";
import { damageText, editFile, journalsIn, makeStore, utf8 } from "./support.ts";

const MISHAPS = {
  missing: (file) => Deno.removeSync(file),
  emptied: (file) => Deno.truncateSync(file),
  "cut short": (file) => Deno.truncateSync(file, Deno.statSync(file).size >> 1),
  zeroed: (file) => editFile(file, (bytes) => bytes.fill(0)),
  "zeroed at its start": (file) => editFile(file, (bytes) => bytes.fill(0, 0, 100)),
};

for (const [name, befall] of Object.entries(MISHAPS)) {
  Deno.test(`A file that is ${name} costs just the reported commits, each whole`, async () => {
    using folder = tempFolder();
    const path = await makeStore(folder.join("store"), writeBatches, SMALL);
    const files = journalsIn(path);
    for (const file of files) {
      using copy = tempFolder();
      copyFolder(path, copy.path);
      befall(copy.join(basename(file)));
      const report = await repair(copy.path);
      assert.deepEqual(
        new Set(report.damage.map((place) => basename(place.file))),
        new Set([basename(file)]),
      );
      assert.deepEqual(absentCommits(report.entries), reportedCommits(report));
      assert.equal(inspectStore(copy.path, onProgress).diskBytes, bytesIn(copy.path));

      if (name === "missing" || file === files.at(-1)) continue;
      Deno.removeSync(manifestOf(copy.path));
      assert.deepEqual((await repair(copy.path)).entries, report.entries);
    }
  });
}

Deno.test("A commit whose last frames were collected is whole, also at the end", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, async (db) => {
    const batch = db.batch().set("kept", "k".repeat(800));
    await batch.set("gone", "g".repeat(800)).delete("gone").commit();
    await db.compact();
  }, SMALL);
  const numbers = inspectStore(path, onProgress).files.map((file) => file.number);
  assert.deepEqual(numbers, [1, 3]);
  Deno.removeSync(manifestOf(path));
  Deno.truncateSync(journalsIn(path)[1], FILE_HEADER_BYTES);
  assert.deepEqual(Object.keys((await repair(path)).entries), ["kept"]);
});

Deno.test("A collected file that was never removed does not bring deleted keys back", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.join("store"), (db) => db.set("deleted", "old"));
  const before = contentsOf(path).get("tessera-00000001.journal");
  await makeStore(path, async (db) => {
    await db.delete("deleted");
    await db.compact({ exhaustive: true });
    await db.set("kept", "yes");
    await db.set("hit", "DAMAGED");
  });
  Deno.writeFileSync(join(path, "tessera-00000001.journal"), before);
  assert.equal(inspectStore(path, onProgress).files[0].state, "garbage");
  damageText(path, "DAMAGED");
  assert.deepEqual((await repair(path)).entries, { kept: "yes" });
  editFile(journalsIn(path)[1], (bytes) => bytes[0] ^= 1);
  assert.deepEqual((await repair(path)).entries, { kept: "yes" });
});

Deno.test("A file of another store is never replayed", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.join("ours"), writeBatches, SMALL);
  const other = await makeStore(folder.join("theirs"), (db) => db.set("foreign", "x"));
  Deno.copyFileSync(journalsIn(other)[0], journalsIn(path)[0]);
  assert.match(verify(path).damage[0].problem, /another store/);
  assert.equal((await repair(path)).entries.foreign, undefined);
  Deno.removeSync(manifestOf(path));
  assert.equal((await repair(path)).entries.foreign, undefined);
});

Deno.test("A journal stored as a value is not taken for the frames around it", async () => {
  using folder = tempFolder();
  const inner = await makeStore(folder.join("inner"), writeBatches);
  const path = folder.join("outer");
  {
    await using db = await Store.open(path);
    await db.set("archive", Deno.readFileSync(journalsIn(inner)[0]));
    await db.set("kept", utf8("yes"));
  }
  Deno.removeSync(manifestOf(path));
  editFile(journalsIn(path)[0], (bytes) => bytes.fill(0, 0, 70));
  assert.deepEqual((await repair(path)).entries, { kept: "yes" });
});

Deno.test("After a crash, a torn tail is no damage, but a synced commit before it is", async () => {
  using folder = tempFolder();
  const crashed = folder.join("crashed");
  await makeStore(folder.join("store"), async (db) => {
    for (const name of ["FIRST", "SECOND", "THIRD"]) await db.set(name.toLowerCase(), name);
    copyFolder(folder.join("store"), crashed);
  });
  damageText(crashed, "THIRD");
  assert.deepEqual([verify(crashed).damage, verify(crashed).tails.length], [[], 1]);
  damageText(crashed, "SECOND");
  const { damage, tails, entries } = await repair(crashed);
  assert.deepEqual(damage.map((place) => place.lostCommits), [{ first: 2, last: 2 }]);
  assert.deepEqual([tails.length, entries], [1, { first: "FIRST" }]);
});

Deno.test("A record's own checksum is checked, even in a sound frame", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => db.set("key", "VALUE"));
  using storeFiles = new StoreFiles(path, onProgress);
  const [file] = storeFiles.journal.files;
  const { header, offset, end } = new FrameReader(file).frameAt(FILE_HEADER_BYTES);
  editFile(file.path, (bytes) => {
    writeUnsigned(bytes, offset + FRAME_HEADER_BYTES, 4, 0);
    const bodyChecksum = checksum(bytes, offset + FRAME_HEADER_BYTES, end, file.salt ^ offset);
    encodeFrameHeader(bytes.subarray(offset), { ...header, bodyChecksum }, file.salt ^ offset);
  });
  assert.match(verify(path).damage[0].problem, /record at offset 62 does not match/);
  await assert.rejects(repair(path), /no whole commit is left/);
});

Deno.test("A checkpoint is compared with the journal, and not just with its checksum", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => {
    for (let row = 0; row < 20_000; row++) db.set(`key${row}`, "v".repeat(60));
  });
  assert.equal(verify(path).checkpoint, "sound");
  using storeFiles = new StoreFiles(path, onProgress);
  const { index, checkpoint } = storeFiles.loadAsStoreWould();
  index.keys.put(utf8("key7"), 0, 4, 100, 62);
  const handle = storeFiles.folder.open("tessera.checkpoint", "write");
  const writer = new CheckpointWriter(handle, handle.size(), index.snapshot());
  Array.from(writer.writeBody(checkpoint));
  writer.writeHeader(checkpoint, checkpoint.fileId);
  handle.close();
  assert.match(verify(path).damage[0].problem, /disagrees with the journal/);
});
