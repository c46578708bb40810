import type { Slice } from "../../../internal/mod.ts";
import { NO_BYTES, NO_VIEW } from "../memory.ts";
import * as runEntry from "./run_entry.ts";
import { RunSorter } from "./run_sorter.ts";

const { HEADER_BYTES, highOf, keyBytes, writeHeader } = runEntry;

/** Keys are compared four bytes at a time, which may reach this far past the last. */
const OVERRUN_BYTES = 3;
const FIRST_BYTES = 32 * 1024;
/** Growing means a copy, while memory that is never touched costs nothing. */
const GROWTH = 8;

/**
 * Puts that are gathered, so that a tree can take them in key order: each leaf is then visited
 * once, and a range of new keys goes straight into full leaves. Of equal keys the last one counts.
 */
export class KeyRun {
  /** Hears the upper half of each value that a put replaces, in the tree or in the run. */
  onDisplaced: (high: number) => void = () => {};
  /** The entries, as run_entry.ts has them. */
  bytes: Uint8Array = NO_BYTES;
  view: DataView = NO_VIEW;
  usedBytes = 0;
  count = 0;
  /** Once the run is sorted, the place of the first entry that the tree has not taken. */
  next = 0;
  #isSorted = false;
  #sorter = new RunSorter();

  /** Once the run is sorted, its entries in key order. */
  get entries(): Int32Array {
    return this.#sorter.entries;
  }

  /** By place among those, how many bytes the key starts with that the one before it has too. */
  get shared(): Int32Array {
    return this.#sorter.shared;
  }

  /** Adds a put to a run that is not sorted yet. */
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

  /** Empties the run, and keeps its memory. */
  clear(): void {
    this.count = this.usedBytes = this.next = 0;
    this.#isSorted = false;
  }

  /** Empties the run, and gives up its memory. */
  free(): void {
    this.clear();
    this.bytes = NO_BYTES;
    this.view = NO_VIEW;
    this.#sorter = new RunSorter();
  }

  #listEntries(): void {
    const { view, entries, count } = this;
    for (let place = 0, entry = HEADER_BYTES; place < count; place++) {
      entries[place] = entry;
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
      if (shared[place] === keyBytes(view, entry)) this.onDisplaced(highOf(view, entries[last]));
      else shared[++last] = shared[place];
      entries[last] = entry;
    }
    return last;
  }

  #grow(neededBytes: number): void {
    const bytes = new Uint8Array(Math.max(neededBytes + FIRST_BYTES, GROWTH * this.bytes.length));
    bytes.set(this.bytes.subarray(0, this.usedBytes));
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}
