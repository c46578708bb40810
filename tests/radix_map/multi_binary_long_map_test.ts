import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { MultiBinaryLongMap } from "../../src/radix_map/mod.ts";
import { counterKey, randomKeys, seeded, text } from "./support.ts";

const [a, b] = [text("a"), text("b")];

function filled(keys) {
  const multi = new MultiBinaryLongMap();
  for (const key of keys) multi.primary.set(key, 1n);
  return multi;
}

function packedSize(multi) {
  multi.compact();
  return multi.byteSize;
}

const ADDS = {
  set: (map) => map.set(a, 1n),
  setIfAbsent: (map) => map.setIfAbsent(a, 1n),
  replace: (map) => map.replace(a, 0n, 1n),
  visit: (map) => map.visit(a, (entry) => entry.value = 1n),
};
const DELETES = {
  delete: (map) => map.delete(a),
  "delete with a value": (map) => map.delete(a, 1n),
  set: (map) => map.set(a, 0n),
  replace: (map) => map.replace(a, 1n, 0n),
  visit: (map) => map.visit(a, (entry) => entry.value = 0n),
  visitAll: (map) => map.visitAll((entry) => entry.value = 0n),
};

for (const [route, add] of Object.entries(ADDS)) {
  Deno.test(`Adding a key by ${route} is heard once in the primary, and throws in a child`, () => {
    const multi = new MultiBinaryLongMap();
    const heard = [];
    multi.addListener({ onKeyAdded: (key) => heard.push([key, multi.primary.get(key)]) });
    assert.throws(() => add(multi.createIntMap()), /key is not in the primary map/);
    add(multi.primary);
    add(multi.primary);
    assert.deepEqual(heard, [[a, 1n]]);
  });
}

for (const [route, remove] of Object.entries(DELETES)) {
  Deno.test(`Deleting a key by ${route} is heard first, and clears it in every child`, () => {
    const multi = filled([a]);
    const children = [multi.createLongMap(), multi.createIntMap(), multi.createBitMap(3)];
    const values = () => children.map((child) => child.get(a));
    const heard = [];
    multi.addListener({ onKeyRemoving: (key) => heard.push([key, ...values()]) });
    for (const child of children) remove(child.set(a, 1n));
    assert.deepEqual([heard, multi.primary.size], [[], 1]);

    for (const child of children) child.set(a, 2n);
    remove(multi.primary);
    remove(multi.primary);
    assert.deepEqual(heard, [[a, 2n, 2n, 2n]]);
    for (const child of children) remove(child);
    multi.primary.set(a, 1n);
    assert.deepEqual([values(), children.map((child) => child.size)], [[0n, 0n, 0n], [0, 0, 0]]);
  });
}

Deno.test("Clearing the primary is heard and clears the children, but not the other way", () => {
  const multi = filled([a, b]);
  const [first, second] = [multi.createLongMap().set(a, 1n), multi.createIntMap().set(a, 2n)];
  const heard = [];
  const listener = { onClear: () => heard.push(second.size), onKeyRemoving: assert.fail };
  multi.addListener(listener);
  multi.addListener(listener);
  first.clear();
  assert.deepEqual([heard, multi.primary.size, first.size, second.get(a)], [[], 2, 0, 2n]);
  multi.primary.clear();
  assert.deepEqual([multi.removeListener(listener), multi.removeListener(listener)], [true, false]);
  multi.primary.clear();
  assert.deepEqual([heard, second.size], [[1], 0]);
});

Deno.test("A listener may repeat the change that it hears of, or make others", () => {
  const multi = filled([a, b]);
  const child = multi.createIntMap();
  const heard = [];
  multi.addListener({
    onKeyRemoving(key) {
      heard.push(key[0]);
      child.set(key, 5n);
      multi.primary.delete(b);
      multi.primary.delete(a);
    },
    onClear: () => multi.primary.clear(),
  });
  assert.ok(multi.primary.delete(a));
  assert.deepEqual([heard, multi.primary.size, child.size], [[97, 98], 0, 0]);
  multi.primary.set(a, 1n).clear();
  assert.equal(multi.primary.size, 0);
});

Deno.test("A listener that throws stops neither the change nor the other listeners", () => {
  const multi = filled([a]);
  const heard = [];
  const spoil = (key) => assert.fail(`spoilt ${key.fill(0)}`);
  multi.addListener({ onKeyAdded: spoil, onKeyRemoving: spoil });
  multi.addListener({ onKeyAdded: (key) => heard.push(key), onKeyRemoving: spoil });
  assert.throws(() => multi.primary.set(b, 2n), /spoilt/);
  assert.throws(() => multi.primary.delete(a), AggregateError);
  assert.deepEqual([heard, [...multi.primary]], [[text("b")], [[text("b"), 2n]]]);
});

Deno.test("A released child throws, and a new one does not inherit its values", () => {
  const multi = filled([a, b]);
  const child = multi.createBitMap(8).set(a, 1n).set(b, 1n);
  const iterator = child.keys();
  multi.releaseMap(child);
  const uses = [...Object.values(ADDS), ...Object.values(DELETES), () => iterator.next()];
  uses.push((map) => map.size, (map) => map.get(text("z")), (map) => map.count({ gt: a }));
  uses.push((map) => map.entries(), (map) => map.clear());
  for (const use of uses) assert.throws(() => use(child), /has been released/);
  assert.equal(Deno.inspect(child), "BinaryLongMap (released)");
  assert.equal(multi.createBitMap(8).get(a), 0n);
});

Deno.test("MultiBinaryLongMap names what is wrong with an argument", () => {
  const multi = filled([a]);
  for (const bits of [0, 65, 1.5, NaN]) assert.throws(() => multi.createBitMap(bits), RangeError);
  assert.throws(() => multi.createBitMap("3"), /^TypeError: .*bits must be/);
  assert.throws(() => multi.releaseMap(multi.primary), /it is the primary map/);
  assert.throws(() => multi.releaseMap(filled([]).createIntMap()), /not a child/);
  for (const listener of [undefined, () => {}, { onAdded() {} }]) {
    assert.throws(() => multi.addListener(listener), /any of onKeyAdded, onKeyRemoving, onClear/);
  }
  assert.throws(() => multi.addListener({ onClear: 1 }), /onClear must be a function/);
});

Deno.test("A key has room for 511 long maps", () => {
  const keys = [a, b, new Uint8Array(65_535)];
  const multi = filled(keys);
  const children = Array.from({ length: 511 }, () => multi.createLongMap());
  assert.throws(() => multi.createLongMap(), /^RangeError: .*no room/);
  children.forEach((child, i) => keys.forEach((key) => child.set(key, ~BigInt(i))));
  children.forEach((child, i) => assert.deepEqual([...child.values()], keys.map(() => ~BigInt(i))));
});

Deno.test("Bit maps share the slot word, and their memory goes with them", () => {
  const keys = randomKeys(20_000);
  const multi = filled(keys);
  const bare = packedSize(multi);
  const flags = Array.from({ length: 11 }, () => multi.createBitMap(2));
  assert.equal(packedSize(multi), bare);
  for (const flag of flags) for (const key of keys) flag.set(key, -1n);
  assert.ok(packedSize(multi) - bare < keys.length * 6);
  for (const flag of flags) multi.releaseMap(flag);
  assert.ok(packedSize(multi) - bare < keys.length);
});

Deno.test("Bit maps shift together to make room among scattered free bits", () => {
  const keys = randomKeys(10_000);
  const multi = filled(keys);
  const maps = Array.from({ length: 9 }, () => multi.createBitMap(6));
  for (const [i, map] of maps.entries()) for (const key of keys) map.set(key, ~BigInt(i));
  const before = packedSize(multi);
  maps.forEach((map, i) => i % 2 === 0 || multi.releaseMap(map));
  const wide = multi.createBitMap(24);
  for (const key of keys) wide.set(key, -1n);
  assert.ok(packedSize(multi) - before < keys.length * 2, "the slots have no third word");
  maps.forEach((map, i) => i % 2 === 1 || assert.ok(keys.every((k) => map.get(k) === ~BigInt(i))));
});

Deno.test("Children that come and go match a model", () => {
  const property = fc.property(fc.noShrink(fc.nat()), (seed) => {
    const random = seeded(seed);
    const multi = new MultiBinaryLongMap();
    const children = [];
    const verify = ({ map, model }) => {
      const expected = [...model].sort(([x], [y]) => x - y);
      assert.deepEqual([...map], expected.map(([number, value]) => [counterKey(number), value]));
      assert.equal(map.size, model.size);
    };
    for (let step = 0; step < 3000; step++) {
      const [action, number] = [random(100), random(300)];
      const key = counterKey(number);
      if (action < 2 || children.length === 0) {
        const bits = [1 + random(12), 1 + random(64), 32, 64][random(4)];
        children.push({ map: multi.createBitMap(bits), bits, model: new Map() });
      } else if (action < 4 && children.length > 5) {
        const [child] = children.splice(random(children.length), 1);
        verify(child);
        multi.releaseMap(child.map);
      } else if (action < 15) {
        multi.primary.delete(key);
        for (const { model } of children) model.delete(number);
      } else {
        const { map, bits, model } = children[random(children.length)];
        const value = BigInt.asIntN(bits, BigInt(random(2 ** 32)) ** BigInt(random(4)) - 1n);
        multi.primary.set(key, 1n);
        map.set(key, value);
        if (value === 0n) model.delete(number);
        else model.set(number, value);
      }
    }
    children.forEach(verify);
  });
  fc.assert(property, { seed: 9, numRuns: 15 });
});
