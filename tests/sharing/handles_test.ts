// Several handles on one thread. They share nothing but the folder, as processes do.

import assert from "node:assert/strict";
import { LockedError, Store, WatchOverflowError } from "../../mod.ts";
import { denoHost } from "../../src/internal/machine/deno_host.ts";
import { openStore } from "../../src/store/store.ts";
import { namesIn, tempFolder } from "../support/folders.ts";
import { audit, BUSY, transfer } from "./bank.ts";
import { FOLLOWING, open, SHARED } from "./support.ts";

const journalsIn = (path) => namesIn(path).filter((name) => name.endsWith(".journal"));

/** Opens a shared store on the real host, with some of its calls replaced. */
function openWith(path, { fs, ...calls }, options = SHARED) {
  const host = { ...denoHost, ...calls, fs: { ...denoHost.fs, ...fs } };
  return openStore({ host }, path, options);
}

/** A handle on which one kind of call to a journal file fails, from `fail()` on. */
function openFailing(path, ...methods) {
  let isFailing = false;
  function openFile(name, mode) {
    const file = denoHost.fs.open(name, mode);
    for (const method of name.endsWith(".journal") ? methods : []) {
      const call = file[method].bind(file);
      file[method] = (...args) => {
        if (isFailing) throw Object.assign(new Error("the disk failed"), { code: "EIO" });
        return call(...args);
      };
    }
    return file;
  }
  return { db: openWith(path, { fs: { open: openFile } }), fail: () => isFailing = true };
}

Deno.test("two handles write in turn within one run of code", async () => {
  using folder = tempFolder();
  await using a = await open(folder.path, BUSY), b = await open(folder.path, BUSY);
  await Promise.all(Array.from({ length: 60 }, (_, n) => transfer(n % 3 ? a : b, n % 2)));
  assert.deepEqual([audit(a), audit(b)], [60, 60]);
});

Deno.test("a write inside another handle's transaction is refused at once", async () => {
  using folder = tempFolder();
  await using a = await open(folder.path), b = await open(folder.path, { lockTimeout: Infinity });
  let inner;
  await a.transaction(() => void (inner = b.set("b", 1), a.set("a", 1)));
  await assert.rejects(inner, { name: "LockedError", message: /another handle on this thread/ });
  assert.deepEqual([...b], [["a", 1]]);
});

Deno.test("shared writers and one that is not exclude each other, and a follower neither", async () => {
  using folder = tempFolder();
  await (await open(folder.path)).close();
  await using follower = await Store.open(folder.path, FOLLOWING);
  for (const shared of [true, false]) {
    await using db = await open(folder.path, { shared });
    await assert.rejects(open(folder.path, { shared: !shared }), LockedError);
    await db.set("shared", shared);
    assert.equal(follower.get("shared"), shared);
  }
});

Deno.test("a run of code sees one moment until it calls refresh", async () => {
  using folder = tempFolder();
  await using a = await open(folder.path), b = await open(folder.path);
  await using follower = await Store.open(folder.path, FOLLOWING);
  assert.equal(follower.size, 0);
  // The second write ends the first one's turn, which puts that in the file.
  const writes = [a.set("a", 1), b.set("b", 1)];
  assert.equal(follower.size, 0);
  follower.refresh();
  assert.equal(follower.get("a"), 1);
  await Promise.all(writes);
});

for (const shared of [true, false]) {
  Deno.test(`a watcher hears all of a ${shared ? "shared" : "lone"} writer that keeps compacting`, async () => {
    using folder = tempFolder();
    await using db = await open(folder.path, { shared });
    // Only a slow timer wakes it, so files come and go between two of its looks.
    const after = (delayMs, ...rest) => denoHost.after(Math.max(delayMs, 25), ...rest);
    await using follower = openWith(folder.path, { after, onFolderChange() {} }, FOLLOWING);
    const heard = Array.fromAsync(follower.watch({ limit: 12 }), ({ value }) => value);
    heard.catch(() => {});
    for (let count = 0; count < 12; count++) {
      await db.set("count", count);
      await db.compact({ exhaustive: true });
      assert.equal(journalsIn(folder.path).length, 1);
    }
    assert.deepEqual(await heard, [...Array(12).keys()]);
  });
}

Deno.test("a follower that slept while all its files were collected catches up", async () => {
  using folder = tempFolder();
  await using db = await open(folder.path);
  await Promise.all([db.set("kept", 0), db.set("deleted", 0)]);
  const asleep = { after: () => () => {}, onFolderChange() {} };
  await using follower = openWith(folder.path, asleep, { ...FOLLOWING, ramSize: 0 });
  using snapshot = follower.snapshot();
  const watcher = follower.watch();
  for (let count = 1; count <= 3; count++) {
    await (count === 2 ? db.delete("deleted") : db.set("count", count));
    await db.set("count", count);
    await db.compact({ exhaustive: true });
  }
  assert.deepEqual(Object.fromEntries(follower), { count: 3, kept: 0 });
  assert.deepEqual(Object.fromEntries(snapshot), { deleted: 0, kept: 0 });
  await assert.rejects(Array.fromAsync(watcher), WatchOverflowError);
});

Deno.test("a follower that had to close its newest file catches up once that is collected", async () => {
  using folder = tempFolder();
  await using db = await open(folder.path, { maxFileSize: 1024, durability: "relaxed" });
  const fill = (letter) =>
    Promise.all([..."abcdefgh"].map((key) => db.set(key, letter.repeat(600))));
  await fill("x");
  let openCount = 0;
  function openFew(name, mode) {
    if (!name.endsWith(".journal")) return denoHost.fs.open(name, mode);
    if (openCount === 4) throw Object.assign(new Error("no handles"), { code: "EMFILE" });
    const file = denoHost.fs.open(name, mode);
    const close = file.close.bind(file);
    openCount++;
    return Object.assign(file, { close: () => (openCount--, close()) });
  }
  const host = { fs: { open: openFew }, after: () => () => {} };
  await using follower = openWith(folder.path, host, { ...FOLLOWING, ramSize: 0 });
  assert.equal([...follower.values({ reverse: true })].length, 8);
  await fill("y");
  await db.compact({ exhaustive: true });
  assert.deepEqual([...follower], [...db]);
});

Deno.test("another writer removes the files that their collector did not", async () => {
  using folder = tempFolder();
  await using db = await open(folder.path);
  await using careless = openWith(folder.path, { fs: { remove: () => Promise.resolve() } });
  await Promise.all([careless.set("key", 1), careless.set("key", 2)]);
  await careless.compact({ exhaustive: true });
  assert.equal(journalsIn(folder.path).length, 2);
  await db.compact();
  assert.equal(journalsIn(folder.path).length, 1);
});

Deno.test("a handle whose sync failed writes no more and reads on, and the others go on", async () => {
  using folder = tempFolder();
  await using other = await open(folder.path);
  const { db, fail } = openFailing(folder.path, "sync", "syncNow");
  fail();
  await assert.rejects(db.set("key", 1), /the disk failed/);
  await other.set("key", 2);
  await assert.rejects(db.set("key", 3), /opened again/);
  assert.equal(db.get("key"), 2);
  await assert.rejects(db.close());
});

Deno.test("a handle whose write failed gives no stale answer", async () => {
  using folder = tempFolder();
  await using other = await open(folder.path);
  const { db, fail } = openFailing(folder.path, "writeAt");
  await db.set("key", 1);
  fail();
  await assert.rejects(db.set("lost", 1), /the disk failed/);
  assert.equal(db.get("key"), 1);
  await other.set("key", 2);
  assert.throws(() => db.get("key"), /Open the store again/);
  assert.deepEqual([...other], [["key", 2]]);
  await assert.rejects(db.close());
});

Deno.test("an expiry reaches every handle's watcher once", async () => {
  using folder = tempFolder();
  await using a = await open(folder.path), b = await open(folder.path);
  await using follower = await Store.open(folder.path, FOLLOWING);
  const watchers = [a, b, follower].map((db) => db.watch({ limit: 3 }));
  await a.set("brief", 1, { ttl: 20 });
  for (const watcher of watchers) {
    assert.equal((await watcher.next()).value.type, "set");
    assert.equal((await watcher.next()).value.type, "delete");
  }
  await b.set("last", 1);
  for (const watcher of watchers) assert.equal((await watcher.next()).value.key, "last");
});

Deno.test("a follower whose folder is swapped says so, and gives no old answer", async () => {
  using folder = tempFolder();
  const path = folder.join("store");
  await (await open(path)).close();
  await using asked = await Store.open(path, FOLLOWING);
  let [nowMs, wake] = [0, undefined];
  const clock = { monotonic: () => nowMs, after: (_, task) => (wake = task, () => {}) };
  await using idle = openWith(path, clock, FOLLOWING);
  Deno.renameSync(path, folder.join("old"));
  await (await open(path)).close();
  assert.throws(() => asked.refresh(), /the folder was moved/);
  nowMs += 1000;
  wake();
  for (const db of [asked, idle]) assert.throws(() => db.get("key"), /the folder was moved/);
});
