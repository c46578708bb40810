import assert from "node:assert/strict";
import { ColumnTree, NO_SLOT } from "../../src/radix_map/tree/column_tree.ts";
import { imageOf, KEY_SHAPES, loadImage, randomKeys, seeded, text } from "./support.ts";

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

Deno.test("ColumnTree takes keys past the public limit, with columns, into an image", () => {
  const keys = [0, 1, 2].map((last) => new Uint8Array(65_535 + 16).with(-1, last));
  const [tree, copy] = [treeOf([...keys, keys[0].with(0, 9)]), new ColumnTree()];
  const column = tree.addLongColumn();
  copy.addLongColumn();
  tree.setNumber(column, keys[1], 0, keys[1].length, 2 ** 53);
  loadImage(copy, imageOf(tree.snapshot()));
  assert.deepEqual(contents(copy), contents(tree));
  assert.ok(copy.find(keys[1], 0, keys[1].length));
  assert.equal(copy.numberAt(column, copy.slot), 2 ** 53);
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

Deno.test("A released snapshot throws, also from a cursor or an image under way", () => {
  const keys = randomKeys(30_000);
  const snapshot = treeOf(keys).snapshot();
  const cursor = snapshot.cursor(undefined, undefined, false);
  const chunks = snapshot.image()[Symbol.iterator]();
  assert.ok(cursor.next() && !chunks.next().done && !chunks.next().done);
  snapshot.release();
  snapshot.release();
  for (
    const use of [() => snapshot.find(keys[0], 0, 16), () => cursor.next(), () => chunks.next()]
  ) {
    assert.throws(use, /has been released/);
  }
});

Deno.test("An image is of one moment, though the tree changes between its chunks", () => {
  const keys = randomKeys(50_000);
  const tree = treeOf(keys);
  const expected = contents(tree);
  const chunks = [];
  for (const chunk of tree.snapshot().image()) {
    chunks.push(chunk.slice());
    for (const key of keys.splice(0, 12_000)) tree.remove(key, 0, 16);
    tree.compact();
  }
  assert.ok(chunks.length > 3);
  loadImage(tree, imageOf({ image: () => chunks }));
  assert.deepEqual(contents(tree), expected);
});

Deno.test("ColumnTree.load() keeps the old contents when it fails", () => {
  const image = imageOf(treeOf(randomKeys(30_000)).snapshot());
  const tree = treeOf([text("kept")]);
  assert.throws(() => loadImage(tree, image.subarray(0, -1)), /cut short/);
  assert.throws(() => loadImage(tree, image.subarray(0, 3)), /too short/);
  assert.throws(() => loadImage(tree, imageOf({ image: () => [image, image] })), /wrong size/);
  assert.throws(() => loadImage(tree, image.with(0, 99)), /another version/);
  assert.throws(() => tree.load(() => assert.fail("unreadable"), image.length), /unreadable/);
  tree.addLongColumn();
  assert.throws(() => loadImage(tree, image), /other columns/);
  assert.deepEqual([contents(tree), tree.arena.blockCount], [["6b657074 0 0"], 1]);
});

Deno.test("A damaged image is refused and leaves nothing, or loads with the right count", () => {
  const random = seeded(1);
  let refused = 0;
  for (const name of ["edge bytes", "decimal text", "random bytes"]) {
    const keys = Array.from({ length: 200 }, () => KEY_SHAPES[name](random));
    const source = treeOf(keys);
    const column = source.addLongColumn();
    for (const key of keys.slice(150)) source.setNumber(column, key, 0, key.length, 5);
    const image = imageOf(source.snapshot());
    for (let round = 0; round < 700; round++) {
      const at = random(image.length);
      const tree = new ColumnTree();
      tree.addLongColumn();
      try {
        loadImage(tree, image.with(at, image[at] ^ (1 << random(8))));
      } catch (error) {
        assert.match(error.message, /^Cannot load the tree's image/);
        assert.deepEqual([tree.size, tree.arena.blockCount], [0, 1]);
        refused++;
        continue;
      }
      assert.equal(tree.size, source.size);
      tree.clear();
      loadImage(tree, image);
      assert.equal(tree.count(text("5"), undefined), source.count(text("5"), undefined));
    }
  }
  assert.ok(refused > 100);
});

Deno.test("An image holds nothing of a deleted key", () => {
  const keys = Array.from(
    { length: 20_000 },
    (_, i) => text(`${i}/${i % 2 ? "secret" : "public"}`),
  );
  const tree = treeOf(keys);
  keys.forEach((key, i) => i % 2 === 0 || tree.remove(key, 0, key.length));
  const image = new TextDecoder("latin1").decode(imageOf(tree.snapshot()));
  assert.deepEqual([image.includes("public"), image.includes("secret")], [true, false]);
});
