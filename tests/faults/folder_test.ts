// Other programs move, swap, restore and remove a store's files while it is open.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { codecs, LockedError, Store } from "../../mod.ts";
import { contentsOf, copyFolder, namesIn, tempFolder } from "../support/folders.ts";
import { runScript } from "../support/processes.ts";

const OPTIONS = { values: codecs.text, maxFileSize: 1024 };
const journalsIn = (path) => namesIn(path).filter((name) => name.endsWith(".journal"));
const remove = (path) => Deno.removeSync(path, { recursive: true });

/** Each is given the open store's path, and those of its backup and of an earlier copy of it. */
const MISHAPS = {
  "moved away": (path) => Deno.renameSync(path, `${path}.old`),
  removed: remove,
  "swapped for a backup"(path, backup) {
    Deno.renameSync(path, `${path}.old`);
    Deno.renameSync(backup, path);
  },
  "emptied and filled with a backup"(path, backup) {
    for (const name of namesIn(path)) remove(`${path}/${name}`);
    copyFolder(backup, path);
  },
  "overwritten with a backup": (path, backup) => copyFolder(backup, path),
  "overwritten with its earlier self": (path, _, earlier) => copyFolder(earlier, path),
  "robbed of its lock file": (path) => remove(`${path}/tessera.lock`),
  "robbed of its manifest": (path) => remove(`${path}/tessera.manifest`),
  "robbed of its oldest file": (path) => remove(`${path}/${journalsIn(path)[0]}`),
  "given a copy of its newest file"(path) {
    const newest = `${path}/${journalsIn(path).at(-1)}`;
    cpSync(newest, `${newest}.copy`);
    Deno.renameSync(`${newest}.copy`, newest);
  },
};

for (const [name, strike] of Object.entries(MISHAPS)) {
  Deno.test(`a store whose folder is ${name} refuses to write, and changes nothing`, async () => {
    for (const mode of [{}, { durability: "relaxed" }, { shared: true }]) {
      using folder = tempFolder();
      const [path, backup, earlier] = ["data", "backup", "earlier"].map((n) => folder.join(n));
      const db = await Store.open(path, { ...OPTIONS, ...mode });
      for (const key of "abcd") db.set(key, key.repeat(300));
      await db.flush();
      await db.backup(backup);
      copyFolder(path, earlier);
      await db.set("e", "later");
      strike(path, backup, earlier);
      const everything = () => namesIn(folder.path).map((name) => contentsOf(folder.join(name)));
      const before = everything();
      await assert.rejects(db.set("f", "f".repeat(800)), /(replaced|removed).* while it was open/);
      assert.equal(db.get("e"), "later");
      await db.close().catch(() => {});
      assert.deepEqual(everything(), before);
    }
  });
}

Deno.test("a store that is only closed after its link was repointed spares the other", async () => {
  using folder = tempFolder();
  const [blue, green, link] = ["blue", "green", "current"].map((name) => folder.join(name));
  for (const path of [blue, green]) await (await Store.open(path)).close();
  Deno.symlinkSync(blue, link);
  const db = await Store.open(link, OPTIONS);
  await db.set("a", "acknowledged");
  remove(link);
  Deno.symlinkSync(green, link);
  const before = contentsOf(green);
  await assert.rejects(db.close(), /the folder was moved, replaced or removed/);
  assert.deepEqual(contentsOf(green), before);
  await using again = await Store.open(blue, OPTIONS);
  assert.equal(again.get("a"), "acknowledged");
});

Deno.test("removing the lock file lets no second writer in", async () => {
  using folder = tempFolder();
  await using _db = await Store.open(folder.path);
  remove(folder.join("tessera.lock"));
  await assert.rejects(Store.open(folder.path), LockedError);
});

Deno.test("the lock is free after close, while child processes are being started", async () => {
  using folder = tempFolder();
  for (let round = 0; round < 20; round++) {
    const db = await Store.open(folder.path);
    const child = new Deno.Command("true").output();
    await db.close();
    await (await Store.open(folder.path)).close();
    assert.ok((await child).success);
  }
});

Deno.test("a file URL in a string is a URL, and a link needs permission on itself alone", async () => {
  using folder = tempFolder();
  const link = folder.join("a link");
  Deno.mkdirSync(folder.join("volume"));
  Deno.symlinkSync(folder.join("volume"), link);
  const { stdout, stderr } = await runScript(
    `for (const key of "ab") {
      await using db = await Store.open("${pathToFileURL(link)}");
      await db.set(key, new Uint8Array(1));
      console.log(db.size);
    }`,
    { flags: [`-R=${link}`, `-W=${link}`] },
  );
  assert.equal(stdout, "1\n2\n", stderr);
});

Deno.test("a name that is no path is refused, unless a store is there already", async () => {
  using folder = tempFolder();
  await (await Store.open(folder.join("~", "old"))).close();
  const { stdout } = await runScript(
    `for (const name of [":memory:", "~/new", "postgres://me:secret@db/shop", "~/old"]) {
      console.log(await Store.open(name).then(() => "opened", (error) => error.message));
    }`,
    { cwd: folder.path, flags: ["-RW"] },
  );
  assert.match(stdout, /Store.elastic.*\n.*full path.*\n.*it is a URL.*\nopened\n/);
  assert.doesNotMatch(stdout, /secret/);
  assert.deepEqual([namesIn(folder.path), namesIn(folder.join("~"))], [["~"], ["old"]]);
});

Deno.test("no new store or backup is made in another database's folder", async () => {
  for (const names of [["CURRENT", "MANIFEST-000002"], ["data.mdb", "lock.mdb"]]) {
    using folder = tempFolder();
    const [foreign, mixed] = [folder.join("foreign"), folder.join("mixed")];
    await (await Store.open(mixed)).close();
    Deno.mkdirSync(foreign);
    for (const name of names) {
      for (const path of [foreign, mixed]) Deno.writeTextFileSync(`${path}/${name}`, "");
    }
    await using db = await Store.open(mixed);
    await assert.rejects(Store.open(foreign), /(LevelDB|LMDB).*a folder of its own/);
    await assert.rejects(db.backup(foreign), /LevelDB|LMDB/);
    assert.deepEqual(namesIn(foreign), names);
  }
});

Deno.test("a collected file stays if a manifest that lists it has been restored", async () => {
  using folder = tempFolder();
  const db = await Store.open(folder.path, OPTIONS);
  for (const key of "abcdabcd") db.set(key, key.repeat(300));
  const snapshot = db.snapshot();
  for (const key of "abcd") db.set(key, key.repeat(300));
  await db.flush();
  const manifest = Deno.readFileSync(folder.join("tessera.manifest"));
  const listed = journalsIn(folder.path);
  // The snapshot holds its files back until the manifest is in place again.
  await db.compact();
  const kept = journalsIn(folder.path).filter((name) => listed.includes(name));
  Deno.writeFileSync(folder.join("tessera.manifest"), manifest);
  snapshot[Symbol.dispose]();
  await db.close().catch(() => {});
  assert.deepEqual(journalsIn(folder.path).filter((name) => listed.includes(name)), kept);
});
