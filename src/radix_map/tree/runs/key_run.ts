import type { Slice } from "../../../internal/mod.ts";
import { compareRun } from "../leaf.ts";
import { NO_BYTES, NO_VIEW } from "../memory.ts";
import * as runEntry from "./run_entry.ts";
import { RunSorter } from "./run_sorter.ts";

const { HEADER_BYTES, highOf, keyBytes, writeHeader } = runEntry;

/** Keys are compared four bytes at a time, which may reach this far past the last. */
const OVERRUN_BYTES = 3;
const SPARE_BYTES = 4096;

/**
 * Changes that are gathered, so that a tree can take them in key order: each leaf is then visited
 * once, and a range of new keys goes straight into full leaves. Of equal keys the last one counts.
 * A value whose upper half is 0 stands for a removal.
 */
export class KeyRun {
  /** Hears the upper half of each value that a change replaces, in the tree or in the run. */
  readonly onDisplaced: (high: number) => void;
  /** The entries, as run_entry.ts has them. */
  bytes: Uint8Array = NO_BYTES;
  view: DataView = NO_VIEW;
  usedBytes = 0;
  count = 0;
  /** Once the run is sorted, the place of the first entry that the tree has not taken. */
  next = 0;
  #isSorted = false;
  /** No key is shorter. */
  #shortestBytes = 0;
  readonly #expectedBytes: number;
  readonly #sorter = new RunSorter();

  /** Memory that is never touched costs nothing, so `expectedBytes` may be generous. */
  constructor(onDisplaced: (high: number) => void, expectedBytes: number = 0) {
    this.onDisplaced = onDisplaced;
    this.#expectedBytes = expectedBytes;
  }

  /** Once the run is sorted, its entries in key order. */
  get entries(): Int32Array {
    return this.#sorter.entries;
  }

  /** By place among those, how many bytes the key starts with that the one before it has too. */
  get shared(): Int32Array {
    return this.#sorter.shared;
  }

  /** Where in `bytes` the key at a place among those ends. */
  keyEnd(place: number): number {
    return this.entries[place] + keyBytes(this.view, this.entries[place]);
  }

  /** Adds a change to a run that is not sorted yet. */
  add(key: Slice, high: number, low: number): void {
    const entry = this.usedBytes + HEADER_BYTES;
    const length = key.end - key.start;
    if (entry + length + OVERRUN_BYTES > this.bytes.length) this.#grow(entry + length);
    writeHeader(this.view, entry, length, high, low);
    this.usedBytes = key.copyTo(this.bytes, entry);
    this.count++;
  }

  /** Sorts the entries, unless that is done, and drops those that a later one replaces. */
  sort(): void {
    if (this.#isSorted) return;
    this.#sorter.reserve(this.count);
    this.#listEntries();
    this.#sorter.sort(this.view, this.count);
    this.#isSorted = true;
    if (this.count > 0) this.count = this.#dropReplaced() + 1;
  }

  /** In a sorted run: the place of the key `bytes[start, end)`, or the complement of its gap. */
  search(bytes: Uint8Array, start: number, end: number): number {
    const { view, entries } = this;
    let low = 0;
    for (let high = this.count; low < high;) {
      const place = (low + high) >> 1;
      const order = compareRun(view, entries[place], this.keyEnd(place), bytes, start, end);
      if (order === 0) return place;
      if (order < 0) low = place + 1;
      else high = place;
    }
    return ~low;
  }

  /** Empties the run, and keeps its memory. */
  clear(): void {
    this.count = this.usedBytes = this.next = 0;
    this.#isSorted = false;
  }

  #listEntries(): void {
    const { view, entries, count } = this;
    this.#shortestBytes = this.usedBytes;
    for (let place = 0, entry = HEADER_BYTES; place < count; place++) {
      entries[place] = entry;
      this.#shortestBytes = Math.min(this.#shortestBytes, keyBytes(view, entry));
      entry += keyBytes(view, entry) + HEADER_BYTES;
    }
  }

  /** Returns the place of the last entry that is left. */
  #dropReplaced(): number {
    const { view, entries, shared, count } = this;
    let last = 0;
    for (let place = 1; place < count; place++) {
      const entry = entries[place];
      // No key comes after a longer one that starts with it, so one that shares all is the same.
      const isSame = shared[place] >= this.#shortestBytes &&
        shared[place] === keyBytes(view, entry);
      if (!isSame) shared[++last] = shared[place];
      else if (highOf(view, entries[last]) !== 0) this.onDisplaced(highOf(view, entries[last]));
      entries[last] = entry;
    }
    return last;
  }

  #grow(neededBytes: number): void {
    const bytes = new Uint8Array(Math.max(2 * neededBytes, this.#expectedBytes) + SPARE_BYTES);
    bytes.set(this.bytes.subarray(0, this.usedBytes));
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}
