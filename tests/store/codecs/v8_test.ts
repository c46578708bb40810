import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import v8 from "node:v8";
import * as fc from "npm:fast-check@^5.0.1";
import { codecs, Store } from "../../../mod.ts";
import { decodePlain, encodePlain } from "../../../src/store/codecs/plain_v8.ts";
import { MAX_DEPTH } from "../../../src/store/codecs/v8/writer.ts";
import released from "../../fixtures/structured-v1.json" with { type: "json" };
import { seeded } from "../../support/seeded.ts";
import { anyValue, samples } from "./samples.ts";

const { encode, decode } = codecs.structured();
const readPlain = (bytes) => decodePlain(bytes, 0, bytes.length);
/** The header, and then numbers as bytes and strings as Latin-1. */
const wire = (...parts) =>
  Buffer.concat(
    [0xff, 15, ...parts].map((part) => Buffer.from(part.length ? part : [part], "latin1")),
  );

function serializePlain(value) {
  const serializer = new v8.Serializer();
  serializer.writeHeader();
  serializer.writeValue(value);
  return serializer.releaseBuffer();
}

function nested(depth, wrap) {
  let value = "core";
  for (let level = 0; level < depth; level++) value = wrap(value);
  return value;
}

Deno.test("codecs.structured reads every kind of value as the first release wrote it", () => {
  const read = {};
  for (const [name, hex] of Object.entries(released)) read[name] = decode(Uint8Array.fromHex(hex));
  assert.deepEqual(read, samples());
  assert.equal(read.errors[1].stack, "EvalError at somewhere");
  assert.equal(read.buffers[1].maxByteLength, 9);
  const [first, second, bytes, cycle] = read.cycle.list;
  assert.ok(first === second && bytes === first.bytes && cycle === read.cycle);
});

Deno.test("node:v8 and both dialects read each other's bytes", async () => {
  const agree = (value) => {
    const bytes = encode(value);
    assert.deepEqual(v8.deserialize(bytes), value);
    assert.deepEqual(decode(v8.serialize(value)), value);
    // The same bytes again show that the order of keys and the sharing of objects are kept.
    assert.deepEqual(encode(decode(bytes)), bytes);

    const plain = serializePlain(value);
    const expected = v8.deserialize(plain);
    assert.deepEqual(v8.deserialize(encodePlain(value).slice()), expected);
    assert.deepEqual(readPlain(plain), expected);
    assert.deepEqual(encodePlain(readPlain(plain)).slice(), encodePlain(value));
  };
  agree(samples());
  const numRuns = Number(Deno.env.get("CODEC_RUNS") ?? 150);
  await fc.assert(fc.property(anyValue, agree), { seed: 3, numRuns });
});

Deno.test("an object is shared however many come before it", () => {
  const objects = Array.from({ length: 100 }, (_, id) => ({ id }));
  const [first, second] = v8.deserialize(encode([objects, [...objects]]));
  assert.deepEqual(first, objects);
  assert.ok(first.every((object, index) => object === second[index]));
});

Deno.test("the plain dialect keeps a view's buffer, offset and sharing", () => {
  const whole = Uint16Array.of(1, 2, 3);
  const growing = new Uint8Array(new ArrayBuffer(1, { maxByteLength: 4 }));
  const read = readPlain(encodePlain([whole, whole.subarray(1), whole.buffer, growing]));
  assert.ok(read[0].buffer === read[2] && read[1].buffer === read[2]);
  assert.equal(read[1].byteOffset, 2);
  read[3].buffer.resize(3);
  assert.equal(read[3].length, 3);
});

Deno.test("the plain dialect takes and refuses what Deno KV does", () => {
  assert.deepEqual(readPlain(encodePlain([undefined, new URL("a:b")])), [undefined, {}]);
  const webObjects = [
    new Blob([]),
    new ReadableStream(),
    new WritableStream(),
    new TransformStream(),
  ];
  for (const value of [() => {}, Promise.resolve(), Temporal.Now.instant(), ...webObjects]) {
    assert.throws(() => encodePlain({ value }), /^TypeError: .*could not be cloned/);
  }
  assert.throws(() => encodePlain(new SharedArrayBuffer(1)), /^Error: .*SharedArrayBuffer/);

  // As Deno KV 2.9.6 wrote one exception twice, and then one array twice.
  const fromKv = Buffer.from(
    '\xff\x10A\x04\\\xff\xff\xff\xff\x0fo"\x04type"\x0cDOMException"\x07message"\x01a' +
      '"\x04name"\x0aAbortError"\x05stack"\x01S{\x04^\x01B\x06\x01\0\x02\0\x03\0VW\0\x06\0^\x04$\0\x04',
    "latin1",
  );
  const read = readPlain(fromKv);
  assert.ok(read[0] instanceof DOMException && read[0] === read[1] && read[2] === read[3]);
  assert.deepEqual([read[0].name, read[0].message, read[0].stack], ["AbortError", "a", "S"]);
  assert.deepEqual([...encodePlain(read).subarray(2)], [...fromKv.subarray(2)]);
});

Deno.test("the deepest nesting that is accepted can be read, by node:v8 too", () => {
  const wraps = [(x) => [x], (x) => ({ x }), (x) => new Map([[1, x]])];
  for (const wrap of wraps) {
    const bytes = encode(nested(MAX_DEPTH, wrap));
    assert.deepEqual(encode(decode(bytes)), bytes);
    assert.equal(typeof v8.deserialize(bytes), "object");
    assert.throws(() => encode(nested(MAX_DEPTH + 1, wrap)), /TypeError.*nested more than 2500/);
  }
});

Deno.test("a nesting deeper than the stack is read", () => {
  let value = decode(wire("A\x01".repeat(50_000), "T", "$\0\x01".repeat(50_000)));
  for (let level = 0; level < 50_000; level++) value = value[0];
  assert.equal(value, true);
});

Deno.test("a getter may use the codec and the store, change the value, or throw", async () => {
  await using db = await Store.elastic({ keys: codecs.tuple, values: codecs.structured() });
  const value = {
    before: "x",
    get inner() {
      db.set(["inner"], { other: [1, 2] });
      assert.throws(() => encode([{}, Symbol()]), TypeError);
      delete this.gone;
      return db.get(["inner"]);
    },
    gone: 1,
    after: "y",
  };
  db.set(["outer"], value);
  assert.deepEqual(db.get(["outer"]), { before: "x", inner: { other: [1, 2] }, after: "y" });

  const failing = Object.defineProperty({}, "x", {
    enumerable: true,
    get: () => assert.fail("no"),
  });
  assert.throws(() => db.set(["outer"], [value, failing]), /TypeError.*codecs.structured: no/);
  assert.deepEqual(decode(encode([samples().date])), [samples().date]);
});

Deno.test("a stored __proto__ is a property, where the runtime has its setter too", () => {
  const original = Object.getOwnPropertyDescriptor(Object.prototype, "__proto__");
  const set = () => assert.fail("the setter ran");
  Object.defineProperty(Object.prototype, "__proto__", { set, configurable: true });
  try {
    const utf16 = Buffer.from("__proto__", "utf16le");
    for (const key of ['"\x09__proto__', "S\x09__proto__", `c\x12${utf16.toString("latin1")}`]) {
      for (const bytes of [wire("o", key, "o{\0{\x01"), wire("A\0", key, "o{\0$\x01\0")]) {
        assert.deepEqual(Object.entries(decode(bytes)), [["__proto__", {}]]);
      }
    }
  } finally {
    if (original) Object.defineProperty(Object.prototype, "__proto__", original);
    else delete Object.prototype.__proto__;
  }
});

Deno.test("sizes that the bytes do not bear out are refused", () => {
  const huge = "\xff\xff\xff\xff\x0f";
  const cases = [
    ...[...'A"cSZB~^'].map((tag) => wire(tag, huge)),
    wire("\\\x01", huge),
    wire("B\x01\0VB\0", huge, 0),
    wire('a\x01"\x06lengthI\x02@\x01\x01'),
    wire("a\x01I\x08T@\x01\x01"),
    wire("o{\x01"),
    wire(";T:\x01"),
    wire("TT"),
  ];
  for (const bytes of cases) assert.throws(() => decode(bytes), /^Error: Cannot decode/);
});

Deno.test("long empty arrays and far indexes are read within a small heap", async () => {
  // With a slot for every index, each of these would take from 4 KB to 120 MB.
  const thirtyMillion = "\x80\x87\xa7\x0e";
  const items = `a${thirtyMillion}@\0${thirtyMillion}oI\xd0\x0fT{\x01o"\x041000T{\x01`;
  const program = `
    import { codecs } from ${JSON.stringify(import.meta.resolve("../../../mod.ts"))};
    const text = "\\xff\\x0f'" + ${JSON.stringify(items)}.repeat(10000) + ",\\xb0\\xea\\x01";
    console.log(codecs.structured().decode(Uint8Array.from(text, (c) => c.charCodeAt(0))).size);`;
  const args = ["eval", "--no-lock", "--v8-flags=--max-old-space-size=32", program];
  const { stdout } = await new Deno.Command(Deno.execPath(), { args, env: { NO_COLOR: "1" } })
    .output();
  assert.equal(new TextDecoder().decode(stdout), "30000\n");
});

Deno.test("damaged bytes give a value or the codec's error, whatever lies beyond their end", () => {
  const { below, pick } = seeded(4);
  const sound = Object.values(samples()).flatMap((x) => [encode(x), encodePlain(x).slice()]);
  const outcomeOf = (bytes, end) => {
    try {
      return encodePlain(decodePlain(bytes, 0, end)).toHex();
    } catch (error) {
      assert.match(String(error), /^TypeError: Cannot deserialize/);
      return error.message;
    }
  };
  const rounds = 20 * Number(Deno.env.get("CODEC_RUNS") ?? 150);
  let refused = 0;
  for (let round = 0; round < rounds; round++) {
    const bytes = pick(sound).slice();
    for (let count = below(3); count >= 0; count--) {
      bytes[below(bytes.length)] = below(2) ? below(256) : pick(pick(sound));
    }
    const end = below(4) ? bytes.length : below(bytes.length);
    const outcome = outcomeOf(bytes, end);
    assert.equal(outcomeOf(bytes.slice(0, end), end), outcome);
    if (outcome.startsWith("Cannot")) refused++;
  }
  assert.ok(refused > rounds / 4 && refused < rounds);
});
