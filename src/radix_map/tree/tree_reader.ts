import { type Arena, NO_BLOCK, ROOT, SIZE } from "./arena.ts";
import { childAt, childIndex, compareToPrefix, keysBefore, route } from "./branch.ts";
import * as layout from "./layout.ts";
import { countBefore, prefetchNode, search, topOf, valueOffset, wordAt } from "./leaf.ts";
import { countOf, kindOf, lengthOf, loaded, symbolAt } from "./node.ts";
import { Pager } from "./pages/pager.ts";
import type { Column } from "./slot.ts";
import { NO_SLOT, readSlot, slotNumber } from "./slot_handle.ts";
import { TreeCursor } from "./tree_cursor.ts";

const { HAS_SLOT, HIGH, KIND, LEAF, LENGTH, LINK_KEYS, MAX_ENTRIES, UNLOADED } = layout;

/**
 * Reads a tree or a snapshot of one. Keys are `bytes[start, end)`, and values are two signed 32-bit
 * halves that a lookup leaves in fields, so that nothing is allocated.
 */
export class TreeReader {
  /** The upper half of the value that the last successful `find` saw. */
  high = 0;
  /** The lower half of that value. */
  low = 0;
  /**
   * That key's slot, or `NO_SLOT` if it has 0 in every column. Slots move: this is good only until
   * the live tree next changes or a snapshot is released, and using it later throws.
   */
  slot: number = NO_SLOT;
  /** Goes up whenever a key or a value may have changed. */
  editCount = 0;
  /** Holds the nodes. */
  readonly arena: Arena;
  /** Holds the root and the count of keys, at `ROOT` and `SIZE`. */
  protected readonly state: Int32Array;

  constructor(arena: Arena, state: Int32Array) {
    this.arena = arena;
    this.state = state;
  }

  /** The count of keys. */
  get size(): number {
    return this.state[SIZE];
  }

  /** The id of the root node. */
  get root(): number {
    const root = this.state[ROOT];
    if (root === NO_BLOCK) throw new Error("Cannot read the snapshot: it has been released");
    return root;
  }

  /** Keeps track of the pages of the tree and its snapshots. */
  get pager(): Pager {
    return this.arena.pager ??= new Pager(this.arena);
  }

  /** Whether any node may still have to be loaded from its page. */
  get hasUnloaded(): boolean {
    return this.arena.pager?.hasUnloaded ?? false;
  }

  /** Looks a key up. If it is there, sets `high`, `low` and `slot` and returns true. */
  find(bytes: Uint8Array, start: number, end: number): boolean {
    const arena = this.arena;
    for (let node = this.root, keys = MAX_ENTRIES + 1;;) {
      const view = arena.viewOf(node);
      const at = arena.offsetOf(node);
      prefetchNode(view, at, keys, end - start);
      const kind = view.getUint8(at + KIND);
      if (kind === LEAF) {
        const index = search(view, at, bytes, start, end);
        if (index < 0) return false;
        this.readEntry(node, view, at, index);
        return true;
      }
      if (kind === UNLOADED) {
        arena.pager!.load(node);
        continue;
      }
      const link = route(view, at, bytes, start, end);
      if (link === 0) return false;
      start += view.getInt32(at + LENGTH, true);
      node = view.getInt32(link, true);
      keys = view.getInt32(link + LINK_KEYS, true);
    }
  }

  /** Returns a long column's value, from 0 to 2^53. It is 0 for `NO_SLOT`. */
  numberAt(column: Column, slot: number): number {
    if (slot === NO_SLOT) return 0;
    return this.highAt(column, slot) * 2 ** 32 + (this.lowAt(column, slot) >>> 0);
  }

  /** Returns the lower half of a column's value, extended by its sign to 64 bits. */
  lowAt(column: Column, slot: number): number {
    return readSlot(this.arena, slot, column.offset, Math.min(column.bits, 32));
  }

  /** Returns the upper half of that value. */
  highAt(column: Column, slot: number): number {
    if (column.bits <= 32) return this.lowAt(column, slot) >> 31;
    return readSlot(this.arena, slot, column.offset + 32, column.bits - 32);
  }

  /** Whether a column's value is 0. */
  isZeroAt(column: Column, slot: number): boolean {
    return slot === NO_SLOT || (this.lowAt(column, slot) | this.highAt(column, slot)) === 0;
  }

  /** Counts the keys from `from`, inclusive, to `to`, exclusive, in two descents. */
  count(from: Uint8Array | undefined, to: Uint8Array | undefined): number {
    const { editCount } = this;
    const before = from === undefined ? 0 : this.#rank(from);
    const count = Math.max(0, (to === undefined ? this.size : this.#rank(to)) - before);
    // Making up for a damaged page on the way may have changed the counts.
    return editCount === this.editCount ? count : this.count(from, to);
  }

  /** Walks the same keys. The cursor keeps both arrays, so leave them unchanged. */
  cursor(from: Uint8Array | undefined, to: Uint8Array | undefined, reverse: boolean): TreeCursor {
    return new TreeCursor(this, from, to, reverse);
  }

  /** Returns a reader of the same keys that has its own `high`, `low` and `slot`. */
  fork(): TreeReader {
    return new TreeReader(this.arena, this.state);
  }

  /** Sets `high`, `low` and `slot` from a leaf's entry, and returns where its value is. */
  protected readEntry(leaf: number, view: DataView, at: number, index: number): number {
    const word = wordAt(view, at, index);
    const value = valueOffset(topOf(view, at), word);
    this.low = view.getInt32(value, true);
    this.high = view.getInt32(value + HIGH, true);
    this.slot = (word & HAS_SLOT) === 0 ? NO_SLOT : slotNumber(this.arena, leaf, value);
    return value;
  }

  /** Returns how many keys are before `key`. */
  #rank(key: Uint8Array): number {
    let rank = 0;
    for (let node = this.root, start = 0;;) {
      const view = this.arena.viewOf(loaded(this.arena, node));
      const at = this.arena.offsetOf(node);
      if (kindOf(view, at) === LEAF) return rank + countBefore(view, at, key, start, key.length);
      const order = compareToPrefix(view, at, key, start, key.length);
      if (order !== 0) return order < 0 ? rank : rank + keysBefore(view, at, countOf(view, at));
      start += lengthOf(view, at);
      const index = childIndex(view, at, symbolAt(key, start, key.length));
      rank += keysBefore(view, at, index);
      node = childAt(view, at, index);
    }
  }
}
