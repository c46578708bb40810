import assert from "node:assert/strict";
import { ColumnTree } from "../../src/radix_map/tree/column_tree.ts";
import { Pages } from "./column_tree_pages.ts";
import { KEY_SHAPES, randomKeys, seeded, text } from "./support.ts";

function treeOf(keys, maxLeafKeys = 64) {
  const tree = Object.assign(new ColumnTree(), { maxLeafKeys });
  keys.forEach((key, i) => tree.put(key, 0, key.length, -i, i));
  return tree;
}

function contents(reader, column = undefined) {
  const entries = [];
  for (const cursor = reader.cursor(undefined, undefined, false); cursor.next();) {
    const extra = column && reader.numberAt(column, cursor.slot);
    entries.push(`${cursor.key.subarray(0, cursor.keyLength).toHex()} ${cursor.low} ${extra}`);
  }
  return entries;
}

function reopened(tree, pages = new Pages()) {
  const copy = new ColumnTree();
  copy.open(pages, pages.save(tree));
  return copy;
}

Deno.test("A lookup, a count and a write load only the pages on their paths", () => {
  const keys = randomKeys(30_000);
  const [original, pages] = [treeOf(keys), new Pages()];
  const tree = reopened(original, pages);
  assert.deepEqual([tree.size, pages.readCount], [30_000, 0]);
  assert.ok(tree.find(keys[7], 0, 16) && tree.low === 7);
  assert.equal(pages.readCount, 3);
  assert.equal(tree.count(keys[7], undefined), original.count(keys[7], undefined));
  tree.put(keys[7], 0, 16, 1, 1);
  assert.equal(pages.readCount, 3);
  assert.ok(tree.byteSize < original.byteSize / 20);

  const before = pages.offset;
  pages.save(tree);
  pages.save(tree);
  assert.deepEqual([pages.offset - before, pages.readCount], [3, 3]);
});

Deno.test("Loading a page spoils neither a slot nor another reader's place", () => {
  const keys = randomKeys(3000);
  const [original, tree, pages] = [treeOf(keys), new ColumnTree(), new Pages()];
  const column = tree.addLongColumn();
  original.setNumber(original.addLongColumn(), keys[0], 0, 16, 42);
  tree.open(pages, pages.save(original));
  tree.find(keys[0], 0, 16);
  const { slot } = tree;
  tree.loadAll();
  assert.equal(tree.numberAt(column, slot), 42);
});

Deno.test("Keys past the public limit go through pages", () => {
  const keys = [0, 1, 2].map((last) => new Uint8Array(65_535 + 16).with(-1, last));
  const tree = treeOf([...keys, keys[0].with(0, 9)]);
  assert.deepEqual(contents(reopened(tree)), contents(tree));
});

Deno.test("Pages are of one moment, though the tree changes while they are written", () => {
  const keys = randomKeys(5000);
  const tree = treeOf(keys);
  const [expected, pages, copy] = [contents(tree), new Pages(20), new ColumnTree()];
  const saved = pages.save(tree, () => {
    for (const key of keys.splice(0, 700)) tree.remove(key, 0, 16);
    tree.compact();
  });
  copy.open(pages, saved);
  assert.ok(tree.size < 3000);
  assert.deepEqual(contents(copy), expected);
  assert.deepEqual(contents(reopened(tree, pages)), contents(tree));
});

Deno.test("A tree moves to new pages without loading, and keeps what it loads meanwhile", () => {
  const keys = randomKeys(3000);
  const [original, old] = [treeOf(keys, 3), new Pages()];
  const tree = reopened(original, old);
  new Pages(100).save(tree, () => tree.find(keys.pop(), 0, 16));
  assert.ok(keys.length < 2990 && tree.byteSize < original.byteSize / 2);
  old.pages.length = 0;
  assert.deepEqual(contents(tree), contents(original));
});

Deno.test("Pages hold nothing of a deleted key", () => {
  const keys = Array.from({ length: 5000 }, (_, i) => text(`${i}/${i % 2 ? "secret" : "public"}`));
  const [tree, pages] = [treeOf(keys), new Pages()];
  keys.forEach((key, i) => i % 2 === 0 || tree.remove(key, 0, key.length));
  pages.save(tree);
  const all = pages.pages.map((page) => new TextDecoder("latin1").decode(page)).join();
  assert.deepEqual([all.includes("public"), all.includes("secret")], [true, false]);
});

Deno.test("A snapshot needs no page once its tree is cleared", () => {
  const [original, pages] = [treeOf(randomKeys(1000)), new Pages()];
  const tree = reopened(original, pages);
  const snapshot = tree.snapshot();
  tree.clear();
  pages.pages.length = 0;
  assert.deepEqual(contents(snapshot), contents(original));
});

Deno.test("A cursor that could not load a page keeps failing, and skips no key", () => {
  const pages = new Pages();
  const cursor = reopened(treeOf(randomKeys(1000)), pages).cursor(undefined, undefined, false);
  cursor.next();
  const kept = pages.pages.splice(0);
  assert.throws(() => {
    while (cursor.next());
  }, /Cannot load a page/);
  pages.pages = kept;
  assert.throws(() => cursor.next(), /Cannot load a page/);
});

for (const [name, shape] of Object.entries(KEY_SHAPES)) {
  Deno.test(`A changed tree and its snapshot are mended when the pages are lost: ${name}`, () => {
    const random = seeded(3);
    const keys = Array.from({ length: 300 }, () => shape(random));
    const [twin, tree, pages] = [treeOf(keys, 3), new ColumnTree(), new Pages()];
    const [column] = [twin.addLongColumn(), tree.addLongColumn()];
    for (const key of keys.slice(200)) twin.setNumber(column, key, 0, key.length, 5);
    tree.open(pages, pages.save(twin));
    const [truth, snapshot] = [twin.snapshot(), tree.snapshot()];
    tree.pager.onDamage = () => tree.mend(truth);
    for (let step = 0; step < 60; step++) {
      if (step === 20) pages.pages.length = 0;
      const key = step % 2 === 0 ? shape(random) : keys[random(keys.length)];
      for (const each of [twin, tree]) {
        if (step % 2 === 0) each.put(key, 0, key.length, 0, step);
        else each.remove(key, 0, key.length);
      }
    }
    assert.deepEqual(contents(tree, column), contents(twin, column));
    assert.deepEqual(contents(snapshot, column), contents(truth, column));
    assert.deepEqual([tree.pager.source, tree.arena.blocklessCount], [undefined, 0]);
  });
}
