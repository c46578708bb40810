// The copy in `directory`: whose it is, and what becomes of it when history is gone.

import assert from "node:assert/strict";
import { codecs, LockedError, Store } from "../../mod.ts";
import { UnavailableError } from "../../src/postgres/mod.ts";
import { turn, until } from "../support/waiting.ts";
import { Application } from "./application.ts";
import { take, test } from "./fixture.ts";
import { urlOf } from "./servers.ts";

async function load(db, count, value) {
  for (let index = 0; index < count; index++) db.set(`key/${index}`, value);
  await db.flush();
}

test("copies: reads go on while PostgreSQL is away, also after a restart", async ({ open, proxy, folder }) => {
  const network = proxy();
  const options = { at: network.url, directory: folder.path, timeout: 600 };
  const first = await open(options);
  await first.set("a", 1);
  network.goDown();
  await until(() => !first.stats().connected);
  const { upToDateAt } = first.stats();
  await first.close();
  await (await open()).set("b", 2);

  const db = await open(options);
  assert.deepEqual([[...db], db.stats().connected, db.stats().upToDateAt], [
    [["a", 1]],
    false,
    upToDateAt,
  ]);
  await Promise.all(
    [db.set("c", 3), db.refresh()].map((each) => assert.rejects(each, UnavailableError)),
  );
  network.isDown = false;
  await until(() => db.stats().connected);
  assert.deepEqual([[...db], db.stats().fetchedCount], [[["a", 1], ["b", 2]], 1]);
});

test("copies: a restore is noticed though the versions have caught up", async ({ open, backup, folder }) => {
  const writer = await open();
  await writer.set("kept", 1);
  const restore = backup();
  await writer.set("lost", 1);
  for (const name of ["level", "behind"]) {
    await (await open({ directory: folder.join(name) })).close();
  }
  restore();
  for (const name of ["level", "behind"]) {
    await writer.set(name, 1);
    const db = await open({ directory: folder.join(name) });
    assert.deepEqual([[...db], db.stats().rebuildCount, db.has("lost")], [[...writer], 1, false]);
  }
});

test("copies: reads stay whole during a rebuild, and watchers hear the difference", async ({ open, proxy, sql }) => {
  const [network, writer] = [proxy(), await open()];
  writer.set("gone", 0);
  writer.set("same", 0);
  await load(writer, 5000, 1);
  const db = await open({ at: network.url });
  const [watcher, scan] = [db.watch({ lt: "key" }), db.keys({ gte: "same" })];
  using before = db.snapshot();
  network.goDown();
  writer.delete("gone");
  writer.set("fresh", 0);
  await load(writer, 5000, 2);
  await sql("DELETE FROM tessera_commits");
  network.isDown = false;
  while (db.stats().rebuildCount === 0) {
    assert.deepEqual(new Set(db.values({ prefix: "key/" })), new Set([db.has("gone") ? 1 : 2]));
    await turn();
  }
  assert.deepEqual([...db], [...writer]);
  assert.deepEqual(await take(watcher, 2), ["-gone", "fresh=0"]);
  assert.deepEqual([before.get("key/1"), [...scan]], [1, ["same"]]);
});

test("copies: a first copy is one moment, while others write", async ({ open }) => {
  const writer = await open();
  await load(writer, 20_000, 0);
  let isCopied = false;
  const writes = (async () => {
    for (let round = 1; !isCopied; round++) {
      await writer.batch().set("key/0", round).set("key/9999", round).delete(`key/${round}`)
        .commit();
    }
  })();
  const db = await open();
  isCopied = true;
  assert.deepEqual([db.get("key/9999"), db.size], [db.get("key/0"), 20_000 - db.get("key/0")]);
  await writes;
  await db.refresh();
  assert.deepEqual([...db], [...writer]);
});

test("copies: a first copy that a kill cut short is never shown", async ({ open, proxy, folder, use }) => {
  const [network, writer] = [proxy(), await open()];
  await load(writer, 20_000, "x".repeat(100));
  network.limitBytes = 2_000_000;
  const application = use(new Application(network.url, { directory: folder.path }));
  await until(async () => {
    await using partial = await Store.open(folder.path, { readOnly: true }).catch(() => undefined);
    return partial?.size > 1000;
  });
  await application.kill();
  network.goDown();
  await assert.rejects(
    open({ at: network.url, directory: folder.path, timeout: 200 }),
    UnavailableError,
  );
  await writer.clear({ lt: "key/2" });
  assert.deepEqual([...await open({ directory: folder.path })], [...writer]);
});

test("copies: a folder that is another's is refused, and keeps what it has", async ({ open, folder }) => {
  const directory = folder.join("copy");
  const db = await open({ directory, name: "shop", prefix: "a" });
  await db.set("a", 1);
  await assert.rejects(open({ directory, name: "shop", prefix: "a" }), LockedError);
  await db.close();
  await assert.rejects(open({ directory, prefix: "a" }), /a copy of the store named "shop"/);
  await assert.rejects(open({ directory, name: "shop" }), /a copy with another prefix/);
  assert.equal((await open({ directory, name: "shop", prefix: "a" })).stats().fetchedCount, 0);

  const plain = await Store.open(folder.join("plain"), { values: codecs.json() });
  plain.set("mine", 1);
  await plain.close();
  await assert.rejects(open({ directory: folder.join("plain") }), /not a replica's copy/);
  await using again = await Store.open(folder.join("plain"), { values: codecs.json() });
  assert.deepEqual([...again], [["mine", 1]]);
});

test("copies: a copy of another database is rebuilt", async ({ open, folder, server }) => {
  const first = await open({ directory: folder.path });
  await first.set("first", 1);
  await first.close();
  const at = urlOf(server.port, await server.createDatabase());
  await (await open({ at })).set("second", 2);
  assert.deepEqual([...await open({ at, directory: folder.path })], [["second", 2]]);
});

test("copies: tables that were dropped are made again only on demand", async ({ open, sql }) => {
  const db = await open();
  await db.set("old", 1);
  await sql("DROP TABLE tessera_format, tessera_stores, tessera_entries, tessera_commits");
  await until(() => /no longer has the store/.test(db.stats().lastError));
  assert.equal(db.get("old"), 1);
  await db.set("new", 2);
  assert.deepEqual([...db], [["new", 2]]);
});

test("copies: a folder that is in use is refused, with advice that fits a replica", async ({ open, folder }) => {
  await open({ directory: folder.path });
  await assert.rejects(open({ directory: folder.path }), {
    name: "LockedError",
    message: /is in use.*a folder of its own$/,
  });
});

test("copies: if only one table was dropped, the error says what to do", async ({ open, sql }) => {
  const db = await open({ timeout: 1000 });
  await sql("DROP TABLE tessera_entries");
  await assert.rejects(db.set("a", 1), /"tessera_entries" does not exist: restore it, or drop all/);
});
