// One suite for every kind of BinaryLongMap.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "npm:fast-check@^5.0.1";
import { Binary } from "../../src/buffer/mod.ts";
import { BinaryRadixTree, MultiBinaryLongMap, SafeBinaryLongMap } from "../../src/radix_map/mod.ts";
import { text } from "./support.ts";

/** A child takes only keys that the primary has, so `admit` adds them there first. */
function child(create, bits) {
  return () => {
    const multi = new MultiBinaryLongMap();
    const neighbour = multi.createBitMap(5);
    const admit = (key) => (multi.primary.set(key, 1n), neighbour.set(key, -3n), key);
    return { map: create(multi), bits, admit };
  };
}

const KINDS = {
  "BinaryRadixTree": () => ({ map: new BinaryRadixTree() }),
  "SafeBinaryLongMap": () => ({ map: new SafeBinaryLongMap() }),
  "An attached map": () => ({ map: SafeBinaryLongMap.attach(new SafeBinaryLongMap().handle) }),
  "A primary map": () => ({ map: new MultiBinaryLongMap().primary }),
  "A primary map with a child and a listener": () => {
    const multi = new MultiBinaryLongMap();
    const longs = multi.createLongMap();
    multi.addListener({ onKeyAdded: (key) => longs.set(key, -1n), onKeyRemoving() {} });
    return { map: multi.primary };
  },
  "A long map": child((multi) => multi.createLongMap(), 64),
  "An int map": child((multi) => multi.createIntMap(), 32),
  "A 12-bit map": child((multi) => multi.createBitMap(12), 12),
  "A 55-bit map": child((multi) => multi.createBitMap(55), 55),
};

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const names = (keys) => Array.from(keys, (key) => new TextDecoder().decode(key));

function fill({ map, admit }, ...keys) {
  keys.forEach((key, i) => map.set(admit(text(key)), BigInt(i + 1)));
}

const anyKey = fc.array(fc.constantFrom(0, 1, 127, 128, 255), { maxLength: 4 })
  .map((bytes) => Uint8Array.from(bytes));
const anyValue = fc.bigInt(-2n, 2n);
const anyRange = fc.record({
  prefix: anyKey,
  gt: anyKey,
  gte: anyKey,
  lt: anyKey,
  lte: anyKey,
  reverse: fc.boolean(),
  limit: fc.nat(20),
}).chain((all) => fc.subarray(Object.entries(all), { maxLength: 3 }).map(Object.fromEntries));
const anyWrite = fc.tuple(
  fc.constantFrom("set", "set", "setIfAbsent", "replace", "delete", "deleteIf", "visit"),
  anyKey,
  anyValue,
  anyValue,
);

/** Applies a write to the map, and returns the value that the key must now have. */
function write(map, [method, key, a, b], old) {
  switch (method) {
    case "set":
      assert.equal(map.set(key, a), map);
      return a;
    case "setIfAbsent":
      assert.equal(map.setIfAbsent(key, a), old === 0n && a !== 0n);
      return old || a;
    case "replace":
      assert.equal(map.replace(key, a, b), old === a);
      return old === a ? b : old;
    case "delete":
      assert.equal(map.delete(key), old !== 0n);
      return 0n;
    case "deleteIf":
      assert.equal(map.delete(key, a), old === a && a !== 0n);
      return old === a ? 0n : old;
    default:
      assert.equal(map.visit(key, (entry) => entry.value += a), old + a);
      return old + a;
  }
}

/** Hexadecimal text sorts as its bytes do, so the model needs none of the code under test. */
function select(model, { prefix, gt, gte, lt, lte, reverse, limit }) {
  const entries = [...model].filter(([key]) =>
    (!prefix || key.startsWith(hex(prefix))) && (!gt || key > hex(gt)) &&
    (!gte || key >= hex(gte)) && (!lt || key < hex(lt)) && (!lte || key <= hex(lte))
  ).sort(([a], [b]) => a < b ? -1 : 1);
  return (reverse ? entries.reverse() : entries).slice(0, limit);
}

const CONTRACT = {
  "takes 0n for absent"({ map, admit }) {
    const key = admit(text("a"));
    assert.deepEqual([map.get(key), map.has(key), map.set(key, 0n).size], [0n, false, 0]);
    assert.deepEqual([map.set(key, 7n).get(key), map.has(key), map.size], [7n, true, 1]);
    assert.deepEqual([map.set(key, 0n).has(key), map.size, [...map]], [false, 0, []]);
  },

  "holds every value of its width and no other"({ map, bits, admit }) {
    const key = admit(text("a"));
    const half = 1n << BigInt(bits - 1);
    const powers = Array.from({ length: bits - 1 }, (_, i) => 1n << BigInt(i));
    for (const value of [...powers, ...powers.map((power) => -power), half - 1n, -half]) {
      assert.equal(map.set(key, value).get(key), value);
      assert.deepEqual([...map.values()], [value]);
    }
    for (const value of [half, -half - 1n]) {
      assert.throws(() => map.set(key, value), /^RangeError: .* must be a bigint from -\d+n to/);
      assert.throws(() => map.setIfAbsent(key, value), RangeError);
      assert.throws(() => map.replace(key, -half, value), RangeError);
      assert.throws(() => map.visit(key, (entry) => entry.value = value), RangeError);
    }
    assert.equal(map.get(key), -half);
  },

  "keeps apart the empty key, trailing zeros and keys of 65,535 bytes"({ map, admit }) {
    const keys = [0, 1, 2, 3, 65_534, 65_535].map((length) => new Uint8Array(length));
    keys.push(keys[5].with(-1, 1), keys[5].with(30_000, 1), keys[5].with(0, 255));
    keys.forEach((key, i) => map.set(admit(key), BigInt(i + 1)));
    assert.deepEqual([...map], keys.map((key, i) => [key, BigInt(i + 1)]));
    assert.deepEqual([...map.keys({ gt: keys[5], reverse: true })], keys.slice(6).reverse());
    for (const key of keys) assert.ok(map.delete(key));
    assert.equal(map.size, 0);
  },

  "copies keys and bounds"({ map, admit }) {
    const key = admit(Buffer.from("xaby").subarray(1, 3));
    map.set(key, 1n);
    const keys = map.keys({ prefix: key });
    key.fill(0);
    const [found] = keys;
    assert.deepEqual([found, found.buffer.byteLength], [text("ab"), 2]);
    found.fill(0);
    map.visitAll((entry) => {
      assert.equal(entry.key.fill(0).buffer.byteLength, 2);
      entry.value = 2n;
    });
    assert.deepEqual([...map], [[text("ab"), 2n]]);
  },

  "takes a Binary for any key or bound, and never exposes its memory"(subject) {
    const { map, admit } = subject;
    const binary = (name) => Binary.from(text(`x${name}y`)).subarray(1, 1 + name.length);
    fill(subject, "a", "c");
    admit(text("b"));
    const key = binary("b");
    assert.ok(map.setIfAbsent(key, 5n) && map.replace(key, 5n, 6n) && map.has(key));
    map.visit(key, (entry) => entry.key.fill(0) && entry.value++);
    assert.deepEqual([map.get(key), map.get(text("b")), key.toBytes()], [7n, 7n, text("b")]);
    const expected = { prefix: "b", gt: "c", gte: "bc", lt: "a", lte: "ab" };
    for (const [bound, keys] of Object.entries(expected)) {
      assert.equal(names(map.keys({ [bound]: key })).join(""), keys);
    }
    assert.ok(map.set(key, 8n).delete(key, 8n) && map.delete(binary("a")));
    assert.deepEqual(names(map.keys()), ["c"]);
    assert.throws(() => map.keys(key), /^TypeError: .*prefix: bytes/);
    assert.throws(() => map.get(Binary.from(new Uint8Array(65_536))), /^RangeError: .*65536/);
  },

  "names what is wrong with an argument, and changes nothing"(subject) {
    const { map } = subject;
    fill(subject, "a");
    const key = text("a");
    for (const method of ["get", "has", "set", "setIfAbsent", "replace", "delete", "visit"]) {
      assert.throws(() => map[method]("a", 1n, 1n), /^TypeError: .*key must be a Uint8Array/);
      assert.throws(() => map[method](new Uint8Array(65_536), 1n, 1n), /^RangeError: .*65536/);
    }
    for (const method of ["set", "setIfAbsent", "replace", "delete"]) {
      assert.throws(() => map[method](key, 1, 1), /^TypeError: .*must be a bigint/);
    }
    for (const method of ["keys", "values", "entries", "count"]) {
      assert.throws(() => map[method]({ start: key }), /^TypeError: .*unknown option "start"/);
      assert.throws(() => map[method]({ lte: "a" }), /^TypeError: .*"lte"/);
      assert.throws(() => map[method]({ limit: -1 }), /^RangeError: .*"limit"/);
      assert.throws(() => map[method]({ reverse: 1 }), /^TypeError: .*"reverse"/);
      assert.throws(() => map[method](new Uint8Array(0)), /^TypeError: .*prefix: bytes/);
      assert.throws(() => map[method](null), TypeError);
    }
    assert.throws(() => map.visit(key), /visitor must be a function/);
    assert.throws(() => map.visitAll({}), /visitor must be a function/);
    assert.deepEqual([...map], [[key, 1n]]);
  },

  "filters keys by a predicate that cannot write"(subject) {
    fill(subject, "a", "b", "c");
    assert.deepEqual(names(subject.map.keys((entry) => entry.value !== 2n)), ["a", "c"]);
    assert.deepEqual(names(subject.map.keys((entry) => entry.key[0] === 98)), ["b"]);
    assert.throws(() => [...subject.map.keys((entry) => entry.value = 9n)], TypeError);
  },

  "lets a visitor add a key and use the map, until it returns"({ map, admit }) {
    const key = admit(text("a"));
    const entry = map.visit(key, (entry) => {
      assert.deepEqual([entry.key, entry.value], [key, 0n]);
      entry.value = 4n;
      assert.ok(map.replace(key, 4n, 5n));
      assert.equal(entry.value, 5n);
      return entry;
    });
    assert.throws(() => entry.value = 6n, /visitor has returned/);
    assert.deepEqual([entry.value, map.get(key)], [5n, 5n]);
    assert.throws(() => map.visit(key, () => assert.fail("mine")), /mine/);
    assert.ok(map.delete(key));
  },

  "visits each entry once while the visitor changes and deletes them"(subject) {
    const keys = Array.from({ length: 900 }, (_, i) => String(i).padStart(3, "0"));
    fill(subject, ...keys);
    const seen = [];
    subject.map.visitAll((entry) => {
      seen.push(entry.key);
      entry.value = entry.value % 100n === 0n ? -entry.value : 0n;
    });
    assert.deepEqual(names(seen), keys);
    assert.deepEqual([...subject.map.values({ limit: 2 })], [-100n, -200n]);
    assert.equal(subject.map.size, 9);
  },

  "goes on from the next key after a change"(subject) {
    const { map } = subject;
    fill(subject, "b", "d", "f", "h");
    const [up, down] = [map.keys(), map.keys({ reverse: true })];
    assert.deepEqual(names([up.next().value, down.next().value]), ["b", "h"]);
    for (const key of ["b", "d", "h"]) map.delete(text(key));
    fill(subject, "a", "c", "i");
    assert.deepEqual(names([up.next().value, down.next().value]), ["c", "f"]);
    map.clear();
    fill(subject, "a", "c", "z");
    assert.deepEqual([names(up), names(down)], [["z"], ["c", "a"]]);
  },

  "shows its entries when inspected"(subject) {
    fill(subject, "a");
    assert.match(Deno.inspect(subject.map), /^Binary\w+\(1\) |^Safe\w+\(1\) /);
    assert.match(Deno.inspect(subject.map), /\[ 97 \] => 1n/);
  },
};

for (const [kind, make] of Object.entries(KINDS)) {
  const create = () => ({ bits: 64, admit: (key) => key, ...make() });

  for (const [behaviour, test] of Object.entries(CONTRACT)) {
    Deno.test(`${kind} ${behaviour}`, () => test(create()));
  }

  Deno.test(`${kind} matches a sorted model`, () => {
    const writes = fc.array(anyWrite, { maxLength: 600, size: "max" });
    const property = fc.property(writes, fc.array(anyRange), (writes, ranges) => {
      const { map, admit } = create();
      const model = new Map();
      for (const step of writes) {
        const key = admit(step[1]);
        const value = write(map, step, model.get(hex(key)) ?? 0n);
        if (value === 0n) model.delete(hex(key));
        else model.set(hex(key), value);
        assert.equal(map.get(key), value);
        assert.equal(map.size, model.size);
      }
      for (const range of [{}, ...ranges]) {
        const expected = select(model, range);
        assert.deepEqual([...map.entries(range)].map(([k, v]) => [hex(k), v]), expected);
        assert.deepEqual([...map.keys(range)].map(hex), expected.map(([key]) => key));
        assert.deepEqual([...map.values(range)], expected.map(([, value]) => value));
        assert.equal(map.count(range), expected.length);
      }
    });
    fc.assert(property, { seed: 4, numRuns: 25 });
  });
}
