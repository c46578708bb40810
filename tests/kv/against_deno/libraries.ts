// Libraries that were written for Deno KV, run on Tessera through the globals.

import "../../../src/kv/global.ts";
import assert from "node:assert/strict";
import { createRxDatabase } from "rxdb";
import { getRxStorageDenoKV } from "rxdb/plugins/storage-denokv";
import { createStorage } from "unstorage";
import denoKvDriver from "unstorage/drivers/deno-kv";
import { namesIn, tempFolder } from "../../support/folders.ts";
import { until } from "../../support/waiting.ts";

Deno.test("unstorage's deno-kv driver stores, lists, expires and clears", async () => {
  using folder = tempFolder();
  const open = () => createStorage({ driver: denoKvDriver({ path: folder.path, base: "app" }) });
  let storage = open();
  await storage.setItem("users:ada", { born: 1815 });
  await storage.setItem("users:alan", { born: 1912 });
  await storage.setItemRaw("logo", new Uint8Array(100_000).fill(7));
  await storage.setItem("session", "brief", { ttl: 0.05 });
  await storage.removeItem("users:alan");
  await storage.dispose();
  assert.ok(namesIn(folder.path).length > 0);

  storage = open();
  assert.deepEqual(await storage.getItem("users:ada"), { born: 1815 });
  assert.deepEqual(await storage.getItemRaw("logo"), new Uint8Array(100_000).fill(7));
  await until(async () => !await storage.hasItem("session"));
  assert.deepEqual(await storage.getKeys(), ["logo", "users:ada"]);
  await storage.clear();
  assert.deepEqual(await storage.getKeys(), []);
  await storage.dispose();
});

const SCHEMA = {
  version: 0,
  primaryKey: "id",
  type: "object",
  properties: {
    id: { type: "string", maxLength: 20 },
    age: { type: "integer", minimum: 0, maximum: 200, multipleOf: 1 },
  },
  required: ["id", "age"],
  indexes: ["age"],
};

Deno.test({
  name: "RxDB's Deno KV storage inserts, queries by an index, updates and reopens",
  // RxDB leaves timers of its own, and does not close all its handles.
  sanitizeOps: false,
  sanitizeResources: false,
  async fn() {
    using folder = tempFolder();
    const open = async () => {
      const storage = getRxStorageDenoKV({ openKvPath: folder.path, consistencyLevel: "strong" });
      const database = await createRxDatabase({ name: "people", storage, multiInstance: false });
      await database.addCollections({ people: { schema: SCHEMA } });
      return database;
    };
    const idsOf = async (query) => (await query.exec()).map((person) => person.id);
    // Without a limit RxDB 16 asks `list` for Infinity, which Deno KV refuses too.
    const oldest = { limit: 10, selector: { age: { $gte: 97 } }, sort: [{ age: "asc" }] };

    let database = await open();
    const rows = Array.from({ length: 100 }, (_, age) => ({ id: `p${age}`, age }));
    assert.equal((await database.people.bulkInsert(rows)).success.length, 100);
    await assert.rejects(database.people.insert(rows[0]), { code: "CONFLICT" });
    assert.deepEqual(await idsOf(database.people.find(oldest)), ["p97", "p98", "p99"]);
    await (await database.people.findOne("p5").exec()).patch({ age: 150 });
    await (await database.people.findOne("p98").exec()).remove();
    await database.close();

    database = await open();
    assert.deepEqual(await idsOf(database.people.find(oldest)), ["p97", "p99", "p5"]);
    assert.equal(await database.people.find({ limit: 200 }).exec().then((all) => all.length), 99);
    await database.close();
  },
});
