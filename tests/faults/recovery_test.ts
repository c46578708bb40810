// What a store finds when it opens after a crash or a failure.

import assert from "node:assert/strict";
import { basename } from "node:path";
import { JournalFullError, TesseraError } from "../../src/journal/mod.ts";
import { codecs, Store } from "../../src/store/mod.ts";
import { openOn } from "../simulation/life.ts";
import { Process } from "../simulation/process.ts";
import { contentsOf, tempFolder } from "../support/folders.ts";
import { CHECKPOINT, isJournal, SimulatedFolder, smallStore, withFile } from "./simulated.ts";

const FIRST = "tessera-00000001.journal";
const SECOND = "tessera-00000002.journal";
const ACKNOWLEDGED = [["a", "acknowledged"]];

/** A store with one acknowledged write, and then three that were written but never synced. */
async function withUnsyncedTail({ closesFirst = false } = {}) {
  const folder = new SimulatedFolder();
  let db = folder.open({ durability: "relaxed", maxFileSize: 1024 });
  db.set(...ACKNOWLEDGED[0]);
  await folder.run(closesFirst ? db.close() : db.flush());
  if (closesFirst) db = folder.open({ durability: "relaxed" });
  const start = db.stats().diskBytes;
  for (const key of "xyz") await folder.run(db.set(key, "unsynced"));
  const { contents } = folder;
  return { contents, start, bytes: contents.get(FIRST).subarray(0, db.stats().diskBytes) };
}

/** Fails the calls that `isHit` picks. */
const failing = (isHit, code = "EIO") => (kind, path) => isHit(kind, path) ? code : undefined;

const TEARS = {
  zeros: (bytes, start) => bytes.fill(0, start),
  garbage: (bytes, start) => bytes.map((byte, at) => at < start ? byte : Math.imul(at, at) >> 2),
  "a hole": (bytes, start) => bytes.fill(0, start + 8, start + 30),
  "half a commit": (bytes, start) => bytes.subarray(0, start + 30),
};

for (const [name, tear] of Object.entries(TEARS)) {
  Deno.test(`with ${name} in the unsynced tail, a store opens with every acknowledged write`, async () => {
    const { contents, start, bytes } = await withUnsyncedTail();
    const torn = tear(bytes, start);
    const folder = new SimulatedFolder(withFile(contents, FIRST, torn));
    const db = folder.open();
    assert.deepEqual([...db], ACKNOWLEDGED);
    const kept = db.stats().recovery.tornTails
      .map(({ file, offset, keptIn }) => [file, offset, folder.contents.get(basename(keptIn))]);
    assert.deepEqual(
      kept,
      name === "zeros" ? [] : [[folder.pathOf(FIRST), start, torn.slice(start)]],
    );
    await folder.run(db.set("b", "later"));
    folder.cutPower();
    assert.deepEqual(await folder.entries(), [...ACKNOWLEDGED, ["b", "later"]]);
  });
}

Deno.test("with a newest file of length 0, a store opens and can use that number", async () => {
  const { contents, start, bytes } = await withUnsyncedTail();
  const cut = withFile(contents, FIRST, bytes.subarray(0, start));
  const folder = new SimulatedFolder(withFile(cut, SECOND, new Uint8Array(0)));
  const db = folder.open({ maxFileSize: 256 });
  const later = ["b", "v".repeat(120)];
  await folder.run(db.set(...later));
  assert.ok(folder.contents.get(SECOND).length > 0);
  folder.cutPower();
  assert.deepEqual(await folder.entries(), [...ACKNOWLEDGED, later]);
});

Deno.test("commits that were cut stay cut, though the recovery that cut them was killed", async () => {
  const { contents, start, bytes } = await withUnsyncedTail({ closesFirst: true });
  const torn = withFile(contents, FIRST, TEARS["a hole"](bytes, start));
  for (let seed = 1; seed <= 40; seed++) {
    const folder = new SimulatedFolder(torn, seed);
    const killAtSync = (process) =>
      process.onCall = (kind, path) => void (kind === "sync" && isJournal(path) && process.kill());
    assert.throws(() => folder.open({}, killAtSync));
    // As long as the commit that was lost, so that the cut ones would follow on from it.
    await folder.run(folder.open({ durability: "relaxed" }).set("w", "unsynced"));
    folder.cutPower();
    assert.deepEqual((await folder.entries()).filter(([key]) => key !== "w"), ACKNOWLEDGED);
  }
});

Deno.test("after a write fails in mid-batch, no later batch is acknowledged behind it", async () => {
  const folder = new SimulatedFolder();
  const db = folder.open({ maxFileSize: 512 });
  const commit = (keys) =>
    folder.run(
      [...keys].reduce((batch, key) => batch.set(key, key.repeat(200)), db.batch()).commit(),
    );
  await commit("ab");
  let writeCount = 0;
  folder.process.onCall = failing((kind) => kind === "write" && ++writeCount === 3);
  await assert.rejects(commit("cdefgh"), TesseraError);
  await assert.rejects(commit("ij"), /no more writes until it is opened again/);
  await assert.rejects(folder.run(db.close()), TesseraError);
  assert.deepEqual((await folder.entries()).map(([key]) => key), ["a", "b"]);
});

Deno.test("after a failed sync the store does not retry, and a reopen writes the pages again", async () => {
  for (let seed = 1; seed <= 10; seed++) {
    const folder = new SimulatedFolder(undefined, seed);
    const db = folder.open();
    await folder.run(db.set("a", "1"));
    let syncCount = 0;
    folder.process.onCall = failing((kind) => kind === "sync" && ++syncCount === 1);
    await assert.rejects(folder.run(db.set("b", "2")), TesseraError);
    await assert.rejects(folder.run(db.set("c", "3")), TesseraError);
    assert.equal(db.get("a"), "1");
    await assert.rejects(folder.run(db.close()), TesseraError);
    assert.equal(syncCount, 1);
    await folder.run(folder.open().set("d", "4"));
    folder.cutPower();
    assert.deepEqual(await folder.entries(), [["a", "1"], ["b", "2"], ["d", "4"]]);
  }
});

Deno.test("a full disk is a JournalFullError, reads go on, and room makes it writable", async () => {
  const folder = new SimulatedFolder();
  const { disk } = folder.machine;
  let db = folder.open();
  await folder.run(db.set(...ACKNOWLEDGED[0]));
  disk.capacityBytes = disk.usedBytes + 100;
  await assert.rejects(folder.run(db.set("b", "v".repeat(100_000))), JournalFullError);
  assert.equal(db.get("a"), "acknowledged");
  await assert.rejects(folder.run(db.close()), JournalFullError);
  db = folder.open();
  assert.deepEqual([...db], ACKNOWLEDGED);
  // There is no room to keep what the failed write left, so it is cut and only reported.
  assert.deepEqual(db.stats().recovery.tornTails.map(({ keptIn }) => keptIn), [undefined]);
  await assert.rejects(folder.run(db.set("b", "v".repeat(100_000))), JournalFullError);
  await assert.rejects(folder.run(db.close()), JournalFullError);
  disk.capacityBytes = Infinity;
  await folder.run(folder.open().set("b", "2"));
  folder.cutPower();
  assert.deepEqual(await folder.entries(), [...ACKNOWLEDGED, ["b", "2"]]);
});

Deno.test("a checkpoint that is missing, truncated, older or newer changes nothing", async () => {
  const older = await smallStore();
  /** The store after more writes, which go on from the older one. */
  async function grown(value, seed) {
    const folder = new SimulatedFolder(older.contents, seed);
    const db = folder.open({ tuning: { minCheckpointWork: 1 } });
    for (const key of "afpqrs") db.set(key, value);
    db.delete("g");
    const entries = [...db];
    await folder.run(db.close());
    return { contents: folder.contents, entries };
  }
  const [newer, sibling] = [await grown("newer", 2), await grown("other", 3)];
  const checkpointOf = ({ contents }) => contents.get(CHECKPOINT);
  for (
    const [store, checkpoint, isUsed] of [
      [newer, checkpointOf(newer), true],
      [newer, undefined, false],
      [newer, checkpointOf(newer).subarray(0, -1), false],
      [newer, checkpointOf(older), true],
      [older, checkpointOf(newer), false],
      [newer, checkpointOf(sibling), false],
    ]
  ) {
    const db = new SimulatedFolder(withFile(store.contents, CHECKPOINT, checkpoint)).open();
    assert.deepEqual([[...db], db.stats().recovery.usedCheckpoint], [store.entries, isUsed]);
  }
});

Deno.test("an open that fails halfway leaves no handle or lock, and a retry works", async () => {
  const { contents, start, bytes } = await withUnsyncedTail();
  const torn = withFile(contents, FIRST, TEARS.garbage(bytes, start));
  const healthy = new SimulatedFolder(torn);
  healthy.open();
  for (let at = 1; at <= healthy.process.callCount; at++) {
    const folder = new SimulatedFolder(torn);
    const failFrom = (process) => process.onCall = failing(() => process.callCount >= at);
    assert.throws(() => folder.open({}, failFrom), { message: /simulated EIO/ });
    assert.equal(folder.process.handles.size, 0);
    assert.deepEqual(await folder.entries(), ACKNOWLEDGED);
  }
});

Deno.test("files that are not ours are ignored and never deleted", async () => {
  using folder = tempFolder();
  const names = ["notes.txt", "tessera-1.journal", `${FIRST}.bak`, "tessera.manifest.old"];
  for (const name of names) Deno.writeTextFileSync(folder.join(name), name);
  const foreign = contentsOf(folder.path);
  Deno.mkdirSync(folder.join("photos"));
  for (const value of ["first", "second"]) {
    await using db = await Store.open(folder.path, { values: codecs.text });
    db.clear();
    db.set("key", value);
    await db.compact({ exhaustive: true });
    assert.deepEqual([...db], [["key", value]]);
  }
  Deno.removeSync(folder.join("photos"));
  for (const [name, bytes] of foreign) {
    assert.deepEqual(Deno.readFileSync(folder.join(name)), bytes);
  }
});

Deno.test("a journal file of another store is never deleted or written over", async () => {
  const other = new SimulatedFolder(undefined, 99);
  const db = other.open({ maxFileSize: 256 });
  for (const key of "abcdefgh") await other.run(db.set(key, key.repeat(100)));
  const { contents, entries } = await smallStore();
  const [name, bytes] = [...other.contents].findLast(([name]) => isJournal(name));
  assert.ok(!contents.has(name));
  const folder = new SimulatedFolder(withFile(contents, name, bytes));
  assert.deepEqual(await folder.entries(), entries);
  assert.ok([...folder.contents.values()].some((kept) => kept.toHex() === bytes.toHex()));
});

Deno.test("a backup gets handles from its store when the process has none left", async () => {
  const folder = new SimulatedFolder();
  const db = folder.open({ maxFileSize: 256 });
  for (let number = 0; number < 30; number++) db.set(`${number}`, "v".repeat(100));
  await folder.run(db.flush());
  folder.process.maxHandles = folder.process.handles.size;
  await folder.run(db.backup(folder.pathOf("backup")));
  assert.deepEqual([...openOn(new Process(folder.machine), folder.pathOf("backup"))], [...db]);
});

Deno.test("a failed write that another process has cut off is not reported as damage", async () => {
  const folder = new SimulatedFolder();
  const options = { shared: true, maxFileSize: 1024 };
  const db = folder.open(options);
  await folder.run(db.set("a", "acknowledged"));
  // The first file gets its part of the commit, and the second cannot be made.
  folder.process.onCall = (kind, path) =>
    kind === "open" && /02\.journal$/.test(path) ? "EIO" : undefined;
  const batch = db.batch();
  for (const key of "bcde") batch.set(key, key.repeat(400));
  await assert.rejects(folder.run(batch.commit()), /simulated EIO/);
  const snapshot = db.snapshot();
  assert.deepEqual(await folder.entries(options), [["a", "acknowledged"]]);
  assert.equal(snapshot.get("a"), "acknowledged");
  assert.throws(() => snapshot.get("b"), { name: "TesseraError", message: /has undone it since/ });
});
