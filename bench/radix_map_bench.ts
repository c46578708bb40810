// The radix maps beside sorted-btree, on random keys of 16 bytes, and then the tree on the patterns
// that could make it quadratic. A run in a group is 1,000 operations, so a time in microseconds
// reads as nanoseconds an operation. There are 100,000 keys, unless a count is given:
//
//   deno bench bench/radix_map_bench.ts -- 1000000

import sortedBtree from "npm:sorted-btree@^2.1.0";
import { compareBytes } from "../src/internal/bounds.ts";
import { ColumnTree } from "../src/radix_map/tree/column_tree.ts";
import { BinaryRadixTree, MultiBinaryLongMap, SafeBinaryLongMap } from "../src/radix_map/mod.ts";
import { BATCH, once } from "./support/fixtures.ts";

const KEYS = Number(Deno.args[0] ?? 100_000);
const KEY_BYTES = 16;
/** A prime, so lookups take every key in an order of their own. */
const STRIDE = 611_953;

const pool = new Uint8Array(KEYS * KEY_BYTES);
for (let at = 0; at < pool.length; at += 65_536) {
  crypto.getRandomValues(pool.subarray(at, at + 65_536));
}
const probe = new Uint8Array(KEY_BYTES);

/** Puts a key in `probe`, as a program would that has just read or encoded it. */
function keyAt(index: number): Uint8Array {
  for (let i = 0; i < KEY_BYTES; i++) probe[i] = pool[index * KEY_BYTES + i];
  return probe;
}

/** The same key as a flat string, which is what sorted-btree compares fastest. */
function textAt(index: number): string {
  return String.fromCharCode.apply(null, keyAt(index) as unknown as number[]);
}

function filled<K, M extends { set(key: K, value: bigint): unknown }>(
  create: () => M,
  key: (index: number) => K,
): () => M {
  return once(() => {
    const map = create();
    for (let index = 0; index < KEYS; index++) map.set(key(index), BigInt(index + 1));
    return map;
  });
}

/**
 * Times `operation` on the next `BATCH` whole numbers, each run. It returns whether it was right.
 */
function bench<T>(
  group: string,
  name: string,
  subject: () => T,
  operation: (subject: T, count: number) => boolean,
): void {
  let count = 0;
  Deno.bench({ group, name, baseline: name === "BinaryRadixTree", warmup: 30 }, (timer) => {
    const target = subject();
    timer.start();
    for (const end = count + BATCH; count < end; count++) {
      if (!operation(target, count)) throw new Error(`${name} gave a wrong answer`);
    }
    timer.end();
  });
}

const BTree = sortedBtree.default;
const tree = filled(() => new BinaryRadixTree(), keyAt);
const textBtree = filled(() => new BTree<string, bigint>(undefined, compareText), textAt);
const byteBtree = filled(
  () => new BTree<Uint8Array, bigint>(undefined, compareBytes),
  (index) => pool.subarray(index * KEY_BYTES, (index + 1) * KEY_BYTES),
);

function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

function benchGet<K>(
  name: string,
  map: () => { get(key: K): bigint | undefined },
  key: (index: number) => K,
): void {
  bench("get", name, map, (map, count) => {
    const index = count * STRIDE % KEYS;
    return map.get(key(index)) === BigInt(index + 1);
  });
}

benchGet("BinaryRadixTree", tree, keyAt);
benchGet("sorted-btree, string keys", textBtree, textAt);
benchGet("sorted-btree, byte keys", byteBtree, keyAt);

// Each run deletes keys and adds them again, so the size stays the same.
bench("delete and set", "BinaryRadixTree", tree, (map, count) => {
  const index = count * STRIDE % KEYS;
  return map.delete(keyAt(index)) && map.setIfAbsent(probe, BigInt(index + 1));
});
bench("delete and set", "sorted-btree, string keys", textBtree, (map, count) => {
  const index = count * STRIDE % KEYS;
  const key = textAt(index);
  return map.delete(key) && map.setIfNotPresent(key, BigInt(index + 1));
});

const ranges = { values: [].values() as Iterator<bigint> };
bench("ranges", "values(), a step", tree, (map) => {
  if (ranges.values.next().done) ranges.values = map.values();
  return true;
});
bench("ranges", "values() of one key", tree, (map, count) => {
  return map.values({ gte: keyAt(count % KEYS) }).next().value === BigInt(count % KEYS + 1);
});
bench("ranges", "count()", tree, (map, count) => map.count({ gte: keyAt(count % KEYS) }) > 0);

/** Writes `count` at the end of `key`, so that keys sort as their counts do. */
function numbered(key: Uint8Array, count: number): Uint8Array {
  for (let i = 1; i <= 4; i++, count >>>= 8) key[key.length - i] = count;
  return key;
}

const emptyTree = () => once(() => new BinaryRadixTree());
const [shortKey, longKey] = [new Uint8Array(KEY_BYTES), new Uint8Array(1000)];
const QUEUE_LENGTH = 10_000;

bench("patterns", "sequential keys", emptyTree(), (map, count) => {
  return map.set(numbered(shortKey, count), 1n).size === count + 1;
});
bench("patterns", "a shared prefix of 996 bytes", emptyTree(), (map, count) => {
  return map.set(numbered(longKey, Math.imul(count, STRIDE)), 1n).size === count + 1;
});
bench("patterns", "a queue: set and delete", emptyTree(), (map, count) => {
  map.set(numbered(shortKey, count), 1n);
  return count < QUEUE_LENGTH || map.delete(numbered(shortKey, count - QUEUE_LENGTH));
});

const engine = once(() => {
  const tree = new ColumnTree();
  for (let index = 0; index < KEYS; index++) tree.put(keyAt(index), 0, KEY_BYTES, 0, index);
  return tree;
});
bench("patterns", "a snapshot around each write", engine, (tree, count) => {
  const snapshot = tree.snapshot();
  const replaced = tree.put(keyAt(count % KEYS), 0, KEY_BYTES, 1, count);
  snapshot.release();
  return replaced;
});
const heldSnapshot = once(() => engine().snapshot());
bench("patterns", "writes under one snapshot", () => (heldSnapshot(), engine()), (tree, count) => {
  return tree.put(keyAt(count % KEYS), 0, KEY_BYTES, 2, count);
});

const NESTED_KEYS = 10_000;
const nestedKey = new Uint8Array(NESTED_KEYS);
const nested = once(() => {
  const map = new BinaryRadixTree();
  for (let length = 1; length <= NESTED_KEYS; length++) map.set(nestedKey.subarray(0, length), 1n);
  return map;
});
Deno.bench("one get, under 10,000 nested prefixes", (timer) => {
  const map = nested();
  timer.start();
  if (!map.has(nestedKey)) throw new Error("The longest key is missing");
  timer.end();
});

// These come last: they give the shared code more shapes of object to tell apart.
const child = once(() => {
  const multi = new MultiBinaryLongMap();
  filled(() => multi.primary, keyAt)();
  return filled(() => multi.createLongMap(), keyAt)();
});
benchGet("MultiBinaryLongMap, a long map", child, keyAt);
benchGet("SafeBinaryLongMap", filled(() => new SafeBinaryLongMap(), keyAt), keyAt);
