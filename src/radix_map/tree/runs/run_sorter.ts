// Sorts a run by radix: a group of keys that agree up to some depth is dealt out by its next byte,
// until the groups are small enough to sort by insertion. Both steps keep equal keys in order.

import * as runEntry from "./run_entry.ts";

const { keyBytes } = runEntry;

const MAX_INSERTION_KEYS = 12;
/** A symbol here is 0 for a key that has ended, and else its next byte plus 1. */
const SYMBOLS = 257;
const NO_PLACES = new Int32Array(0);

/** By symbol: first how many keys have it, then where the next of them goes. Zero between uses. */
const places = new Int32Array(SYMBOLS);

/** Returns how many bytes two keys start with alike, given that it is at least `depth`. */
function sharedBytes(view: DataView, a: number, b: number, depth: number, limit: number): number {
  for (; depth < limit; depth += 4) {
    const difference = view.getInt32(a + depth) ^ view.getInt32(b + depth);
    if (difference !== 0) return Math.min(depth + (Math.clz32(difference) >> 3), limit);
  }
  return limit;
}

/** Sorts the entries of runs. It keeps its memory from one to the next. */
export class RunSorter {
  /** Filled by the caller, and left in key order. */
  entries: Int32Array = NO_PLACES;
  /** By place, how many bytes the key starts with that the one before it has too. */
  shared: Int32Array = NO_PLACES;
  #symbols: Uint16Array = new Uint16Array(0);
  /** The range of the symbols that were counted last. */
  #lowest = 0;
  #highest = 0;
  /** The groups that are still to be sorted: start, end and depth of each. */
  readonly #groups: number[] = [];

  /** Makes room for `count` entries. */
  reserve(count: number): void {
    if (this.entries.length >= count) return;
    const length = count + (count >> 2);
    this.#symbols = new Uint16Array(length);
    this.shared = new Int32Array(length);
    this.entries = new Int32Array(length);
  }

  sort(view: DataView, count: number): void {
    this.shared[0] = 0;
    const groups = this.#groups;
    for (groups.push(0, count, 0); groups.length > 0;) {
      const depth = groups.pop()!;
      const end = groups.pop()!;
      const start = groups.pop()!;
      if (end - start <= MAX_INSERTION_KEYS) this.#insertAll(view, start, end, depth);
      else this.#deal(view, start, end, this.#groupDepth(view, start, end, depth));
    }
  }

  /** How many bytes all keys of a group start with alike. */
  #groupDepth(view: DataView, start: number, end: number, depth: number): number {
    const { entries } = this;
    const first = entries[start];
    let limit = keyBytes(view, first);
    // From the far end, which is the likeliest to differ at once.
    for (let place = end - 1; place > start && limit > depth; place--) {
      const entry = entries[place];
      limit = sharedBytes(view, first, entry, depth, Math.min(limit, keyBytes(view, entry)));
    }
    return limit;
  }

  /** Orders a group by the symbol at `depth`, and makes a group of each symbol's keys. */
  #deal(view: DataView, start: number, end: number, depth: number): void {
    const { shared } = this;
    const sharedBefore = shared[start];
    this.#countSymbols(view, start, end, depth);
    this.#planGroups(start, depth);
    this.#scatter(start, end);
    shared.fill(depth, start, end);
    shared[start] = sharedBefore;
    places.fill(0, this.#lowest, this.#highest + 1);
  }

  // One loop each: V8 compiles a long loop while it runs, and knows nothing yet of the code after it.

  #countSymbols(view: DataView, start: number, end: number, depth: number): void {
    const { entries, shared } = this;
    const symbols = this.#symbols;
    let lowest = SYMBOLS;
    let highest = 0;
    for (let place = start; place < end; place++) {
      // The group's own part of `shared` is not known yet, so it holds the entries meanwhile.
      const entry = shared[place] = entries[place];
      const symbol = depth < keyBytes(view, entry) ? view.getUint8(entry + depth) + 1 : 0;
      places[symbols[place] = symbol]++;
      this.#lowest = lowest = Math.min(lowest, symbol);
      this.#highest = highest = Math.max(highest, symbol);
    }
  }

  #planGroups(start: number, depth: number): void {
    for (let symbol = this.#lowest; symbol <= this.#highest; symbol++) {
      const count = places[symbol];
      places[symbol] = start;
      // Keys that have ended are all the same.
      if (count > 1 && symbol > 0) this.#groups.push(start, start + count, depth + 1);
      start += count;
    }
  }

  #scatter(start: number, end: number): void {
    const { entries, shared } = this;
    const symbols = this.#symbols;
    for (let place = start; place < end; place++) entries[places[symbols[place]]++] = shared[place];
  }

  #insertAll(view: DataView, start: number, end: number, depth: number): void {
    const { entries, shared } = this;
    for (let next = start + 1; next < end; next++) {
      const entry = entries[next];
      const length = keyBytes(view, entry);
      let place = next;
      let count = 0;
      for (; place > start; place--) {
        const other = entries[place - 1];
        const otherLength = keyBytes(view, other);
        const limit = Math.min(length, otherLength);
        count = sharedBytes(view, other, entry, depth, limit);
        const order = count < limit
          ? view.getUint8(other + count) - view.getUint8(entry + count)
          : otherLength - length;
        if (order <= 0) break;
        // `other` moves up behind the new key, which is its neighbour unless one more moves up.
        if (place < next) shared[place + 1] = shared[place];
        entries[place] = other;
        shared[place] = count;
      }
      entries[place] = entry;
      if (place > start) shared[place] = count;
    }
  }
}
