import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "npm:fast-check@^5.0.1";
import { codecs, Store } from "../../../mod.ts";
import { Binary } from "../../../src/buffer/mod.ts";

Deno.test("codecs.text keeps any well-formed string", async () => {
  await using db = await Store.elastic({ values: codecs.text });
  const texts = fc.oneof(
    fc.string({ unit: "binary", maxLength: 60 }),
    fc.string({ unit: "binary-ascii", maxLength: 60 }),
    fc.constantFrom("\ufeffmark", "\ufffd", "\0", "ÿ", "\u0100"),
  );
  await fc.assert(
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

Deno.test("codecs.tuple round-trips, sorts part by part, and has prefixes of whole parts", async () => {
  const tuples = fc.array(part, { maxLength: 3 });
  await fc.assert(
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

Deno.test("codecs.tuple writes the documented bytes, and tupleOf the same", () => {
  const documented = [
    [["a", 1], "02610003bff0000000000000"],
    [["a\0", true], "026101010007"],
    [[256n, -256n], "0502010004fdfeff"],
    [[Uint8Array.of(1, 2), "é", NaN, false], "010102020002c3a90003fff800000000000006"],
  ];
  for (const [key, hex] of documented) assert.equal(codecs.tupleOf().encode(key).toHex(), hex);
  const long = ["é\0".repeat(5000), "x".repeat(5000), 1];
  assert.deepEqual(codecs.tuple.decode(codecs.tuple.encode(long)), long);
});

Deno.test("tuples can be both keys and values, and bounds are leading parts", async () => {
  await using db = await Store.elastic({ keys: codecs.tupleOf(), values: codecs.tuple });
  db.set(["a", 1], ["b", 2]);
  await db.batch().set(["b", 1], ["c", 2]).set(["c", 1], ["d", 2]).commit();
  assert.deepEqual([...db.entries({ gte: ["a"], lt: ["c"] })], [
    [["a", 1], ["b", 2]],
    [["b", 1], ["c", 2]],
  ]);
});

Deno.test("what a built-in codec's encode gives may be kept and changed", () => {
  for (const codec of [codecs.tuple, codecs.structured(), codecs.json()]) {
    const [first, second] = [codec.encode(["a"]), codec.encode(["b"])];
    second.fill(0);
    assert.deepEqual(codec.decode(first), ["a"]);
    assert.equal(first.buffer.byteLength, first.length);
  }
  const binary = Binary.from([1]);
  codecs.bytes.encode(binary).fill(0);
  assert.equal(binary.byteAt(0), 1);
});

Deno.test("a Binary does for a key, a value, a bound and a view's prefix", async () => {
  await using db = await Store.elastic({ keys: codecs.bytes });
  const binary = Binary.from([0, 97, 98]).subarray(1);
  db.set(binary, binary);
  assert.deepEqual([...db.entries({ prefix: binary })], [[Uint8Array.of(97, 98), db.get(binary)]]);
  assert.deepEqual(db.get(binary), Uint8Array.of(97, 98));
  assert.ok(await db.batch().check(binary, binary).delete(binary).commit());

  db.view({ prefix: "", keys: codecs.text }).view({ prefix: binary }).set("c", binary);
  assert.deepEqual([...db.keys()], [Uint8Array.of(97, 98, 99)]);
});

Deno.test("under a user's codec of Binary keys, a Binary prefix is still a key", async () => {
  const counted = {
    encode: (binary) => Uint8Array.of(binary.length, binary.byteAt(0)),
    decode: (bytes) => Binary.from(bytes.subarray(1)),
  };
  await using db = await Store.elastic({ keys: counted });
  db.view({ prefix: Binary.from([7]), keys: codecs.text }).set("a", new Uint8Array());
  assert.deepEqual([...db.view({ prefix: "", keys: codecs.bytes }).keys()], [
    Uint8Array.of(1, 7, 97),
  ]);
});

Deno.test("codecs.structured refuses an object whose contents it would lose", async () => {
  class Secret {
    #value = 1;
    get value() {
      return this.#value;
    }
  }
  const detached = new Uint8Array(1);
  detached.buffer.transfer();
  const refused = [
    await crypto.subtle.generateKey({ name: "AES-GCM", length: 128 }, true, ["encrypt"]),
    ...[new Blob(["a"]), new File([], "a"), Object.assign(new Blob(["a"]), { label: "a" })],
    ...[new URL("a:b"), new URLSearchParams("a=b"), new Headers(), new Response(), new FormData()],
    ...[new DOMException("a"), new Event("a"), new AbortController(), new ReadableStream()],
    ...[Temporal.Now.instant(), new Intl.Collator(), new WeakMap(), Promise.resolve(), [].keys()],
    ...[new Proxy({}, {}), Symbol(), Object(Symbol()), new SharedArrayBuffer(1), detached],
    ...[new Secret(), Binary.from([1])],
  ];
  for (const value of refused) {
    assert.throws(() => codecs.structured().encode({ value }), /TypeError.*could not be cloned/);
  }
  assert.throws(() => codecs.structured().encode(new URL("a:b")), /#<URL>.*would be lost/);
  assert.throws(() => codecs.structured().encode([{ onSave() {} }]), /the function "onSave"/);
});

Deno.test("codecs.structured keeps the data of a user's instances", () => {
  class Decimal {
    digits = [1];
    get [Symbol.toStringTag]() {
      return "Decimal";
    }
  }
  class Model extends EventTarget {
    id = 1;
  }
  class Counts extends Map {}
  const value = [
    new Decimal(),
    new Model(),
    new class {}(),
    Object.create(null),
    new Counts([[1, 2]]),
  ];
  const { encode, decode } = codecs.structured();
  assert.deepEqual(decode(encode(value)), [{ digits: [1] }, { id: 1 }, {}, {}, new Map([[1, 2]])]);
});

Deno.test("codecs.json refuses what it would store as {}, and converts the rest as JSON does", () => {
  const { encode, decode } = codecs.json();
  for (const value of [new Map([[1, 2]]), new Set([1]), new Blob(["a"]), new ArrayBuffer(1)]) {
    assert.throws(() => encode({ list: [{}, value] }), /TypeError.*codecs.json: #<\w+> would be/);
    assert.throws(() => encode(value), TypeError);
  }
  const converted = Object.assign(new Set([1]), { toJSON: () => [1] });
  const value = { a: {}, b: "{}", c: converted, d: new Date(0), e: NaN, f: undefined, g: [[]] };
  assert.deepEqual(decode(encode(value)), JSON.parse(JSON.stringify(value)));
});

Deno.test("a read with the wrong codec names it, and the likely writer", () => {
  const written = {
    "codecs.text": codecs.text.encode("hello"),
    "codecs.json()": codecs.json().encode({ a: 1 }),
    "codecs.structured()": codecs.structured().encode({ a: 1 }),
    "codecs.tuple": codecs.tuple.encode(["a", 1]),
  };
  const cases = [
    ["text", codecs.text, "TypeError", ["codecs.structured()", "codecs.tuple"]],
    ["json", codecs.json(), "TypeError", ["codecs.structured()", "codecs.tuple"]],
    ["json", codecs.json(), "SyntaxError", ["codecs.text"]],
    ["structured", codecs.structured(), "Error", ["codecs.text", "codecs.json()", "codecs.tuple"]],
    ["tuple", codecs.tuple, "TypeError", ["codecs.text", "codecs.json()", "codecs.structured()"]],
  ];
  for (const [name, codec, errorName, writers] of cases) {
    for (const writer of writers) {
      assert.throws(() => codec.decode(written[writer]), (error) => {
        assert.equal(error.name, errorName);
        assert.ok(error.message.includes(`with codecs.${name}: `), error.message);
        return error.message.endsWith(`They look like what ${writer} writes`);
      });
    }
    assert.throws(() => codec.decode(Uint8Array.of(0x80)), /the codec that wrote them/);
  }
});
