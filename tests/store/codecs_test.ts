import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "npm:fast-check@^5.0.1";
import { codecs, Store } from "../../mod.ts";

Deno.test("codecs.text keeps any well-formed string", async () => {
  await using db = await Store.elastic({ values: codecs.text });
  const texts = fc.oneof(
    fc.string({ unit: "binary", maxLength: 60 }),
    fc.string({ unit: "binary-ascii", maxLength: 60 }),
    fc.constantFrom("\ufeffmark", "\ufffd", "\0", "ÿ", "\u0100"),
  );
  fc.assert(
    fc.property(texts, (text) => {
      db.set(text, text);
      assert.deepEqual([...db.entries({ gte: text, lte: text })], [[text, text]]);
      assert.deepEqual(codecs.text.encode(text), new TextEncoder().encode(text));
      for (const longer of [text.repeat(40), text.repeat(400)]) {
        assert.equal(codecs.text.decode(codecs.text.encode(longer)), longer);
      }
    }),
    { seed: 1, numRuns: 1000 },
  );
});

Deno.test("codecs.text refuses bytes that are not UTF-8, where it could replace them", () => {
  for (const bytes of [[0xff], [0xed, 0xa0, 0x80], [0x61, 0xc3]]) {
    for (const length of [0, 100, 1000]) {
      const text = Uint8Array.of(...new Array(length).fill(0x61), ...bytes);
      assert.throws(() => codecs.text.decode(text), /TypeError.*not UTF-8/);
    }
  }
});

Deno.test("codecs.json refuses what JSON would lose whole", () => {
  for (const value of [undefined, () => {}, Symbol(), 1n]) {
    assert.throws(() => codecs.json().encode(value), TypeError);
  }
  assert.equal(codecs.json().decode(codecs.json().encode("\ud800")), "\ud800");
});

Deno.test("codecs.structured keeps maps, dates, bigints, typed arrays and cycles", async () => {
  await using db = await Store.elastic({ values: codecs.structured() });
  const value = {
    map: new Map([[1n << 70n, new Set([new Date(5)])]]),
    buffer: Buffer.from("node"),
    view: new DataView(Uint8Array.of(1, 2).buffer),
    floats: Float64Array.of(0.5, NaN),
    bytes: new Uint8Array(100).fill(4).subarray(10, 20),
  };
  value.self = value;
  db.set("k", value);
  db.get("k").bytes.fill(0);
  assert.deepEqual(db.get("k"), value);
  const { floats, bytes } = db.get("k");
  assert.deepEqual([floats.buffer.byteLength, bytes.buffer.byteLength], [16, 10]);
  assert.equal(await db.batch().check("k", db.get("k")).commit(), true);
  assert.throws(() => db.set("k", { f() {} }), /TypeError.*codecs.structured/);
  assert.throws(() => db.set("k", undefined), /TypeError.*miss/);
});

const part = fc.oneof(
  fc.uint8Array({ max: 3, maxLength: 3 }),
  fc.string({ unit: fc.constantFrom("\0", "\x01", "\x02", "a", "😀"), maxLength: 3 }),
  fc.double().map((number) => number + 0),
  fc.bigInt({ min: -(2n ** 80n), max: 2n ** 80n }),
  fc.bigInt({ min: -300n, max: 300n }),
  fc.boolean(),
);

function compareParts(a, b) {
  const rank = (x) => ["object", "string", "number", "bigint", "boolean"].indexOf(typeof x);
  if (rank(a) !== rank(b)) return rank(a) - rank(b);
  if (rank(a) < 2) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b);
  return a < b ? -1 : a > b ? 1 : 0;
}

Deno.test("codecs.tuple round-trips, sorts part by part, and has prefixes of whole parts", () => {
  const tuples = fc.array(part, { maxLength: 3 });
  fc.assert(
    fc.property(tuples, tuples, tuples, (shared, left, right) => {
      const [a, b] = [[...shared, ...left], [...shared, ...right]];
      const [bytesA, bytesB] = [a, b].map(codecs.tuple.encode);
      assert.deepEqual(codecs.tuple.decode(bytesA), a);
      const orders = a.slice(0, b.length).map((item, index) => compareParts(item, b[index]));
      const firstDifference = orders.find((order) => order !== 0);
      const expected = Math.sign(firstDifference ?? a.length - b.length);
      assert.equal(Buffer.compare(bytesA, bytesB), expected);
      const isPrefix = Buffer.compare(bytesA, bytesB.subarray(0, bytesA.length)) === 0;
      assert.equal(isPrefix, firstDifference === undefined && a.length <= b.length);
    }),
    { seed: 2, numRuns: 4000 },
  );
});

Deno.test("codecs.tuple takes -0 for 0, and refuses what it cannot order", () => {
  assert.deepEqual(codecs.tuple.encode([-0]), codecs.tuple.encode([0]));
  for (const key of ["a", [null], [[1]], [new Date()], ["\ud800"]]) {
    assert.throws(() => codecs.tuple.encode(key), TypeError);
  }
  assert.throws(() => codecs.tuple.encode([1n << 2048n]), RangeError);
  for (const bytes of [[9], [2, 97], [3, 1], [5, 4, 1]]) {
    assert.throws(() => codecs.tuple.decode(Uint8Array.from(bytes)), /as a tuple/);
  }
});

Deno.test("a user's codec may reuse its buffer, and keep what it is given", async () => {
  const shared = new DataView(new ArrayBuffer(4));
  const given = [];
  const uint32 = {
    encode: (number) => (shared.setUint32(0, number), new Uint8Array(shared.buffer)),
    decode: (bytes) => (given.push(bytes), new DataView(bytes.buffer).getUint32(0)),
  };
  await using db = await Store.elastic({ keys: uint32, values: uint32 });
  db.set(300, 1);
  await db.batch().set(2, 7).commit();
  assert.deepEqual([...db.entries({ gte: 1, lt: 400 })], [[2, 7], [300, 1]]);
  assert.deepEqual(given[0], Uint8Array.of(0, 0, 0, 7));

  const broken = db.view({ prefix: "", values: { encode: String, decode: String } });
  assert.throws(() => broken.set(1, 1), /TypeError.*"values" codec/);
});
