// The checkpoint's pages: how few are read and written, and that no damage to one ever shows.

import assert from "node:assert/strict";
import { TesseraError } from "../../src/journal/mod.ts";
import { engineOf } from "../../src/store/store.ts";
import { CHECKPOINT, isJournal, MANIFEST, SimulatedFolder, withFile } from "./simulated.ts";

const KEY_COUNT = 300;
const HEADER_BYTES = 55;
const EAGER = { minCheckpointWork: 1024, maxLeafKeys: 4 };
/** Writes a checkpoint only at close, and then only after more than a few writes. */
const LAZY = { minCheckpointWork: 2 ** 20, maxLeafKeys: 4 };
const keyOf = (number) => `${number}`.padStart(3, "0");

/** A closed store whose checkpoint has over a hundred pages. Every third key has a deadline. */
async function pagedStore(options = {}, prepare = async (_db, _folder) => {}) {
  const folder = new SimulatedFolder();
  const db = folder.open({ ...options, tuning: EAGER });
  for (let number = 0; number < KEY_COUNT; number++) {
    db.set(keyOf(number), `value ${number}`.padEnd(60), number % 3 ? {} : { ttl: 1e9 + number });
  }
  await prepare(db, folder);
  const entries = [...db];
  await folder.run(db.close());
  return { contents: folder.contents, entries };
}

const { contents, entries } = await pagedStore();

/** Opens the store, and counts the calls on its checkpoint and on the draft by kind. */
function openCounted(folder, options) {
  const calls = { read: 0, write: 0, rename: 0 };
  const db = folder.open(options, (process) => {
    process.onCall = (kind, path) => void (path.includes(CHECKPOINT) && calls[kind]++);
  });
  return { db, calls };
}

/** Ways to lose the pages under an open store. */
const LOSSES = {
  overwritten(folder) {
    const file = folder.machine.disk.find(folder.pathOf(CHECKPOINT));
    file.change({ bytes: new Uint8Array(file.seen.length - 200), offset: HEADER_BYTES });
  },
  truncated: (folder) => folder.machine.disk.find(folder.pathOf(CHECKPOINT)).change({ length: 9 }),
  unreadable(folder) {
    folder.process.onCall = (kind, path) =>
      kind === "read" && path.endsWith(CHECKPOINT) ? "EIO" : undefined;
  },
};

/** Checks that the store opens from a checkpoint whose every page is sound. */
async function assertSound(folder, expected) {
  const db = folder.open({ readOnly: true });
  folder.process.onCall = (_, path) => isJournal(path) ? "EIO" : undefined;
  assert.ok(db.stats().recovery.usedCheckpoint);
  assert.deepEqual([...db.keys()], expected.map(([key]) => key));
  folder.process.onCall = () => {};
  assert.deepEqual([...db], expected);
  await folder.run(db.close());
}

Deno.test("an open and a get read a few pages", async () => {
  const folder = new SimulatedFolder(contents);
  const { db, calls } = openCounted(folder, { readOnly: true });
  assert.equal(db.get("151"), entries[151][1]);
  // The header, the size and the summary, then up to four branches and a leaf.
  assert.ok(calls.read <= 8);
  const { indexBytes } = db.stats();
  assert.deepEqual([...db], entries);
  assert.ok(db.stats().indexBytes > indexBytes);
  await folder.run(db.close());
});

Deno.test("short runs add a few pages now and then, and keep replay and the file short", async () => {
  const folder = new SimulatedFolder(contents);
  const expected = new Map(entries);
  const firstBytes = contents.get(CHECKPOINT).length;
  const runs = { idle: 0, adding: 0, replacing: 0 };
  for (let run = 0; run < 60; run++) {
    const { db, calls } = openCounted(folder, { tuning: { ...LAZY, minCheckpointWork: 2 ** 19 } });
    assert.ok(db.stats().recovery.replayedBytes < 400);
    const key = keyOf(run * 37 % KEY_COUNT);
    db.set(key, `run ${run}`);
    expected.set(key, `run ${run}`);
    await folder.run(db.close());
    runs[calls.rename > 0 ? "replacing" : calls.write > 0 ? "adding" : "idle"]++;
    assert.ok(folder.contents.get(CHECKPOINT).length < 2.2 * firstBytes);
  }
  assert.ok(runs.idle > runs.adding && runs.adding > 3 * runs.replacing && runs.replacing > 0);
  await assertSound(folder, [...expected]);
});

const USES = {
  "a get": (db) => db.get("151"),
  "a count": (db) => db.count({ gte: "100", lt: "200" }),
  "a scan under way"(db, lose) {
    const scan = db.entries({ reverse: true });
    const first = scan.next().value;
    lose();
    return [first, ...scan];
  },
  "a snapshot"(db, lose) {
    using snapshot = db.snapshot();
    db.delete("007");
    db.set("150", "new");
    lose();
    return [...snapshot];
  },
  "a snapshot of a cleared store"(db, lose) {
    using snapshot = db.snapshot();
    db.delete("007");
    db.clear();
    lose();
    return [snapshot.size, ...snapshot];
  },
  "a batch": (db) => void db.batch().delete("030").set("200", "new", { ttl: 5e8 }).commit(),
  "a clear": (db) => void db.clear({ gte: "100", lt: "200" }),
};

for (const [use, action] of Object.entries(USES)) {
  Deno.test(`${use} does not notice that pages are lost`, async () => {
    const outcomes = [];
    for (const loss of [() => {}, ...Object.values(LOSSES)]) {
      const folder = new SimulatedFolder(contents);
      const db = folder.open({ tuning: LAZY });
      const findFile = () => folder.machine.disk.find(folder.pathOf(CHECKPOINT));
      const original = findFile();
      if (action.length === 1) loss(folder);
      const result = action(db, () => loss(folder));
      const after = [...db];
      await folder.machine.clock.turns(3);
      // A writer takes away a checkpoint in which it has met damage. A clear leaves none to meet.
      assert.equal(findFile() !== original, outcomes.length > 0 && !use.includes("cleared"));
      folder.machine.clock.elapsedMs += 1e9 + 100;
      outcomes.push({ result, after, unexpired: db.size });
      folder.process.kill();
    }
    for (const outcome of outcomes) assert.deepEqual(outcome, outcomes[0]);
  });
}

Deno.test("a writer replaces a damaged checkpoint, and a reader leaves it", async () => {
  const damaged = contents.get(CHECKPOINT).with(2000, ~contents.get(CHECKPOINT)[2000]);
  const folder = new SimulatedFolder(withFile(contents, CHECKPOINT, damaged));
  assert.deepEqual(await folder.entries({ readOnly: true }), entries);
  assert.deepEqual(folder.contents.get(CHECKPOINT), damaged);
  assert.deepEqual(await folder.entries({ tuning: EAGER }), entries);
  await assertSound(folder, entries);
});

Deno.test("damage that the replay meets makes it start over", async () => {
  const folder = new SimulatedFolder(contents);
  const db = folder.open({ tuning: LAZY });
  await folder.run(db.delete("000"));
  const { liveBytes } = db.stats();
  folder.process.kill();
  const bytes = folder.contents.get(CHECKPOINT).fill(0, HEADER_BYTES, HEADER_BYTES + 20);
  const again = new SimulatedFolder(withFile(folder.contents, CHECKPOINT, bytes)).open();
  const { recovery, ...stats } = again.stats();
  assert.deepEqual([recovery.usedCheckpoint, stats.liveBytes], [false, liveBytes]);
  assert.deepEqual([...again], entries.slice(1));
});

Deno.test("a checkpoint that is removed under a writer is copied back, damaged or not", async () => {
  for (const isDamaged of [false, true]) {
    const folder = new SimulatedFolder(contents);
    const db = folder.open({ tuning: EAGER });
    db.set("000", "new");
    if (isDamaged) LOSSES.overwritten(folder);
    folder.machine.disk.move(folder.pathOf(CHECKPOINT));
    for (let count = 0; count < 30; count++) db.set("000", "new");
    await folder.run(db.close());
    await assertSound(folder, entries.with(0, ["000", "new"]));
  }
});

Deno.test("a reader keeps its pages while a writer adds to the file and replaces it", async () => {
  const folder = new SimulatedFolder(contents);
  const reader = folder.open({ readOnly: true });
  folder.process.onCall = (_, path) => isJournal(path) ? "EIO" : undefined;
  for (const count of [10, KEY_COUNT]) {
    const db = folder.open({ tuning: EAGER });
    for (let number = 0; number < count; number++) db.set(`${keyOf(number)}+`, "new");
    await folder.run(db.close());
    assert.equal(reader.count({ lt: keyOf(count - 1) }), count - 1);
  }
  assert.deepEqual([...reader.keys()], entries.map(([key]) => key));
});

Deno.test("a checkpoint that gives way to data is loaded first, and its handle closed", async () => {
  const folder = new SimulatedFolder(contents);
  const maxSize = 1.5 * [...contents.values()].reduce((sum, bytes) => sum + bytes.length, 0);
  const db = folder.open({ maxSize: Math.floor(maxSize), maxFileSize: 2048, tuning: LAZY });
  let count = 0;
  while (folder.contents.has(CHECKPOINT)) {
    await folder.run(db.set(`new${count++}`, "v".repeat(900)));
  }
  assert.ok(![...folder.process.handles].some(({ path }) => path.includes(CHECKPOINT)));
  folder.process.onCall = (kind) => kind === "read" ? "EIO" : undefined;
  assert.equal([...db.keys()].length, KEY_COUNT + count);
});

Deno.test("keys stay cleared when a page is lost after the clear was moved", async () => {
  const options = { maxFileSize: 4096, loadFactor: 0.01 };
  const store = await pagedStore(options, async (db, folder) => {
    // The clear ends up in a file of its own with one key, which has a page far from its range.
    for (let count = 0; count < 20; count++) db.set("zzz", "v".repeat(200));
    db.clear({ gte: "010", lt: "013" });
    for (let count = 0; count < 40; count++) db.set("zzz", "v".repeat(200));
    await folder.run(db.flush());
    db.set("zzy", "");
  });
  // The collector would have moved the clear before the checkpoint, were it not so sparing.
  const folder = new SimulatedFolder(store.contents);
  const db = folder.open({ ...options, loadFactor: 0.6, tuning: LAZY });
  await folder.run(db.compact());
  assert.ok(db.stats().flash.evacuatedFileCount > 0);
  LOSSES.overwritten(folder);
  assert.deepEqual([...db], store.entries);
});

/** Changes the first keys, collects their file and is killed. Checks that the next open is lazy. */
async function reopenedAfterCollection(minCheckpointWork, change) {
  const store = await pagedStore({ maxFileSize: 1024 });
  const folder = new SimulatedFolder(store.contents);
  const db = folder.open({ maxFileSize: 1024, tuning: { minCheckpointWork } });
  for (let number = 0; number < 8; number++) change(db, keyOf(number));
  await folder.run(db.compact());
  assert.ok(db.stats().flash.evacuatedFileCount > 0);
  const expected = [...db];
  folder.process.kill();
  const again = folder.open({ readOnly: true });
  const { recovery, indexBytes } = again.stats();
  assert.deepEqual([...again], expected);
  assert.ok(again.stats().indexBytes > 1.5 * indexBytes);
  return recovery;
}

Deno.test("an open after a file was collected loads only the pages of its keys", async () => {
  const overwrite = (db, key) => db.set(key, "new".padEnd(60));
  assert.ok((await reopenedAfterCollection(2 ** 14, overwrite)).replayedBytes > 0);
});

Deno.test("a checkpoint follows when deletes are collected, to spare the next open a search", async () => {
  const { replayedBytes } = await reopenedAfterCollection(1024, (db, key) => db.delete(key));
  assert.equal(replayedBytes, 0);
});

Deno.test("a close that blocks takes over from a checkpoint under way, at any step", async () => {
  for (const keyCount of [20, KEY_COUNT]) {
    for (let turns = 0; turns < 8; turns++) {
      const folder = new SimulatedFolder(contents);
      folder.machine.syncMs = 10;
      const db = folder.open({ tuning: { ...EAGER, minCheckpointWork: 64 } });
      for (let number = 0; number < keyCount; number++) db.set(keyOf(number), "new");
      const expected = [...db.entries({ lt: keyOf(keyCount) }), ...entries.slice(keyCount)];
      await folder.run(db.flush());
      await folder.machine.clock.turns(turns);
      engineOf(db).closeNow();
      const { process } = folder;
      assert.ok(![...process.handles].some(({ path }) => path.includes(CHECKPOINT)));
      const published = folder.contents;
      await folder.machine.clock.turns(20);
      assert.deepEqual([folder.contents, folder.machine.violations], [published, []]);
      assert.equal(process.handles.size, 0);
      assert.equal(folder.open({ readOnly: true }).stats().recovery.replayedBytes, 0);
      await assertSound(folder, expected);
    }
  }
});

Deno.test("with the journal unreadable too, a write is refused whole and can be retried", async () => {
  const folder = new SimulatedFolder(contents);
  const db = folder.open({ tuning: LAZY });
  db.get("000");
  folder.process.onCall = (kind) => kind === "read" ? "EIO" : undefined;
  const commit = () => db.batch().delete("000").delete("299").commit();
  assert.throws(() => db.get("299"), TesseraError);
  await assert.rejects(async () => await commit(), TesseraError);
  await assert.rejects(async () => await db.clear(), TesseraError);
  await folder.run(db.transaction(() => assert.throws(() => db.clear(), TesseraError)));
  folder.process.onCall = () => {};
  assert.deepEqual([...db], entries);
  await folder.run(commit());
  assert.deepEqual([...db], entries.slice(1, -1));
});

Deno.test("the collector's moves do not lengthen a checkpoint's steps", async () => {
  const folder = new SimulatedFolder();
  const db = folder.open();
  const key = (number) => `${number}`.padEnd(100, ".");
  for (let number = 0; number < 20_000; number++) db.set(key(number), "v".repeat(200));
  for (let number = 0; number < 20_000; number += 2) db.delete(key(number));
  const { clock } = folder.machine;
  const turns = [];
  const runNext = clock.runNext.bind(clock);
  clock.runNext = () => (turns.push({ pages: 0, moves: 0 }), runNext());
  folder.process.onCall = (kind, path) => {
    if (kind !== "write" || turns.length === 0 || path.includes(MANIFEST)) return;
    turns.at(-1)[isJournal(path) ? "moves" : "pages"]++;
  };
  await folder.run(db.compact());
  const hasPages = ({ pages }) => pages > 0;
  const [first, last] = [turns.findIndex(hasPages), turns.findLastIndex(hasPages)];
  assert.ok(turns.slice(first, last).some(({ moves }) => moves > 0), "The two did not overlap");
  // The last step writes the header too.
  assert.ok(Math.max(...turns.map(({ pages }) => pages)) <= 2);
  await folder.run(db.close());
});
