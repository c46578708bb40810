// What the store and the simulated disk take for granted about Deno's files.

import assert from "node:assert/strict";
import { mock } from "node:test";
import { denoHost } from "../../src/internal/machine/deno_host.ts";
import { namesIn, tempFolder } from "../support/folders.ts";

const { fs } = denoHost;

function readAll(file) {
  const bytes = new Uint8Array(file.size());
  assert.equal(file.readAt(bytes, 0), bytes.length);
  return [...bytes];
}

Deno.test("a file is written where it is told to be, and reads as 0 bytes at its end", () => {
  using folder = tempFolder();
  const file = fs.open(folder.join("file"), "create");
  file.writeAt(Uint8Array.of(1, 2, 3, 4), 0);
  file.writeAt(Uint8Array.of(9), 1);
  file.truncate(3);
  file.writeAt(Uint8Array.of(7), 4);
  assert.deepEqual(readAll(file), [1, 9, 3, 0, 7]);
  assert.equal(file.readAt(new Uint8Array(8), 3), 2);
  assert.equal(file.readAt(new Uint8Array(8), 5), 0);
  file.close();
});

Deno.test("a handle may be written, synced and closed while it syncs in the background", async () => {
  using folder = tempFolder();
  const file = fs.open(folder.join("file"), "create");
  file.writeAt(Uint8Array.of(1), 0);
  const syncs = [file.sync(), file.sync()];
  file.writeAt(Uint8Array.of(2), 1);
  file.syncNow();
  file.close();
  await Promise.all(syncs);
  assert.deepEqual([...Deno.readFileSync(folder.join("file"))], [1, 2]);
});

Deno.test("a lock belongs to its handle, and ends with it", () => {
  using folder = tempFolder();
  const [first, second, third] = [1, 2, 3].map(() => fs.open(folder.join("lock"), "ensure"));
  assert.deepEqual([first.tryLock(), second.tryLock()], [true, false]);
  second.close();
  assert.equal(third.tryLock(), false);
  first.close();
  assert.equal(third.tryLock(), true);
  third.close();
});

Deno.test("an open file can be replaced or removed, and stays readable", async () => {
  using folder = tempFolder();
  const files = ["old", "new"].map((name, index) => {
    Deno.writeFileSync(folder.join(name), Uint8Array.of(index));
    return fs.open(folder.join(name), "read");
  });
  fs.renameNow(folder.join("new"), folder.join("old"));
  await fs.remove(folder.join("old"));
  assert.deepEqual(files.map(readAll), [[0], [1]]);
  for (const file of files) file.close();
  assert.deepEqual(namesIn(folder.path), []);
});

Deno.test("errors carry their POSIX code", () => {
  using folder = tempFolder();
  const path = folder.join("file");
  assert.throws(() => fs.open(path, "write"), { code: "ENOENT" });
  assert.throws(() => fs.removeNow(path), { code: "ENOENT" });
  assert.throws(() => fs.list(path), { code: "ENOENT" });
  fs.open(path, "create").close();
  assert.throws(() => fs.open(path, "create"), { code: "EEXIST" });
});

Deno.test("making a folder syncs its parent, also if it was there but empty", {
  ignore: Deno.build.os === "windows",
}, () => {
  using folder = tempFolder();
  const syncs = mock.method(Deno.FsFile.prototype, "syncSync");
  const isSynced = () => {
    syncs.mock.resetCalls();
    fs.makeFolder(folder.join("store"));
    return syncs.mock.callCount() > 0;
  };
  try {
    assert.deepEqual([isSynced(), isSynced()], [true, true]);
    Deno.writeTextFileSync(folder.join("store", "file"), "");
    assert.equal(isSynced(), false);
  } finally {
    syncs.mock.restore();
  }
});
