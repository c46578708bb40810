import { scratchBytes, type Slice } from "../../internal/mod.ts";
import { type Arena, copyRun } from "./arena.ts";
import { childAt, childIndex, compareToPrefix, keysUnder } from "./branch.ts";
import * as layout from "./layout.ts";
import {
  copySuffix,
  countBefore,
  OVERRUN_BYTES,
  prefetch,
  prefetchNode,
  search,
  startOf,
  topOf,
} from "./leaf.ts";
import { copyKeys, type KeySink } from "./leaf_keys.ts";
import { NO_VIEW } from "./memory.ts";
import { countOf, kindOf, lengthOf, loaded, symbolAt } from "./node.ts";
import { slotBytes } from "./slot.ts";
import { NO_SLOT, slotNumber } from "./slot_handle.ts";
import type { TreeReader } from "./tree_reader.ts";

const {
  DIRECTORY,
  HAS_SLOT,
  HEAD_BYTES,
  HIGH,
  LEAF,
  PREFIX,
  START_MASK,
  START_SHIFT,
  VALUE_BYTES,
  WORD_BYTES,
} = layout;

const FIRST_KEY_BYTES = 64;
/** A level of the stack: a branch, the child taken, and the key's length through the prefix. */
const LEVEL_WORDS = 3;

/**
 * Walks a range of keys in either direction. After any change to the tree it finds its place again,
 * and goes on from the next key.
 */
export class TreeCursor {
  /** Holds the current key in its first `keyLength` bytes. Each step overwrites or replaces it. */
  key: Uint8Array = scratchBytes(FIRST_KEY_BYTES);
  /** The length of the current key. */
  keyLength = 0;
  /** The upper half of the current value. */
  high = 0;
  /** The lower half of the current value. */
  low = 0;

  readonly #reader: TreeReader;
  readonly #arena: Arena;
  readonly #origin: Uint8Array | undefined;
  readonly #bound: Uint8Array | undefined;
  /** 1 forwards, -1 in reverse. */
  readonly #step: number;
  #phase: "new" | "walking" | "done" = "new";
  #slot: number = NO_SLOT;
  /** Why a node could not be loaded. The place is lost then, and going on would skip keys. */
  #failure: unknown;

  // The place in the tree, good while the arena has this version.
  #version = 0;
  readonly #stack: number[] = [];
  #stackLength = 0;
  #leaf = 0;
  #view: DataView = NO_VIEW;
  #at = 0;
  #top = 0;
  /** The length of what the leaf's keys have before their suffixes. */
  #depth = 0;
  /** The next entry to visit, and how many of the leaf's are left to visit. */
  #index = 0;
  #remaining = 0;
  #isLastLeaf = false;

  constructor(
    reader: TreeReader,
    from: Uint8Array | undefined,
    to: Uint8Array | undefined,
    reverse: boolean,
  ) {
    this.#reader = reader;
    this.#arena = reader.arena;
    this.#origin = reverse ? to : from;
    this.#bound = reverse ? from : to;
    this.#step = reverse ? -1 : 1;
  }

  /** The current key's slot, or `NO_SLOT`. The number is good until the live tree next changes. */
  get slot(): number {
    if (this.#version === this.#arena.version) return this.#slot;
    const reader = this.#reader.fork();
    return reader.find(this.key, 0, this.keyLength) ? reader.slot : NO_SLOT;
  }

  /** Moves to the next key, or returns false at the end and from then on. */
  next(): boolean {
    if ((this.#remaining <= 0 || this.#version !== this.#arena.version) && !this.#advance()) {
      return false;
    }
    this.#visit();
    return true;
  }

  /**
   * Moves to the next key for which `(high & mask) === value`, without building the keys between.
   * After about `budget` entries it answers `"paused"`, and the next call goes on from there.
   */
  nextMatching(mask: number, value: number, budget: number): "found" | "paused" | "done" {
    value |= 0;
    while (this.#advance()) {
      const view = this.#view;
      const at = this.#at;
      const top = this.#top;
      const step = this.#step;
      let index = this.#index;
      let remaining = this.#remaining;
      budget -= remaining;
      for (; remaining > 0; remaining--, index += step) {
        const word = view.getInt32(at + DIRECTORY + index * WORD_BYTES, true);
        const start = (word >> START_SHIFT) & START_MASK;
        if ((view.getInt32(top - start - VALUE_BYTES + HIGH, true) & mask) === value) break;
      }
      const found = remaining > 0;
      if (found || budget <= 0) {
        // A pause visits the last entry skipped, whose key is the place to go on from.
        this.#index = found ? index : index - step;
        this.#remaining = found ? remaining : 1;
        this.#visit();
        return found ? "found" : "paused";
      }
      this.#remaining = 0;
    }
    return "done";
  }

  // The next three look ahead within the leaf, and are for use straight after a step.

  /**
   * Copies the current value and those that the next steps will give to `halves`, high then low, as
   * far as they number at most `limit`. Returns how many.
   */
  peek(halves: Int32Array, limit: number): number {
    const view = this.#view;
    const step = this.#step;
    const count = Math.min(this.#remaining + 1, limit);
    for (let ahead = 0, index = this.#index - step; ahead < count; ahead++, index += step) {
      const word = view.getInt32(this.#at + DIRECTORY + index * WORD_BYTES, true);
      const value = this.#top - ((word >> START_SHIFT) & START_MASK) - VALUE_BYTES;
      halves[2 * ahead] = view.getInt32(value + HIGH, true);
      halves[2 * ahead + 1] = view.getInt32(value, true);
    }
    return count;
  }

  /** Gives `sink` the keys of up to `count` of those values, as `copyKeys` in leaf_keys.ts does. */
  copyKeys(sink: KeySink, skippedBytes: number, count: number): void {
    const step = this.#step;
    const entries = { view: this.#view, at: this.#at, index: this.#index - step, step, count };
    copyKeys(entries, this.key, this.#depth, skippedBytes, sink);
  }

  /** Takes `count` of those steps at once. */
  skip(count: number): void {
    this.#index += (count - 1) * this.#step;
    this.#remaining -= count - 1;
    this.#visit();
  }

  /** Goes back to a key that it has passed, so that the next step gives the one after that. */
  rewind(key: Slice): void {
    this.#reserve(key.length);
    this.keyLength = key.copyTo(this.key, 0);
    this.#version = this.#arena.version - 1;
  }

  #visit(): void {
    const view = this.#view;
    const index = this.#index;
    const word = view.getInt32(this.#at + DIRECTORY + index * WORD_BYTES, true);
    const value = this.#top - ((word >> START_SHIFT) & START_MASK) - VALUE_BYTES;
    const tail = this.#top - startOf(view, this.#at, index + 1);
    const end = (word & HAS_SLOT) === 0 ? value : value - slotBytes(view, value);
    this.#reserve(this.#depth + HEAD_BYTES + end - tail);
    this.keyLength = copySuffix(view, word, tail, end, this.key, this.#depth);
    this.low = view.getInt32(value, true);
    this.high = view.getInt32(value + HIGH, true);
    this.#slot = (word & HAS_SLOT) === 0 ? NO_SLOT : slotNumber(this.#arena, this.#leaf, value);
    this.#index = index + this.#step;
    this.#remaining--;
  }

  /** Gets to a leaf that has an entry to visit, or returns false. */
  #advance(): boolean {
    if (this.#phase === "done") return false;
    if (this.#failure !== undefined) throw this.#failure;
    try {
      return this.#findEntry();
    } catch (error) {
      this.#remaining = 0;
      throw this.#failure = error;
    }
  }

  #findEntry(): boolean {
    if (this.#phase === "new") {
      if (this.#origin === undefined) this.#enterEdge(this.#reader.root, 0);
      else this.#seek(this.#origin, this.#origin.length, true);
      this.#phase = "walking";
    } else if (this.#version !== this.#arena.version) {
      this.#seek(this.key, this.keyLength, false);
    }
    this.#version = this.#arena.version;
    while (this.#remaining <= 0) {
      if (this.#isLastLeaf || !this.#enterNextLeaf()) {
        this.#phase = "done";
        return false;
      }
    }
    return true;
  }

  /** Goes to just past `bytes[0, end)`. Forwards, `inclusive` stops on that key itself. */
  #seek(bytes: Uint8Array, end: number, inclusive: boolean): void {
    this.#stackLength = this.#remaining = 0;
    this.#isLastLeaf = false;
    for (let node = this.#reader.root, depth = 0, keys = this.#reader.size;;) {
      const view = this.#arena.viewOf(loaded(this.#arena, node));
      const at = this.#arena.offsetOf(node);
      prefetchNode(view, at, keys, end - depth);
      if (kindOf(view, at) === LEAF) {
        const found = search(view, at, bytes, depth, end);
        const before = found < 0 ? ~found : found;
        if (this.#step < 0) this.#enterLeaf(node, depth, before - 1);
        else this.#enterLeaf(node, depth, found < 0 || inclusive ? before : before + 1);
        return;
      }
      const order = compareToPrefix(view, at, bytes, depth, end);
      if (order === this.#step) return;
      if (order !== 0) return this.#enterEdge(node, depth);
      const index = childIndex(view, at, symbolAt(bytes, depth + lengthOf(view, at), end));
      depth = this.#enterBranch(node, depth, index);
      node = childAt(view, at, index);
      keys = keysUnder(view, at, index);
    }
  }

  #enterNextLeaf(): boolean {
    const stack = this.#stack;
    for (; this.#stackLength > 0; this.#stackLength -= LEVEL_WORDS) {
      const level = this.#stackLength - LEVEL_WORDS;
      const view = this.#arena.viewOf(stack[level]);
      const at = this.#arena.offsetOf(stack[level]);
      const index = stack[level + 1] += this.#step;
      if (index < 0 || index >= countOf(view, at)) continue;
      const child = childAt(view, at, index);
      const suffixBytes = this.keyLength - stack[level + 2];
      const keys = keysUnder(view, at, index);
      prefetchNode(this.#arena.viewOf(child), this.#arena.offsetOf(child), keys, suffixBytes);
      this.#enterEdge(child, stack[level + 2]);
      return true;
    }
    return false;
  }

  /** Goes to the first entry under `node`, or in reverse to the last. */
  #enterEdge(node: number, depth: number): void {
    for (;;) {
      const view = this.#arena.viewOf(loaded(this.#arena, node));
      const at = this.#arena.offsetOf(node);
      const index = this.#step > 0 ? 0 : countOf(view, at) - 1;
      if (kindOf(view, at) === LEAF) {
        prefetch(view, at, topOf(view, at));
        return this.#enterLeaf(node, depth, index);
      }
      depth = this.#enterBranch(node, depth, index);
      node = childAt(view, at, index);
    }
  }

  /** Adds the branch's prefix to the key, and returns the key's new length. */
  #enterBranch(branch: number, depth: number, index: number): number {
    const at = this.#arena.offsetOf(branch);
    const length = lengthOf(this.#arena.viewOf(branch), at);
    this.#reserve(depth + length);
    copyRun(this.#arena.bytesOf(branch), at + PREFIX, this.key, depth, length);
    this.#stack[this.#stackLength++] = branch;
    this.#stack[this.#stackLength++] = index;
    this.#stack[this.#stackLength++] = depth + length;
    return depth + length;
  }

  #enterLeaf(leaf: number, depth: number, index: number): void {
    const view = this.#view = this.#arena.viewOf(leaf);
    const at = this.#at = this.#arena.offsetOf(leaf);
    const count = countOf(view, at);
    this.#leaf = leaf;
    this.#top = topOf(view, at);
    this.#depth = depth;
    this.#index = index;
    const edge = this.#step > 0 ? count : 0;
    const cut = this.#bound === undefined ? edge : this.#countBefore(this.#bound, count);
    this.#isLastLeaf = cut !== edge;
    this.#remaining = this.#step > 0 ? cut - index : index + 1 - cut;
  }

  /** Returns how many of the leaf's `count` keys are before `bound`. */
  #countBefore(bound: Uint8Array, count: number): number {
    for (let i = 0; i < this.#depth; i++) {
      const order = this.key[i] - symbolAt(bound, i, bound.length);
      if (order !== 0) return order < 0 ? count : 0;
    }
    return countBefore(this.#view, this.#at, bound, this.#depth, bound.length);
  }

  #reserve(length: number): void {
    if (length + OVERRUN_BYTES <= this.key.length) return;
    const key = scratchBytes(Math.max(length + OVERRUN_BYTES, this.key.length * 2));
    key.set(this.key);
    this.key = key;
  }
}
