import assert from "node:assert/strict";
import { ColumnTree, NO_SLOT } from "../../src/radix_map/tree/column_tree.ts";
import { TreeSaver } from "../../src/radix_map/tree/pages/tree_saver.ts";
import { Pages } from "./column_tree_pages.ts";
import { randomKeys, text } from "./support.ts";

function treeOf(keys) {
  const tree = new ColumnTree();
  keys.forEach((key, i) => tree.put(key, 0, key.length, -i, i));
  return tree;
}

function contents(reader) {
  const entries = [];
  for (const cursor = reader.cursor(undefined, undefined, false); cursor.next();) {
    entries.push(
      `${cursor.key.subarray(0, cursor.keyLength).toHex()} ${cursor.high} ${cursor.low}`,
    );
  }
  return entries;
}

Deno.test("ColumnTree takes keys past the public limit, with columns", () => {
  const keys = [0, 1, 2].map((last) => new Uint8Array(65_535 + 16).with(-1, last));
  const tree = treeOf([...keys, keys[0].with(0, 9)]);
  const column = tree.addLongColumn();
  tree.setNumber(column, keys[1], 0, keys[1].length, 2 ** 53);
  assert.ok(tree.find(keys[1], 0, keys[1].length));
  assert.equal(tree.numberAt(column, tree.slot), 2 ** 53);
  assert.throws(() => tree.put(new Uint8Array(70_000), 0, 70_000, 0, 1), RangeError);
});

Deno.test("ColumnTree spends no memory on a column until a key has a value in it", () => {
  const keys = randomKeys(10_000);
  const tree = treeOf(keys);
  const before = tree.byteSize;
  const column = tree.addLongColumn();
  for (const key of keys) tree.setNumber(column, key, 0, 16, 0);
  assert.equal(tree.byteSize, before);
  assert.ok(tree.find(keys[0], 0, 16) && tree.slot === NO_SLOT);
  assert.throws(() => tree.setNumber(column, keys[0], 0, 15, 1), /key is not in the tree/);
});

Deno.test("A slot found before a change throws, but a cursor's slot is always current", () => {
  const [a, b] = [text("a"), text("b")];
  const tree = treeOf([b]);
  const column = tree.addLongColumn();
  tree.setNumber(column, b, 0, 1, 42);
  const cursor = tree.cursor(undefined, undefined, false);
  cursor.next();
  const slot = cursor.slot;
  tree.put(a, 0, 1, 0, 1);
  assert.throws(() => tree.numberAt(column, slot), /tree has changed/);
  assert.equal(tree.numberAt(column, cursor.slot), 42);
});

Deno.test("A snapshot keeps its keys while the tree is rewritten, and then frees them", () => {
  const keys = randomKeys(60_000);
  const tree = treeOf(keys);
  const [expected, before, snapshot] = [contents(tree), tree.byteSize, tree.snapshot()];
  for (const key of keys) tree.put(key, 0, 16, 7, 7);
  assert.ok(tree.byteSize < before * 2.2);
  assert.deepEqual(contents(snapshot), expected);
  snapshot.release();
  while (tree.reclaim());
  assert.ok(tree.byteSize < before * 1.2);
});

Deno.test("Writes alone free what a released snapshot held", () => {
  const keys = randomKeys(100_000);
  const tree = treeOf(keys);
  const snapshot = tree.snapshot();
  tree.clear();
  snapshot.release();
  assert.ok(tree.byteSize > 1e6, "a release does a bounded amount of work");
  for (let i = 0; i < 2000; i++) tree.put(keys[0], 0, 16, 0, i);
  assert.ok(tree.byteSize < 16 * 1024, `${tree.byteSize} bytes`);
});

Deno.test("A snapshot around every write leaves nothing behind", () => {
  const keys = randomKeys(5000);
  const tree = new ColumnTree();
  keys.forEach((key, i) => {
    const snapshot = tree.snapshot();
    tree.put(key, 0, 16, -i, i);
    assert.ok(!snapshot.find(key, 0, 16));
    snapshot.release();
  });
  assert.equal(tree.arena.blockCount, treeOf(keys).arena.blockCount);
});

Deno.test("A released snapshot throws, also from a cursor or a save under way", () => {
  const keys = randomKeys(30_000);
  const snapshot = treeOf(keys).snapshot();
  const cursor = snapshot.cursor(undefined, undefined, false);
  const chunks = new TreeSaver(snapshot, new Pages(10), true).write();
  assert.ok(cursor.next() && !chunks.next().done && !chunks.next().done);
  snapshot.release();
  snapshot.release();
  for (
    const use of [() => snapshot.find(keys[0], 0, 16), () => cursor.next(), () => chunks.next()]
  ) {
    assert.throws(use, /has been released/);
  }
});
