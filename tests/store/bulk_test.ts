// Long runs of writes are indexed together, and long runs of reads are decoded together. Neither shows.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { codecs, CorruptionError, Store } from "../../mod.ts";
import { engineOf } from "../../src/store/store.ts";
import { namesIn, tempFolder } from "../support/folders.ts";
import { seeded } from "../support/seeded.ts";
import { fakeClock, test } from "./kinds.ts";

const keyOf = (number) => `city/${`${number}`.padStart(4, "0")}`;
const byBytes = ([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b));

function load(db, count, valueOf = (number) => `value ${number}`) {
  for (let number = 0; number < count; number++) db.set(keyOf(number), valueOf(number));
}

const FIRST_USES = {
  get: (db) => assert.equal(db.get(keyOf(999)), "value 999"),
  size: (db) => assert.equal(db.size, 1000),
  count: (db) => assert.equal(db.count({ gte: keyOf(900) }), 100),
  range: (db) => assert.deepEqual([...db.keys({ reverse: true, limit: 1 })], [keyOf(999)]),
  snapshot(db) {
    using snapshot = db.snapshot();
    assert.equal(snapshot.size, 1000);
  },
  delete: (db) => (db.delete(keyOf(999)), assert.equal(db.has(keyOf(999)), false)),
  clear: (db) => (db.clear({ gte: keyOf(500) }), assert.equal(db.size, 500)),
  deadline: (db) => (db.set(keyOf(999), "soon", { ttl: 1e6 }), assert.ok(db.expiresAt(keyOf(999)))),
  check: async (db) => assert.ok(await db.batch().check(keyOf(999), "value 999").commit()),
};

for (const [name, use] of Object.entries(FIRST_USES)) {
  test(`the first use after a bulk load sees all of it: ${name}`, async (db) => {
    load(db, 1000);
    await use(db);
  });
}

test("an open iterator sees a bulk load that lies ahead", (db) => {
  load(db, 50);
  const keys = db.keys({ limit: 2000 });
  keys.next();
  load(db, 1000);
  assert.equal([...keys].length, 999);
});

Deno.test("a bulk load is indexed by the time that it is durable, and its books are exact", async () => {
  using folder = tempFolder();
  await using db = await Store.open(folder.path, { values: codecs.text });
  load(db, 1000);
  const { liveBytes } = db.stats();
  for (let round = 0; round < 5; round++) load(db, 1000);
  load(db, 2000);
  assert.ok(engineOf(db).index.tree.size < 2000, "some keys wait");
  await db.flush();
  assert.equal(engineOf(db).index.tree.size, 2000);
  db.clear({ gte: keyOf(1000) });
  assert.equal(db.stats().liveBytes, liveBytes);
});

const TEXTS = [
  ...["", "plain", "Zürich", "Łódź", "東京", "😀", "\uFEFFmarked", "with\0nul", "\0", "a\uFFFDb"],
  ...["x".repeat(700), "é".repeat(1020), "long".repeat(2000)],
];

test("ranges give every kind of text as a get does, in any view and direction", (db) => {
  const random = seeded(1);
  for (const [prefix, kinds] of [["", 2], ["v/", 7], ["a/long/prefix/ü/", TEXTS.length]]) {
    const view = db.view({ prefix });
    const model = new Map();
    view.clear();
    for (let count = 0; count < 300; count++) {
      const pick = () => TEXTS[random.below(4) > 0 ? 1 : random.below(kinds)];
      const [key, value] = [`${pick()}${random.below(99)}${pick()}`, pick()];
      view.set(key, value);
      model.set(key, value);
    }
    const expected = [...model].sort(byBytes);
    assert.deepEqual([...view], expected);
    assert.deepEqual([...view.entries({ reverse: true, limit: 999 })], expected.toReversed());
    assert.deepEqual([...view.keys({ limit: 70 })], expected.slice(0, 70).map(([key]) => key));
    assert.deepEqual([...view.values({ limit: 999 })], expected.map(([, value]) => value));
  }
});

test("a view whose keys share a leaf with others leaves its prefix out", (db) => {
  db.set("other", "");
  load(db, 20);
  const expected = Array.from({ length: 10 }, (_, number) => `${number}`);
  assert.deepEqual([...db.view({ prefix: "city/001" }).keys({ limit: 50 })], expected);
});

test("changes show in the entries that a range has read ahead", (db) => {
  for (const reverse of [false, true]) {
    db.clear();
    load(db, 40);
    const at = (step) => keyOf(reverse ? 39 - step : step);
    const entries = db.view({ prefix: "city/" }).entries({ reverse, limit: 100 });
    const next = () => entries.next().value;
    next();
    db.set(at(1), "new");
    assert.equal(next()[1], "new");
    for (let step = 2; step < 20; step++) assert.equal(`city/${next()[0]}`, at(step));
    db.delete(at(20));
    db.delete(at(19));
    assert.equal(`city/${next()[0]}`, at(21));
    assert.equal([...entries].length, 18);
  }
});

test("a key that expires during a range is left out", (db) => {
  using clock = fakeClock();
  load(db, 20);
  db.set(keyOf(10), "brief", { ttl: 1000 });
  const keys = db.keys({ limit: 100 });
  keys.next();
  clock.now += 2000;
  assert.deepEqual([...keys].slice(8, 10), [keyOf(9), keyOf(11)]);
});

test("two ranges can be read in turns", (db) => {
  load(db, 200);
  const [up, down] = [db.values({ limit: 200 }), db.values({ limit: 200, reverse: true })];
  for (let number = 0; number < 200; number++) {
    assert.equal(up.next().value, `value ${number}`);
    assert.equal(down.next().value, `value ${199 - number}`);
  }
});

test("a value that is not text fails at its own entry", (db) => {
  load(db, 20);
  db.view({ prefix: "", values: codecs.bytes }).set(keyOf(10), Uint8Array.of(0xc3));
  const values = db.values({ limit: 100 });
  for (let number = 0; number < 10; number++) assert.equal(values.next().value, `value ${number}`);
  assert.throws(() => values.next(), /codecs\.text/);
  assert.equal(values.next().value, "value 11");
});

Deno.test("a damaged value fails at its own entry", async () => {
  using folder = tempFolder();
  await using db = await Store.open(folder.path, { values: codecs.text, ramSize: 0 });
  load(db, 20);
  // So that the first values are no longer in the block that is being filled.
  await db.set("filler", "x".repeat(1 << 20));
  const path = folder.join(namesIn(folder.path).find((name) => name.endsWith("1.journal")));
  const bytes = Buffer.from(Deno.readFileSync(path));
  bytes[bytes.indexOf("value 10")] ^= 1;
  Deno.writeFileSync(path, bytes);
  const values = db.values({ limit: 20 });
  for (let number = 0; number < 10; number++) assert.equal(values.next().value, `value ${number}`);
  assert.throws(() => values.next(), CorruptionError);
});
