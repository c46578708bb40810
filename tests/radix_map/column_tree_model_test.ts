import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { compareBytes } from "../../src/internal/bounds.ts";
import { Slice } from "../../src/internal/slice.ts";
import { ColumnTree, NO_SLOT } from "../../src/radix_map/tree/column_tree.ts";
import { KeyRun } from "../../src/radix_map/tree/runs/key_run.ts";
import { Pages } from "./column_tree_pages.ts";
import { KEY_SHAPES, seeded, SortedModel } from "./support.ts";

const STEPS = 6000;

function assertEntry(reader, columns, actual, expected) {
  assert.equal(actual.high, expected.high);
  assert.equal(actual.low, expected.low);
  assert.equal(actual.slot === NO_SLOT, expected.extras.every((extra) => extra === 0));
  columns.forEach((column, i) => {
    assert.equal(reader.numberAt(column, actual.slot), expected.extras[i]);
  });
}

function assertAt(reader, columns, cursor, expected) {
  assert.equal(compareBytes(cursor.key.subarray(0, cursor.keyLength), expected.key), 0);
  assertEntry(reader, columns, cursor, expected);
}

function assertRange(reader, columns, model, from, to, reverse) {
  const expected = model.between(from, to);
  assert.equal(reader.size, model.entries.length);
  assert.equal(reader.count(from, to), expected.length);
  const cursor = reader.cursor(from, to, reverse);
  for (const entry of reverse ? expected.reverse() : expected) {
    assert.ok(cursor.next());
    assertAt(reader, columns, cursor, entry);
  }
  assert.ok(!cursor.next());
}

/** Steps a cursor that stays open across changes. Returns false at its end. */
function stepWalk(walk, columns, random) {
  const { reader, model, cursor, reverse } = walk;
  const ahead = model.between(walk.from, walk.to);
  if (reverse) ahead.reverse();
  const filtered = random(3) === 0;
  const expected = filtered ? ahead.find(({ high }) => (high & 15) === 3) : ahead[0];
  let outcome;
  if (filtered) outcome = cursor.nextMatching(15, 3, random(30));
  else outcome = cursor.next() ? "found" : "done";
  if (outcome === "done") {
    assert.equal(expected, undefined);
    return false;
  }
  const key = cursor.key.slice(0, cursor.keyLength);
  if (outcome === "found") assertAt(reader, columns, cursor, expected);
  else if (expected) assert.equal(compareBytes(key, expected.key) < 0, !reverse);
  if (reverse) walk.to = key;
  else walk.from = Uint8Array.of(...key, 0);
  return true;
}

/** Puts or removes the keys as one run, which must displace what single changes would. */
function putRun(tree, model, keys, random) {
  const [displaced, expected] = [[], []];
  const run = new KeyRun((high) => displaced.push(high));
  const removalOdds = [2, 10, 1e9][random(3)];
  for (const key of keys) {
    const old = model.get(key);
    // A removal and a put of one key come to a put, which keeps the columns.
    const removes = random(removalOdds) === 0 && !old?.extras.some(Boolean);
    const [high, low] = [removes ? 0 : random(2 ** 32) | 1, random(2 ** 32) | 0];
    if (old) expected.push(old.high);
    if (removes) model.delete(key);
    else model.set({ key, high, low, extras: old?.extras ?? [0, 0] });
    run.add(new Slice().point(key, 0, key.length), high, low);
  }
  tree.merge(run);
  assert.deepEqual(displaced.sort(), expected.sort());
  assert.equal(run.count, 0);
}

function run(shape, seed) {
  const random = seeded(seed);
  const tree = new ColumnTree();
  const columns = [tree.addLongColumn(), tree.addLongColumn()];
  const model = new SortedModel();
  const snapshots = [];
  let pages = new Pages();
  let walk;
  const known = () => model.entries[random(model.entries.length)]?.key ?? shape(random);
  const bound = () => [() => undefined, known, () => shape(random)][random(3)]();
  const anyView = () => snapshots[random(snapshots.length + 1)] ?? { reader: tree, model };

  for (let step = 0; step < STEPS; step++) {
    const growing = step % 3000 < 1800;
    const key = random(10) < (growing ? 2 : 9) ? known() : shape(random);
    const padded = new Uint8Array(key.length + 2).fill(0xee);
    padded.set(key, 1);
    const args = [padded, 1, key.length + 1];
    const old = model.get(key);
    const action = random(1000);
    if (action < (growing ? 5 : 1)) {
      const keys = Array.from({ length: random(150) }, () => random(4) ? shape(random) : known());
      putRun(tree, model, keys, random);
    } else if (action < (growing ? 650 : 50)) {
      const [high, low] = [random(2 ** 32) | 0, random(2 ** 32) | 0];
      assert.equal(tree.put(...args, high, low), old !== undefined);
      if (old) assertEntry(tree, columns, tree, old);
      model.set({ key, high, low, extras: old?.extras ?? [0, 0] });
    } else if (action < 750) {
      assert.equal(tree.remove(...args), old !== undefined);
      if (old) assert.deepEqual([tree.high, tree.low], [old.high, old.low]);
      model.delete(key);
    } else if (action < 850) {
      const entry = model.get(known());
      if (!entry) continue;
      const [which, value] = [random(2), [0, random(100), 2 ** 53 - random(2 ** 32)][random(3)]];
      tree.setNumber(columns[which], entry.key, 0, entry.key.length, value);
      model.set({ ...entry, extras: entry.extras.with(which, value) });
    } else if (action < 920) {
      const view = anyView();
      const expected = view.model.get(key);
      assert.equal(view.reader.find(...args), expected !== undefined);
      if (expected) assertEntry(view.reader, columns, view.reader, expected);
    } else if (action < 980) {
      if (!walk) {
        walk = { ...anyView(), from: bound(), to: bound(), reverse: random(2) === 0 };
        walk.cursor = walk.reader.cursor(walk.from, walk.to, walk.reverse);
      }
      if (!stepWalk(walk, columns, random)) walk = undefined;
    } else if (action < 985) {
      const view = anyView();
      assertRange(view.reader, columns, view.model, bound(), bound(), random(2) === 0);
    } else if (action < 987) {
      if (random(4) === 0) pages = new Pages();
      const saved = pages.save(tree);
      if (random(2) === 0) tree.open(pages, saved);
    } else if (action < 990) {
      snapshots.push({ reader: tree.snapshot(), model: model.copy() });
    } else if (action < 998) {
      const [view] = snapshots.splice(random(snapshots.length), 1);
      if (!view) continue;
      assertRange(view.reader, columns, view.model, undefined, undefined, false);
      if (walk?.reader === view.reader) walk = undefined;
      view.reader.release();
    } else if (random(8) > 0) {
      tree.compact();
    } else {
      tree.clear();
      model.entries = [];
    }
  }

  assertRange(tree, columns, model, undefined, undefined, true);
  for (const { key } of model.entries) assert.ok(tree.remove(key, 0, key.length));
  for (const { reader } of snapshots) reader.release();
  while (tree.reclaim());
  assert.equal(tree.arena.blockCount, 1, "only the empty root is left");
}

for (const [name, shape] of Object.entries(KEY_SHAPES)) {
  Deno.test(`ColumnTree, its snapshots and its cursors match a sorted model: ${name}`, () => {
    fc.assert(fc.property(fc.noShrink(fc.nat()), (seed) => run(shape, seed)), {
      seed: 20,
      numRuns: 4,
    });
  });
}

for (const [name, shape] of Object.entries(KEY_SHAPES)) {
  Deno.test(`runs build a tree from nothing, with leaves of any size: ${name}`, () => {
    for (let seed = 1; seed <= 24; seed++) {
      const random = seeded(seed);
      const tree = new ColumnTree();
      tree.maxLeafKeys = [2, 5, 64][seed % 3];
      const columns = [tree.addLongColumn(), tree.addLongColumn()];
      const model = new SortedModel();
      for (let round = 0; round < 3; round++) {
        const keys = Array.from({ length: random(seed * 25) }, () => shape(random));
        // The same key many times, and keys that come after all others.
        keys.push(...Array(random(80)).fill(shape(random)));
        keys.push(...keys.slice(0, 90).map((key) => Uint8Array.of(255, 250 + round, ...key)));
        putRun(tree, model, keys, random);
        assertRange(tree, columns, model, shape(random), undefined, false);
      }
      for (const { key } of model.entries) assert.ok(tree.remove(key, 0, key.length));
      assert.equal(tree.arena.blockCount, 1, "only the empty root is left");
    }
  });
}
