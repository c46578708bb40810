import assert from "node:assert/strict";
import pg from "npm:pg@^8.16.0";
import { FormatVersionError } from "../../mod.ts";
import { openReplica } from "../../src/postgres/mod.ts";
import { until } from "../support/waiting.ts";
import { increment, test } from "./fixture.ts";
import { HOST, PASSWORD, urlOf } from "./servers.ts";

test("connections: replicas that start together make the tables once", async ({ open }) => {
  const replicas = await Promise.all([open(), open(), open(), open({ name: "other" })]);
  assert.deepEqual((await Promise.all(replicas.map(increment))).sort(), [1, 1, 2, 3]);
});

test("connections: a notification wakes a replica, and polling does without one", async ({ open, sql }) => {
  const [writer, woken] = [await open(), await open({ tuning: { pollMs: 600_000 } })];
  await writer.set("a", 1);
  await until(() => woken.has("a"));
  await sql(`
    INSERT INTO tessera_commits SELECT id, version + 1, '${
    "0".repeat(32)
  }', token, now(), 0, '', '', ''
    FROM tessera_stores;
    UPDATE tessera_stores SET version = version + 1, token = '${"0".repeat(32)}'`);
  await until(() => writer.stats().version === 2);
  assert.equal(woken.stats().version, 1);
});

test("connections: three replicas share a pool of one, which stays the caller's", async ({ open, url, sql }) => {
  const types = { getTypeParser: () => () => "parsed by the program" };
  const pool = new pg.Pool({ connectionString: url, max: 1, types });
  const replicas = [];
  for (let count = 0; count < 3; count++) {
    replicas.push(await open({ at: pool, tuning: { pollMs: 600_000 } }));
  }
  const addTen = (db) =>
    Array.from({ length: 10 }).reduce((last) => last.then(() => increment(db)), Promise.resolve());
  await Promise.all(replicas.map(addTen));
  await until(() => replicas.every((db) => db.get("n") === 30));
  await sql(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'app' AND datname = current_database()",
  );
  assert.equal(await increment(replicas[0]), 31);
  await Promise.all(replicas.map((db) => db.close()));
  assert.equal((await pool.query("SELECT 1")).rowCount, 1);
  await pool.end();
});

test("connections: no statement needs the session of an earlier one, as behind a pooler", async ({ open, url }) => {
  // Each statement gets any connection, with all its state reset, and nothing listens.
  const real = new pg.Pool({ connectionString: url, max: 3 });
  const pooler = {
    totalCount: 0,
    on: () => pooler,
    off: () => pooler,
    async connect() {
      const client = await real.connect();
      await client.query("DISCARD ALL");
      return client;
    },
  };
  const replicas = [
    await open({ at: pooler }),
    await open({ at: pooler }),
    await open({ at: pooler }),
  ];
  await Promise.all(replicas.map(async (db) => {
    for (let round = 0; round < 20; round++) await increment(db);
  }));
  await until(() => replicas.every((db) => db.get("n") === 60));
  await Promise.all(replicas.map((db) => db.close()));
  await real.end();
});

test("connections: a role that may only read follows, and its writes name the cause", async ({ open, sql, server, database }) => {
  const writer = await open();
  await sql(`CREATE ROLE reader LOGIN PASSWORD '${PASSWORD}';
    GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader`);
  const db = await open({
    at: urlOf(server.port, database, "reader"),
    tuning: { pruneEveryMs: 10 },
  });
  await writer.set("a", 1);
  await Promise.all([
    assert.rejects(db.set("b", 2), /Cannot write: permission denied/),
    db.refresh(),
  ]);
  assert.deepEqual([[...db], db.stats().connected], [[["a", 1]], true]);
});

test("connections: tables of a later version are refused", async ({ open, sql }) => {
  await (await open()).close();
  await sql("UPDATE tessera_format SET version = 2");
  await assert.rejects(open(), FormatVersionError);
});

test("connections: errors name the cause, and never the password", async ({ url, server, database, proxy }) => {
  const network = proxy();
  network.goDown();
  const address = `${HOST}:${server.port}/${database}`;
  const pool = new pg.Pool({ connectionString: `postgres://app:s3cret@${address}` });
  const cases = [
    [`postgres://app:s3cret@${address}`, /password authentication failed/],
    [`postgres://app@${address}?password=s3cret`, /password authentication failed/],
    [`postgres://app@${address}`, /asks for a password, and none was given/],
    [pool, /password authentication failed/],
    [urlOf(server.port, "missing"), /database "missing" does not exist/],
    [[network.url, network.url], /did not answer within 300 ms/],
    [`postgres://app:${PASSWORD}@${address}`, /percent-encoded/],
    [`app:s3cret@${address}`, /must have the form/],
    [{ connectionString: url }, /a URL, a list of URLs or a pg Pool/],
    [[], /a URL, a list of URLs or a pg Pool/],
  ];
  for (const [at, message] of cases) {
    const timeout = Array.isArray(at) ? 300 : 10_000;
    await assert.rejects(openReplica(at, { timeout }), (error) => {
      assert.match(error.message, message);
      assert.doesNotMatch(Deno.inspect(error, { depth: 9, showHidden: true }), /s3cret/);
      return true;
    });
  }
  await pool.end();
  for (
    const options of [{ name: 1 }, { name: "\ud800" }, { timeout: 0 }, { ramSize: "x" }, { ttl: 1 }]
  ) {
    await assert.rejects(openReplica(url, options), new RegExp(`option "${Object.keys(options)}"`));
  }
});
