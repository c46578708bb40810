// Work that takes longer than `timeout` while nothing is wrong.

import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import pg from "npm:pg@^8.16.0";
import { codecs } from "../../mod.ts";
import { READ_LOG } from "../../src/postgres/remote/sql.ts";
import { until } from "../support/waiting.ts";
import { test } from "./fixture.ts";

const MiB = 1024 * 1024;
const SLOW_COMMITS = `
  CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN PERFORM pg_sleep(1.5); RETURN NEW; END';
  CREATE TRIGGER dawdle BEFORE INSERT ON tessera_commits FOR EACH ROW EXECUTE FUNCTION dawdle()`;

test("slow work: a large clear or value gets more time, and a small write does not", async ({ open, sql }) => {
  await (await open()).close();
  await sql(`INSERT INTO tessera_entries
    SELECT id, int4send(n), null, '1' FROM tessera_stores, generate_series(1, 120000) n`);
  await sql(SLOW_COMMITS);
  const db = await open({ timeout: 1000, values: codecs.bytes });
  await db.clear();
  await db.set("large", new Uint8Array(24 * MiB));
  assert.deepEqual([db.size, db.stats().version], [1, 2]);
  await assert.rejects(db.set("small", new Uint8Array(1)), /within 1000 ms/);
});

test("slow work: the time that the program computes is not held against its writes", async ({ open }) => {
  const db = await open({ timeout: 1000 });
  db.set("before", 1);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200);
  await db.flush();
  assert.equal(db.get("before"), 1);
});

test("slow work: a long log is read a few megabytes at a time", async ({ open, url, folder, use }) => {
  const options = { values: codecs.bytes, directory: folder.path };
  await (await open(options)).close();
  const writer = await open({ values: codecs.bytes });
  for (const key of "abcd") await writer.set(key, new Uint8Array(3 * MiB));
  const client = new pg.Client(url);
  await client.connect();
  use({ [Symbol.asyncDispose]: () => client.end() });
  assert.equal((await client.query(READ_LOG, ["default", 0, "", null])).rowCount, 2);
  const db = await open(options);
  assert.deepEqual([[...db.keys()].join(""), db.stats().rebuildCount], ["abcd", 0]);
});

test("slow work: a replica gets past a commit that the server is slow to read", async ({ open, sql }) => {
  const db = await open({ timeout: 1000 });
  await sql(`
    ALTER TABLE tessera_commits ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    CREATE POLICY slow ON tessera_commits USING (pg_sleep(1) IS NOT NULL) WITH CHECK (true)`);
  await (await open()).set("a", 1);
  await until(() => db.has("a"));
});

test("slow work: a first copy that is cut after the timeout starts again", async ({ open, proxy }) => {
  const writer = await open();
  for (let index = 0; index < 10_000; index++) writer.set(`key/${index}`, index);
  await writer.flush();
  const network = proxy();
  network.isDown = true;
  network.limitBytes = 100_000;
  // It connects in the second half of its time, and is cut off after the end.
  const opening = open({ at: network.url, timeout: 2000 });
  await delay(1100);
  network.isDown = false;
  await until(() => network.receivedBytes >= network.limitBytes);
  await delay(900);
  network.goDown();
  Object.assign(network, { isDown: false, limitBytes: Infinity });
  assert.equal((await opening).size, 10_000);
});
