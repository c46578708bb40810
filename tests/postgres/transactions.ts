import assert from "node:assert/strict";
import { until } from "../support/waiting.ts";
import { increment, test } from "./fixture.ts";

/** Keeps a replica from hearing of commits, so that its copy is stale when it writes. */
async function openDeaf({ open, proxy }, options = {}) {
  const deaf = proxy();
  deaf.rewrite = (bytes) => {
    if (bytes.includes("LISTEN tessera")) bytes.write("x", bytes.indexOf("tessera"));
    return bytes;
  };
  return await open({ at: deaf.url, tuning: { pollMs: 60_000 }, ...options });
}

test("transactions: reads, checks, errors and clears go by the newest state", async (context) => {
  const [other, stale] = [await context.open(), await openDeaf(context)];
  await other.set("n", 1);
  assert.equal(stale.get("n"), undefined);
  assert.equal(await stale.transaction(() => stale.get("n")), 1);
  await other.set("n", 2);
  assert.equal(await stale.batch().check("n", 1).set("n", 0).commit(), false);
  await other.set("n", 3);
  await stale.transaction(() => {
    if (stale.get("n") < 3) throw new Error("too little");
    stale.set("n", stale.get("n") * 10);
  });
  assert.equal(stale.get("n"), 30);
  await other.set("unseen", 1);
  await stale.delete("unseen");
  await other.refresh();
  assert.deepEqual([...other], [["n", 30]]);
  await other.set("unseen", 2);
  await stale.clear();
  await other.refresh();
  assert.equal(other.size, 0);
});

test("transactions: one that fails changes nothing, and spares its group", async ({ open }) => {
  const db = await open();
  let inner, undone;
  const outcomes = await Promise.allSettled([
    db.set("a", 1),
    db.transaction(() => {
      undone = db.set("a", 99);
      throw new Error("no");
    }),
    db.transaction(async () => await db.set("a", 98)),
    db.transaction(() => {
      inner = db.set("b", db.get("a") + 1);
      db.transaction(() => {
        db.set("c", 3);
        throw new Error("inner");
      }).catch(() => {});
      return [...db.keys()];
    }),
  ]);
  assert.deepEqual(
    outcomes.map(({ value, reason }) => reason?.name ?? value),
    [undefined, "Error", "TypeError", ["a", "b"]],
  );
  await inner;
  await assert.rejects(undone, /no/);
  assert.deepEqual([...await open()], [["a", 1], ["b", 2]]);
});

test("transactions: a failure that nobody saw reaches flush, once", async ({ open }) => {
  const db = await open();
  db.transaction(() => assert.fail("unseen"));
  await assert.rejects(db.flush(), /unseen/);
  await db.flush();
});

test("transactions: nested prefixes are serializable with one another", async ({ open }) => {
  const replicas = [await open(), await open({ prefix: "a/" }), await open({ prefix: "a/b/" })];
  // Each numbers a new key by counting a range, which goes wrong on any phantom.
  await Promise.all(replicas.map(async (db, writer) => {
    for (let round = 0; round < 40; round++) {
      await db.transaction(() =>
        void db.set(`a/b/${writer}/${round}`, db.count({ prefix: "a/b/" }))
      );
    }
  }));
  await replicas[0].refresh();
  assert.deepEqual([...replicas[0].values()].sort((a, b) => a - b), [...Array(120).keys()]);
});

for (const isolation of ["read committed", "serializable"]) {
  test(`transactions: a slow writer gets its turns beside two floods, under ${isolation}`, async ({ open, sql, database }) => {
    await sql(`ALTER DATABASE ${database} SET default_transaction_isolation = '${isolation}'`);
    const [slow, ...fast] = [await open(), await open(), await open()];
    const add = (db) => void db.set("n", (db.get("n") ?? 0) + 1);
    let [isDone, total] = [false, 0];
    const floods = fast.map(async (db) => {
      for (; !isDone; total++) await db.transaction(() => add(db));
    });
    try {
      for (let round = 0; round < 20; round++, total++) {
        await slow.transaction(() => {
          for (const end = performance.now() + 3; performance.now() < end;);
          add(slow);
        });
      }
    } finally {
      isDone = true;
      await Promise.all(floods);
    }
    await slow.refresh();
    assert.equal(slow.get("n"), total);
  });
}

test("transactions: a writer that stops with the store locked is cut off", async ({ open, proxy, sql }) => {
  const network = proxy();
  const [stalled, other] = [await open({ at: network.url }), await open({ timeout: 2500 })];
  // The last five bytes end the transaction.
  const stall = network.atNextCommit(({ bytes, server, client }) => {
    server.on("close", () => client.destroy()).write(bytes.subarray(0, -5));
  });
  const late = increment(stalled);
  await stall;
  await until(async () => (await sql("SELECT 1 FROM tessera_stores WHERE xmax <> '0'")).length > 0);
  assert.deepEqual((await Promise.all([increment(other), late])).sort(), [1, 2]);
  assert.equal((await open()).get("n"), 2);
});

test("transactions: one that turns out to write nothing gives up its place in line", async ({ open, sql }) => {
  const db = await open({ timeout: 2000 });
  await sql("UPDATE tessera_stores SET waiting = ARRAY[gen_random_uuid()], turn_at = now()");
  await db.refresh();
  await db.transaction(() => db.get("a"));
  await db.close();
  assert.deepEqual(await sql("SELECT cardinality(waiting) AS n FROM tessera_stores"), [{ n: 1 }]);
});

test("transactions: a writer that died in line is passed over", async ({ open, sql }) => {
  const db = await open({ timeout: 2000 });
  await sql("UPDATE tessera_stores SET waiting = ARRAY[gen_random_uuid()], turn_at = now()");
  await db.set("a", 1);
  assert.deepEqual(await sql("SELECT cardinality(waiting) AS n FROM tessera_stores"), [{ n: 0 }]);
});

test("transactions: an async function is refused before it can write", async ({ open }) => {
  const db = await open();
  const run = async () => {
    await 0;
    db.set("half", 1);
  };
  await assert.rejects(db.transaction(run), /it is an async function/);
  await db.flush();
  assert.equal(db.size, 0);
});
