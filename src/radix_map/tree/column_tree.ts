// The one radix tree under every map and the store. Start with the diagrams in layout.ts,
// arena.ts and slot.ts; tree_path.ts changes the tree's shape, runs/ puts many keys at once, and
// pages/ saves and loads it.

import { Arena, NO_BLOCK, ROOT, SIZE } from "./arena.ts";
import { childAt, fitBranch, setChild } from "./branch.ts";
import { ColumnLayout, type ColumnMove } from "./column_layout.ts";
import { CopyOnWrite } from "./copy_on_write.ts";
import * as layout from "./layout.ts";
import { search, topOf, valueOffset, wordAt } from "./leaf.ts";
import {
  createLeaf,
  entryBytes,
  fitLeaf,
  insertEntry,
  isWithinLimits,
  removeEntry,
  slotBytesAt,
  writeSlot,
} from "./leaf_edit.ts";
import { type Memory, PrivateMemory } from "./memory.ts";
import { countOf, isLeaf, isUnloaded, lengthOf } from "./node.ts";
import { mendTree, recount } from "./pages/mend.ts";
import type { PageSource, SavedTree } from "./pages/page.ts";
import type { KeyRun } from "./runs/key_run.ts";
import { highOf } from "./runs/run_entry.ts";
import { RunMerger } from "./runs/run_merger.ts";
import { type Column, SlotDraft } from "./slot.ts";
import { NO_SLOT } from "./slot_handle.ts";
import { TreePath } from "./tree_path.ts";
import { TreeReader } from "./tree_reader.ts";
import { TreeSnapshot } from "./tree_snapshot.ts";

const { HAS_SLOT, HIGH, MAX_ENTRIES, MAX_TREE_KEY_BYTES } = layout;

export type { TreeCursor } from "./tree_cursor.ts";
export { type Column, NO_SLOT, type TreeReader, type TreeSnapshot };

/** How many nodes of released snapshots each write frees. */
const STEPS_A_WRITE = 4;
/** How many such nodes a release or `reclaim` frees: under a millisecond's work. */
const STEPS_A_SLICE = 256;
/** The table of ids shrinks once it has this many for each node, and at least `MIN_SPARSE_IDS`. */
const SPARSE_IDS_A_NODE = 128;
const MIN_SPARSE_IDS = 1024;

/** Holds one slot at a time, for the length of a call. */
const draft = new SlotDraft();

/** An ordered map from byte keys to 64-bit values, with columns of further values and snapshots. */
export class ColumnTree extends TreeReader {
  /** A leaf splits rather than take more keys than this. Tests lower it, to no less than 2. */
  maxLeafKeys: number = MAX_ENTRIES;
  readonly #copyOnWrite: CopyOnWrite;
  readonly #path: TreePath;
  readonly #layout = new ColumnLayout();

  /** Creates an empty tree, or joins the one that shared memory already holds. */
  constructor(memory: Memory = new PrivateMemory()) {
    super(new Arena(memory), memory.state);
    this.#copyOnWrite = new CopyOnWrite(this.arena);
    this.#path = new TreePath(this.arena, this.#copyOnWrite);
    if (this.state[ROOT] === NO_BLOCK) this.state[ROOT] = createLeaf(this.arena, 0, 0);
  }

  /** All memory held, with slack and what only snapshots need. */
  get byteSize(): number {
    const { memory, pager } = this.arena;
    return memory.byteSize + this.#copyOnWrite.byteSize + (pager?.table.byteSize ?? 0);
  }

  /**
   * Sets a key's value, and leaves its columns as they are. If the key was there, returns true with
   * the old value in `high` and `low` and the key's slot in `slot`.
   */
  put(bytes: Uint8Array, start: number, end: number, high: number, low: number): boolean {
    if (end - start > MAX_TREE_KEY_BYTES) {
      throw new RangeError(`Cannot add a key of ${end - start} bytes: it is too long`);
    }
    const arena = this.arena;
    const path = this.#path;
    this.editCount++;
    if (this.#copyOnWrite.hasGarbage) this.#collect(STEPS_A_WRITE);
    for (;; path.makeRoom(bytes, end)) {
      if (!path.descend(bytes, start, end)) continue;
      const leaf = path.node;
      let view = arena.viewOf(leaf);
      const at = arena.offsetOf(leaf);
      const index = search(view, at, bytes, path.position, end);
      let value: number;
      if (index >= 0) {
        value = this.readEntry(leaf, view, at, index);
      } else {
        const length = lengthOf(view, at) + entryBytes(end - path.position);
        const count = countOf(view, at) + 1;
        if (count > this.maxLeafKeys || !isWithinLimits(count, length)) continue;
        value = insertEntry(arena, leaf, ~index, bytes, path.position, end);
        view = arena.viewOf(leaf);
        path.countKeys(1);
      }
      view.setInt32(value, low, true);
      view.setInt32(value + HIGH, high, true);
      return index >= 0;
    }
  }

  /**
   * Makes the changes of a run, whose keys are not too long, and empties it. If that throws, the run
   * keeps what is left for another call.
   */
  merge(run: KeyRun): void {
    run.sort();
    this.mergeUpTo(run, run.count);
    run.clear();
  }

  /** Makes the changes of a sorted run from its `next` place up to `end`. */
  mergeUpTo(run: KeyRun, end: number): void {
    const { bytes, view, entries } = run;
    const merger = new RunMerger(this.arena, this.#path, run, end, this.maxLeafKeys);
    this.editCount++;
    while (run.next < end) {
      const entry = entries[run.next];
      if (highOf(view, entry) === 0) {
        if (this.remove(bytes, entry, run.keyEnd(run.next))) run.onDisplaced(this.high);
        run.next++;
      } else {
        if (this.#copyOnWrite.hasGarbage) this.#collect(STEPS_A_WRITE);
        merger.step();
      }
    }
  }

  /**
   * Removes a key, from every column too. If it was there, returns true with its value in `high`
   * and `low`. Its slot is gone: read the columns first.
   */
  remove(bytes: Uint8Array, start: number, end: number): boolean {
    // A miss must not copy nodes that a snapshot shares.
    if (this.#copyOnWrite.isActive && !this.find(bytes, start, end)) return false;
    const index = this.#descendTo(bytes, start, end);
    if (index < 0) return false;
    const arena = this.arena;
    const leaf = this.#path.node;
    this.readEntry(leaf, arena.viewOf(leaf), arena.offsetOf(leaf), index);
    removeEntry(arena, leaf, index);
    this.#path.countKeys(-1);
    this.#path.tidy();
    this.#collect(STEPS_A_WRITE);
    return true;
  }

  /** Removes every key. The columns stay declared. */
  clear(): void {
    this.editCount++;
    if (this.#copyOnWrite.snapshots > 0) {
      // Mending goes by the live tree, so a snapshot must not be left alone with unloaded nodes.
      this.loadAll();
      return this.#replaceRoot(createLeaf(this.arena, 0, 0), 0);
    }
    this.#copyOnWrite.reset();
    this.arena.reset();
    this.state[ROOT] = createLeaf(this.arena, 0, 0);
    this.state[SIZE] = 0;
  }

  /** Declares a column of 64 bits, in which every key has 0. */
  addLongColumn(): Column {
    return this.addColumn(64);
  }

  /**
   * Declares a signed column of 1 to 64 bits. It touches no key, unless the columns must shift
   * together to reuse the bits of removed ones.
   */
  addColumn(bits: number): Column {
    return this.#layout.add(bits, (moves) => this.#moveColumns(moves));
  }

  /** Frees the bits of a column in which every key has 0. No snapshot may be held. */
  removeColumn(column: Column): void {
    if (this.#copyOnWrite.snapshots > 0) {
      throw new Error("Cannot remove a column: a snapshot is held");
    }
    this.#layout.remove(column);
  }

  /** Sets every key to 0 in a column. */
  clearColumn(column: Column): void {
    for (const cursor = this.cursor(undefined, undefined, false); cursor.next();) {
      if (this.isZeroAt(column, cursor.slot)) continue;
      this.setColumn(column, cursor.key, 0, cursor.keyLength, 0, 0);
    }
  }

  /** Sets a key's value in a long column to a whole number from 0 to 2^53. The key must exist. */
  setNumber(column: Column, bytes: Uint8Array, start: number, end: number, value: number): void {
    this.setColumn(column, bytes, start, end, Math.floor(value / 2 ** 32), value | 0);
  }

  /** Sets a key's value in a column to as many of the given bits as fit. The key must exist. */
  setColumn(
    column: Column,
    bytes: Uint8Array,
    start: number,
    end: number,
    high: number,
    low: number,
  ): void {
    const index = this.#descendTo(bytes, start, end);
    if (index < 0) throw new Error("Cannot set a column: the key is not in the tree");
    const view = this.arena.viewOf(this.#path.node);
    const at = this.arena.offsetOf(this.#path.node);
    const word = wordAt(view, at, index);
    if ((word & HAS_SLOT) === 0) draft.reset();
    else draft.read(view, valueOffset(topOf(view, at), word));
    draft.set(column.offset, column.bits, high, low);
    this.#storeDraft(index, bytes, start, end);
  }

  /** Returns the tree as it is now, in constant time. Writes copy the nodes that it shares. */
  snapshot(): TreeSnapshot {
    this.#copyOnWrite.retain(this.root);
    this.#copyOnWrite.snapshots++;
    return new TreeSnapshot(this, (root) => {
      this.#copyOnWrite.snapshots--;
      this.#copyOnWrite.release(root);
      this.reclaim();
    });
  }

  /**
   * Frees a slice of what released snapshots left behind, and returns whether more is left. Writes
   * do the same bit by bit, so only an idle tree needs the call.
   */
  reclaim(): boolean {
    this.#collect(STEPS_A_SLICE);
    return this.#copyOnWrite.hasGarbage;
  }

  /** Gives back all the slack that it can, in one pass over the nodes. */
  compact(): void {
    this.#copyOnWrite.collect(Infinity);
    this.#rewriteNodes((node) => {
      if (isLeaf(this.arena, node)) fitLeaf(this.arena, node, 0);
      else if (!isUnloaded(this.arena, node)) fitBranch(this.arena, node);
      return node;
    });
    if (!this.#copyOnWrite.isActive) this.#renumber();
    this.arena.memory.trim();
  }

  /** Replaces the contents with a saved tree that had the same columns. It reads no page yet. */
  open(source: PageSource, { root, size }: SavedTree): void {
    if (this.size > 0 || this.arena.pager !== undefined) this.clear();
    this.pager.source = source;
    if (size > 0) this.#replaceRoot(this.pager.open(source, root), size);
  }

  /** Loads every node that is not loaded yet. */
  loadAll(): void {
    this.arena.pager?.loadAll(this.root);
  }

  /**
   * Does without the pages from now on, and takes the keys of all unloaded nodes from `truth`,
   * which has the same columns. What `truth` has in place of the loaded nodes does not matter.
   * If it `isPartial`, the keys that it lacks are dropped, and no snapshot may be held.
   */
  mend(truth: TreeReader, isPartial: boolean = false): void {
    mendTree(this, truth, new ColumnTree(), this.#layout.columns, isPartial);
    if (isPartial) {
      this.state[SIZE] = recount(this);
      this.editCount++;
    }
    this.pager.source = undefined;
  }

  /** Leads the path to a key's leaf, and returns its index there or a negative number. */
  #descendTo(bytes: Uint8Array, start: number, end: number): number {
    const path = this.#path;
    this.editCount++;
    if (!path.descend(bytes, start, end)) return -1;
    const view = this.arena.viewOf(path.node);
    return search(view, this.arena.offsetOf(path.node), bytes, path.position, end);
  }

  /** Makes the draft the slot of the key, to which the path leads. */
  #storeDraft(index: number, bytes: Uint8Array, start: number, end: number): void {
    const path = this.#path;
    for (;; index = this.#descendTo(bytes, start, end)) {
      const view = this.arena.viewOf(path.node);
      const at = this.arena.offsetOf(path.node);
      const growth = draft.byteLength - slotBytesAt(view, at, index);
      if (isWithinLimits(countOf(view, at), lengthOf(view, at) + growth)) {
        writeSlot(this.arena, path.node, index, draft);
        if (growth < 0) path.tidy();
        return;
      }
      path.makeRoom(bytes, end);
    }
  }

  #moveColumns(moves: ColumnMove[]): void {
    if (this.#copyOnWrite.snapshots > 0) {
      throw new Error("Cannot shift columns: a snapshot is held");
    }
    for (const cursor = this.cursor(undefined, undefined, false); cursor.next();) {
      const { key, keyLength, slot } = cursor;
      if (slot === NO_SLOT) continue;
      draft.reset();
      for (const [column, offset] of moves) {
        draft.set(offset, column.bits, this.highAt(column, slot), this.lowAt(column, slot));
      }
      this.#storeDraft(this.#descendTo(key, 0, keyLength), key, 0, keyLength);
    }
  }

  #replaceRoot(root: number, size: number): void {
    this.editCount++;
    this.#copyOnWrite.release(this.root);
    this.state[ROOT] = root;
    this.state[SIZE] = size;
    this.reclaim();
  }

  #collect(steps: number): void {
    this.#copyOnWrite.collect(steps);
    const { idLimit, blockCount } = this.arena;
    const isSparse = idLimit >= MIN_SPARSE_IDS && idLimit >= blockCount * SPARSE_IDS_A_NODE;
    if (isSparse && !this.#copyOnWrite.isActive) this.#renumber();
  }

  #renumber(): void {
    this.#copyOnWrite.reset();
    this.arena.renumber((lower) => this.#rewriteNodes(lower));
  }

  /** Replaces each node of the live tree with what `rewrite` returns for it. */
  #rewriteNodes(rewrite: (node: number) => number): void {
    const arena = this.arena;
    const pending = [this.state[ROOT] = rewrite(this.root)];
    for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
      if (isLeaf(arena, node)) continue;
      for (let i = countOf(arena.viewOf(node), arena.offsetOf(node)) - 1; i >= 0; i--) {
        const child = rewrite(childAt(arena.viewOf(node), arena.offsetOf(node), i));
        setChild(arena.viewOf(node), arena.offsetOf(node), i, child);
        pending.push(child);
      }
    }
  }
}
