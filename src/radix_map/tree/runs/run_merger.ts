import type { Arena } from "../arena.ts";
import * as layout from "../layout.ts";
import { firstSymbol, search, topOf, valueOffset, wordAt } from "../leaf.ts";
import { appendEntry, entryBytes, fitLeaf, insertEntry, isWithinLimits } from "../leaf_edit.ts";
import { countOf, lengthOf, symbolAt } from "../node.ts";
import type { TreePath } from "../tree_path.ts";
import type { KeyRun } from "./key_run.ts";
import * as runEntry from "./run_entry.ts";

const { HIGH, MAX_ENTRIES, WORD_BYTES } = layout;
const { highOf, keyBytes, lowOf } = runEntry;

/** Takes what is read ahead, so that the reads are not optimized away. */
const sink = new Int32Array(1);

/** Puts a sorted run into a tree, a leaf at a time. */
export class RunMerger {
  readonly #arena: Arena;
  readonly #path: TreePath;
  readonly #run: KeyRun;
  readonly #end: number;
  readonly #maxKeys: number;
  #fetchedEnd = 0;

  /** It stops before the place `end`. */
  constructor(arena: Arena, path: TreePath, run: KeyRun, end: number, maxLeafKeys: number) {
    this.#arena = arena;
    this.#path = path;
    this.#run = run;
    this.#end = end;
    this.#maxKeys = maxLeafKeys;
  }

  /**
   * Puts the run's next keys into their leaf, or takes one step towards a leaf with room. The first
   * of them must be no removal.
   */
  step(): void {
    const path = this.#path;
    const run = this.#run;
    if (run.next + MAX_ENTRIES > this.#fetchedEnd) this.#fetchAhead();
    const entry = run.entries[run.next];
    const end = entry + keyBytes(run.view, entry);
    if (!path.descend(run.bytes, entry, end)) return path.makeRoom(run.bytes, end);
    const depth = path.position - entry;
    const isEmpty = countOf(this.#arena.viewOf(path.node), this.#arena.offsetOf(path.node)) === 0;
    if (isEmpty) this.#fill(depth);
    else this.#insert(depth);
  }

  /** In key order the entries lie all over the run. Touched together, their misses overlap. */
  #fetchAhead(): void {
    const { view, entries, next } = this.#run;
    const start = Math.max(this.#fetchedEnd, next);
    const end = Math.min(this.#fetchedEnd = next + 2 * MAX_ENTRIES, this.#end);
    for (let place = start; place < end; place++) {
      const entry = entries[place];
      sink[0] = highOf(view, entry) | view.getUint8(entry + keyBytes(view, entry));
    }
  }

  /** The symbol at `depth` of the key at a place in the run. */
  #symbol(place: number, depth: number): number {
    const { bytes, view, entries } = this.#run;
    return symbolAt(bytes, entries[place] + depth, entries[place] + keyBytes(view, entries[place]));
  }

  /** The place after the puts in a row that belong in the leaf, or after one more than it can hold. */
  #leafEnd(depth: number): number {
    const { view, entries, shared, next } = this.#run;
    const limit = Math.min(next + MAX_ENTRIES + 1, this.#end);
    const nextSeparator = this.#path.nextSeparator();
    let place = next + 1;
    while (place < limit && shared[place] >= depth && highOf(view, entries[place]) !== 0) {
      if (shared[place] === depth && this.#symbol(place, depth) >= nextSeparator) break;
      place++;
    }
    return place;
  }

  /** Fills an empty leaf, and leaves the keys that do not fit to a new one. */
  #fill(depth: number): void {
    const arena = this.#arena;
    const path = this.#path;
    const run = this.#run;
    const { bytes, view, entries, shared, next: first } = run;
    const leafEnd = this.#leafEnd(depth);
    // Leaves can be told apart only where the first symbol changes.
    let end = first;
    let endLength = 0;
    for (let place = first, length = 0; place < leafEnd;) {
      length += entryBytes(keyBytes(view, entries[place++]) - depth);
      if (place - first > this.#maxKeys || !isWithinLimits(place - first, length)) break;
      if (place < leafEnd && shared[place] > depth) continue;
      end = place;
      endLength = length;
    }
    if (end === first || (end < leafEnd && path.isAtRoot)) return this.#deepen(depth);
    const leaf = path.node;
    if (end < leafEnd) path.divideAt(this.#symbol(end, depth));
    fitLeaf(arena, leaf, (end - first) * WORD_BYTES + endLength);
    const target = arena.viewOf(leaf);
    const at = arena.offsetOf(leaf);
    for (let place = first; place < end; place++) {
      const entry = entries[place];
      const value = appendEntry(target, at, bytes, entry + depth, entry + keyBytes(view, entry));
      target.setInt32(value, lowOf(view, entry), true);
      target.setInt32(value + HIGH, highOf(view, entry), true);
    }
    arena.touch();
    path.countKeys(end - first);
    run.next = end;
  }

  /** Gives an empty leaf a parent, with the prefix of the keys that are too many for the leaf. */
  #deepen(depth: number): void {
    const { bytes, shared, next } = this.#run;
    // The root has no neighbours, so it stands for all keys, and not just for those of one symbol.
    const least = this.#path.isAtRoot ? 0 : depth + 1;
    let prefixEnd = shared[next + 1];
    for (let place = next + 2; place < this.#end && prefixEnd > least; place++) {
      if (shared[place] < least) break;
      prefixEnd = Math.min(prefixEnd, shared[place]);
    }
    this.#path.addParent(bytes, prefixEnd - depth);
  }

  /** Puts keys among those of a leaf, until one does not fit. */
  #insert(depth: number): void {
    const arena = this.#arena;
    const path = this.#path;
    const run = this.#run;
    const { bytes, view, entries } = run;
    const leaf = path.node;
    const leafEnd = this.#leafEnd(depth);
    const oldCount = countOf(arena.viewOf(leaf), arena.offsetOf(leaf));
    let count = oldCount;
    try {
      for (; run.next < leafEnd; run.next++) {
        const entry = entries[run.next];
        const end = entry + keyBytes(view, entry);
        let target = arena.viewOf(leaf);
        const at = arena.offsetOf(leaf);
        const index = search(target, at, bytes, entry + depth, end);
        let value: number;
        if (index >= 0) {
          value = valueOffset(topOf(target, at), wordAt(target, at, index));
          run.onDisplaced(target.getInt32(value + HIGH, true));
        } else {
          const length = lengthOf(target, at) + entryBytes(end - entry - depth);
          if (count >= this.#maxKeys || !isWithinLimits(count + 1, length)) break;
          if (~index === count && this.#startsNewLeaf(depth, count, leafEnd)) break;
          value = insertEntry(arena, leaf, ~index, bytes, entry + depth, end);
          target = arena.viewOf(leaf);
          count++;
        }
        target.setInt32(value, lowOf(view, entry), true);
        target.setInt32(value + HIGH, highOf(view, entry), true);
      }
    } finally {
      path.countKeys(count - oldCount);
    }
    if (run.next === leafEnd) return;
    if (this.#startsNewLeaf(depth, count, leafEnd)) path.divideAt(this.#symbol(run.next, depth));
    else {
      const entry = entries[run.next];
      path.position = entry + depth;
      path.makeRoom(bytes, entry + keyBytes(view, entry));
    }
  }

  /** Whether the keys to come lie beyond the leaf's `count`, and are too many to join them. */
  #startsNewLeaf(depth: number, count: number, leafEnd: number): boolean {
    const arena = this.#arena;
    const { node, isAtRoot } = this.#path;
    const { next } = this.#run;
    return count + leafEnd - next > this.#maxKeys && !isAtRoot &&
      this.#symbol(next, depth) > firstSymbol(arena.viewOf(node), arena.offsetOf(node), count - 1);
  }
}
