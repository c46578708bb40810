import { Buffer } from "node:buffer";
import * as fc from "npm:fast-check@^5.0.1";

const withStack = (error) => Object.assign(error, { stack: `${error.name} at somewhere` });

export const VIEW_CLASSES = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float16Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
];
const ERROR_CLASSES = [
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
];

/** One value of each kind. tests/fixtures/structured-v1.json has the first release's bytes of each. */
export function samples() {
  const shared = { bytes: Uint8Array.of(1, 2) };
  const cycle = { list: [shared, shared, shared.bytes] };
  cycle.list.push(cycle, new Map([[cycle, cycle.list]]));
  const eightBytes = () => Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8).buffer;
  return {
    constants: [null, undefined, true, false],
    numbers: [0, -0, -1, 2 ** 30, 2 ** 31, -(2 ** 31), 0.1, NaN, -Infinity],
    bigints: [0n, -1n, 2n ** 64n, -(3n ** 100n)],
    strings: ["", "tea", "café", "€", "a\ud800", "\x80ÿ".repeat(20), "\ufeff\udc00".repeat(20)],
    object: { name: "Wien", 7: 1, 4294967294: 2, 4294967295: 3, "-1": 4, "": 5, "€": 6 },
    proto: JSON.parse('{"__proto__":{"isAdmin":true},"constructor":1}'),
    sparse: Object.assign(new Array(1e6), { 3: "a", 70000: undefined }),
    arrayWithProperties: Object.assign([1, 2], { extra: [3] }),
    map: new Map([[{ a: 1 }, new Set([1, "1", []])], [NaN, new Map()]]),
    date: new Date(1e12),
    regExps: [/a\/b/dgimsy, /\p{L}/u, /[a&&b]/v],
    boxed: [true, false, -0, "é€", 5n].map(Object),
    errors: ERROR_CLASSES.map((errorClass) => withStack(new errorClass("no", { cause: [1] }))),
    bareError: withStack(new Error()),
    buffers: [eightBytes(), new ArrayBuffer(2, { maxByteLength: 9 })],
    views: VIEW_CLASSES.map((viewClass) => new viewClass(eightBytes())),
    // Not from the pool, whose other bytes the plain dialect would write too.
    nodeBuffer: Buffer.alloc(4, "node"),
    cycle,
  };
}

const unitsBelow = (limit) => fc.nat(limit - 1).map((unit) => String.fromCharCode(unit));
const text = fc.oneof(
  ...[0x80, 0x100, 0x10000].map((limit) => fc.string({ unit: unitsBelow(limit), maxLength: 12 })),
).chain((start) => fc.constantFrom(1, 1, 1, 4, 30).map((times) => start.repeat(times)));
const key = fc.oneof(
  text,
  fc.nat(3000).map(String),
  fc.constantFrom("__proto__", "toString", "01", "1e3", "4294967294", "4294967295"),
);
const buffer = fc.uint8Array({ minLength: 24, maxLength: 24 }).map((bytes) => bytes.buffer);

const { value } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 4, depthSize: "medium" }, tie("leaf"), tie("parent"), tie("parent")),
  leaf: fc.oneof(
    fc.constantFrom(null, undefined, true, false, /x+/gi),
    fc.integer(),
    fc.double(),
    fc.bigInt(),
    text,
    fc.date({ noInvalidDate: true }),
    fc.oneof(fc.boolean(), fc.double(), fc.bigInt(), text).map(Object),
    buffer,
    buffer.map((bytes) => Buffer.from(bytes, 3)),
    fc.tuple(fc.constantFrom(...VIEW_CLASSES), buffer).map(([View, bytes]) =>
      new View(bytes, 8, 2)
    ),
  ),
  items: fc.array(tie("value"), { maxLength: 4 }),
  pairs: fc.array(fc.tuple(key, tie("value")), { maxLength: 4 }),
  parent: fc.oneof(
    tie("items"),
    tie("items").map((items) => [...items, new Set(items)]),
    tie("items").map((items) => new Map(items.map((item, index) => [item, items[index + 1]]))),
    tie("pairs").map(Object.fromEntries),
    fc.array(fc.tuple(fc.oneof(fc.nat(60), fc.constant("extra")), tie("value")), { maxLength: 4 })
      .map((pairs) => Object.assign([], Object.fromEntries(pairs))),
    fc.tuple(fc.constantFrom(...ERROR_CLASSES), text, tie("value"))
      .map(([errorClass, message, cause]) => withStack(new errorClass(message, { cause }))),
  ),
}));

/** Generates values of every kind that V8's format holds, with objects that appear twice. */
export const anyValue = fc.array(value, { maxLength: 5 });
