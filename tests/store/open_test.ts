import assert from "node:assert/strict";
import { mock } from "node:test";
import { pathToFileURL } from "node:url";
import { codecs, Store, TesseraError } from "../../mod.ts";
import { ColumnTree } from "../../src/radix_map/tree/column_tree.ts";
import { contentsOf, copyFolder, namesIn, tempFolder } from "../support/folders.ts";
import { runScript } from "../support/processes.ts";
import { until } from "../support/waiting.ts";

const TEXT = { values: codecs.text };

async function load(db, count, value = "v".repeat(100)) {
  for (let index = 0; index < count; index++) db.set(`key${index}`, value);
  await db.flush();
}

Deno.test("Store.open() creates its folders, takes a URL, and finds the data again", async () => {
  using folder = tempFolder();
  const path = folder.join("a b", "ü");
  {
    await using db = await Store.open(path, TEXT);
    db.set("unawaited", "kept");
  }
  await using db = await Store.open(pathToFileURL(path), { ...TEXT, create: false });
  assert.deepEqual([...db], [["unawaited", "kept"]]);
  assert.deepEqual(db.stats().recovery.tornTails, []);
});

Deno.test("Store.open() names a bad option, and creates nothing", async () => {
  using folder = tempFolder();
  const bad = {
    ramsize: 1,
    ramSize: "lots",
    maxSize: 10,
    maxFileSize: "5GiB",
    maxValueSize: -1,
    loadFactor: 1,
    durability: "fast",
    readOnly: "yes",
    create: 0,
    keys: "text",
    values: null,
  };
  for (const [name, value] of Object.entries(bad)) {
    await assert.rejects(Store.open(folder.join("store"), { [name]: value }), RegExp(`"${name}"`));
  }
  await assert.rejects(Store.open(folder.join("store"), null), /must be an object/);
  assert.deepEqual(namesIn(folder.path), []);
});

Deno.test("Store.open() names what is wrong with a folder, and leaves it as it was", async () => {
  using folder = tempFolder();
  Deno.writeTextFileSync(folder.join("file"), "mine");
  await assert.rejects(Store.open(""), TypeError);
  await assert.rejects(Store.open(), TypeError);
  await assert.rejects(Store.open(folder.join("file")), /not a folder/);
  await assert.rejects(Store.open(folder.join("file", "below")), /not a folder/);
  for (const options of [{ create: false }, { readOnly: true }]) {
    await assert.rejects(Store.open(folder.join("none"), options), /does not exist/);
    await assert.rejects(Store.open(folder.path, options), /holds no store/);
  }
  assert.deepEqual(namesIn(folder.path), ["file"]);
});

Deno.test("a record that no file can hold is a RangeError that names maxFileSize", async () => {
  using folder = tempFolder();
  await using db = await Store.open(folder.path, { maxFileSize: "4KiB" });
  assert.throws(() => db.set("k", new Uint8Array(4096)), /RangeError.*maxFileSize/);
  assert.throws(() => db.batch().set("k", new Uint8Array(4096)), /RangeError.*maxFileSize/);
});

Deno.test("a batch may be far larger than a file", async () => {
  using folder = tempFolder();
  const options = { ...TEXT, maxFileSize: "4KiB" };
  {
    await using db = await Store.open(folder.path, options);
    const batch = db.batch();
    for (let index = 0; index < 1000; index++) batch.set(`key${index}`, "v".repeat(100));
    await batch.commit();
  }
  for (const bytes of contentsOf(folder.path).entries().filter(([name]) => /journal/.test(name))) {
    assert.ok(bytes[1].length <= 4096);
  }
  await using db = await Store.open(folder.path, options);
  assert.equal(db.values().filter((value) => value.length === 100).toArray().length, 1000);
});

Deno.test("Store.open() replays only what follows the checkpoint, after a crash too", async () => {
  using folder = tempFolder();
  const db = await Store.open(folder.join("store"), TEXT);
  await load(db, 40_000);
  await until(() => namesIn(folder.join("store")).includes("tessera.checkpoint"));
  await db.set("late", "write");
  copyFolder(folder.join("store"), folder.join("crashed"));
  await db.close();

  for (const name of ["store", "crashed"]) {
    await using reopened = await Store.open(folder.join(name), TEXT);
    const { usedCheckpoint, replayedBytes } = reopened.stats().recovery;
    assert.deepEqual([usedCheckpoint, reopened.size, reopened.get("late")], [
      true,
      40_001,
      "write",
    ]);
    assert.ok(replayedBytes < 1000);
  }
});

Deno.test("a read-only store keeps its moment while the writer collects its files", async () => {
  using folder = tempFolder();
  await using writer = await Store.open(folder.path, { ...TEXT, maxFileSize: "4KiB" });
  await load(writer, 3000, "old".repeat(30));
  await using reader = await Store.open(folder.path, { ...TEXT, readOnly: true, ramSize: 0 });
  await load(writer, 3000, "new");
  await writer.compact({ exhaustive: true });
  assert.deepEqual(new Set(reader.values()), new Set(["old".repeat(30)]));
  assert.equal(reader.size, 3000);
});

Deno.test("a read-only store refuses writes and changes no byte", async () => {
  using folder = tempFolder();
  {
    await using db = await Store.open(folder.join("store"), TEXT);
    await db.set("gone", "v", { ttl: 1 });
    await db.set("k", "v");
    copyFolder(folder.join("store"), folder.join("crashed"));
  }
  const before = contentsOf(folder.join("crashed"));
  {
    await using db = await Store.open(folder.join("crashed"), { ...TEXT, readOnly: true });
    for (const write of [() => db.set("k", ""), () => db.delete("k"), () => db.clear()]) {
      assert.throws(write, /read-only/);
    }
    await assert.rejects(db.compact(), TesseraError);
    await until(() => db.size === 1);
    await db.backup(folder.join("copy"));
  }
  assert.deepEqual(contentsOf(folder.join("crashed")), before);
});

Deno.test("the RAM tier stays within ramSize, and spares the file a second read", async () => {
  using folder = tempFolder();
  {
    await using db = await Store.open(folder.path, { ...TEXT, ramSize: "256KiB" });
    await load(db, 20_000);
    for (const value of db.values()) assert.equal(value.length, 100);
    assert.ok(db.stats().ramBytes <= 256 * 1024);
  }
  await using db = await Store.open(folder.path, TEXT);
  const before = [...db];
  for (const name of namesIn(folder.path)) Deno.truncateSync(folder.join(name));
  assert.deepEqual([...db], before);
});

Deno.test("a program needs permission for the store's folder and nothing else", async () => {
  using folder = tempFolder();
  const script = `
    const db = await Store.open("./data", { values: codecs.structured() });
    await db.set("k", new Map([[1, 2]]), { ttl: 600000 });
    await db.compact({ exhaustive: true });
    console.log(db.get("k").get(1));
    await db.close();`;
  const run = (flags) => runScript(script, { cwd: folder.path, flags });
  const flags = ["--allow-read=./data", "--allow-write=./data"];
  assert.deepEqual(await run(flags), { code: 0, stdout: "2\n", stderr: "" });
  assert.deepEqual(await run(flags), { code: 0, stdout: "2\n", stderr: "" });
  assert.match((await run(flags.slice(0, 1))).stderr, /--allow-write/);
  const reader = `console.log((await Store.open("./data", { readOnly: true })).size)`;
  const result = await runScript(reader, { cwd: folder.path, flags: flags.slice(0, 1) });
  assert.equal(result.stdout, "1\n");
});

Deno.test("pending writes keep the process alive, and an idle store does not", async () => {
  using folder = tempFolder();
  for (const durability of ["sync", "relaxed"]) {
    const script = `
      const db = await Store.open("${durability}", { values: codecs.text, durability: "${durability}" });
      db.watch().next();
      db.set("k", "unawaited", { ttl: 3600000 });`;
    assert.equal((await runScript(script, { cwd: folder.path, flags: ["-RW"] })).code, 0);
    await using db = await Store.open(folder.join(durability), TEXT);
    assert.equal(db.get("k"), "unawaited");
  }
});

Deno.test("a store whose index cannot grow stops writing, and reopens as it last was", async () => {
  using folder = tempFolder();
  const db = await Store.open(folder.path, TEXT);
  await db.set("kept", "v");
  const batch = db.batch().set("first", "v").set("second", "v");
  const put = mock.method(ColumnTree.prototype, "put");
  put.mock.mockImplementationOnce(() => {
    throw new RangeError("Array buffer allocation failed");
  }, 1);
  const committed = batch.commit();
  put.mock.restore();
  await assert.rejects(committed, /allocation failed/);
  await assert.rejects(db.set("later", "v"), /no more writes/);
  await assert.rejects(db.close(), /allocation failed/);
  await using reopened = await Store.open(folder.path, TEXT);
  assert.deepEqual([...reopened.keys()], ["kept"]);
});

Deno.test("an error names a promise or a Date that was given by mistake", async () => {
  await using db = await Store.elastic({ values: codecs.text });
  assert.throws(() => db.get(Promise.resolve("a")), /a promise/);
  assert.throws(() => db.set("a", "1", { expiresAt: new Date() }), /a Date/);
});
