import assert from "node:assert/strict";
import { until } from "../support/waiting.ts";
import { Application } from "./application.ts";
import { take, test } from "./fixture.ts";

const countOf = async (sql, table) => (await sql(`SELECT count(*)::int FROM ${table}`))[0].count;

test("expiry: every watcher hears it, and the rows go", async ({ open, sql }) => {
  const [a, b] = [await open(), await open()];
  const watchers = [a.watch(), b.watch()];
  a.set("brief", 1, { ttl: 200 });
  a.set("renewed", 1, { ttl: 200 });
  a.set("renewed", 2, { ttl: 3_600_000 });
  for (const watcher of watchers) {
    assert.deepEqual(await take(watcher, 4), ["brief=1", "renewed=1", "renewed=2", "-brief"]);
  }
  assert.equal(await countOf(sql, "tessera_entries"), 1);
  assert.equal((await open()).expiresAt("renewed"), a.expiresAt("renewed"));
});

test("expiry: a key is hidden on time while PostgreSQL is away", async ({ open, proxy }) => {
  const network = proxy();
  const db = await open({ at: network.url });
  await db.set("brief", 1, { ttl: 300 });
  network.goDown();
  await until(() => !db.has("brief"));
  assert.equal(db.size, 0);
});

test("expiry: machines whose clocks are hours apart agree", async ({ open, url, use }) => {
  const [behind, ahead] = [-5, 5].map((hours) =>
    use(new Application(url, { skewMs: hours * 3_600_000 }))
  );
  await behind.call("set", "from behind", 1, { ttl: 60_000 });
  await ahead.call("set", "from ahead", 1, { ttl: 60_000 });
  const db = await open();
  for (const key of db.keys()) {
    assert.ok(Math.abs(db.expiresAt(key) - Date.now() - 45_000) <= 15_000);
  }
  assert.equal(db.size, 2);
  for (const application of [behind, ahead]) {
    assert.deepEqual(await application.call("entries"), [...db]);
  }
});

test("expiry: replicas prune the log by age and by size, and no further", async ({ open, sql }) => {
  const tuning = { pruneEveryMs: 20, minHistoryMs: 0, minHistoryBytes: 1 };
  const db = await open({ tuning });
  for (let round = 0; round < 40; round++) await db.set("same", "x".repeat(50_000) + round);
  await until(async () => await countOf(sql, "tessera_commits") < 20);
  assert.ok(await countOf(sql, "tessera_commits") > 0);
  await sql("UPDATE tessera_commits SET made_at = made_at - interval '25 hours'");
  await until(async () => await countOf(sql, "tessera_commits") === 0);
  await db.set("after", 1);
  assert.deepEqual([db.stats().rebuildCount, (await open()).size], [0, 2]);
});
