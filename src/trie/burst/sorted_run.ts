import { headOf, isPartial, spanOf } from "../key_head.ts";

/** Above the length of any string, and still a small integer to V8. */
export const KEY_END = 2 ** 30 - 1;

/** Keys that may wait to be sorted in. More save moves, and lengthen each look-up. */
const MAX_PENDING = 32;

/** From here on, the engine compares two slices faster than a loop does. */
const LONG_SPAN_UNITS = 32;

const SHORT_ARRAY = 8;

/** Inserts an item. A short array is copied, as V8 would grow it by 16 elements or more. */
function withItem<T>(array: T[], index: number, item: T): T[] {
  if (array.length < SHORT_ARRAY) return array.toSpliced(index, 0, item);
  array.splice(index, 0, item);
  return array;
}

/**
 * Keys that agree before `start`, told apart by their units from there up to `end`, with an item
 * each. Moving a reference costs a write barrier, so new keys wait at the end, unsorted, and
 * `settle` merges them in together. Only `indexOf`, `put` and `remove` work before it has.
 */
export class SortedRun<T> {
  start: number;
  readonly end: number;
  keys: string[] = [];
  items: T[] = [];
  #heads: number[] = [];
  #sortedCount = 0;

  constructor(start: number, end: number) {
    this.start = start;
    this.end = end;
  }

  /** The index of the match for `key`, or the complement of the index where one belongs. */
  search(key: string): number {
    return this.#searchSorted(key, headOf(key, this.start, this.end));
  }

  /** The index of the match for `key`, or a negative number. */
  indexOf(key: string): number {
    return this.#searchAll(key, headOf(key, this.start, this.end));
  }

  /** Adds `key` and returns -1, or returns the index of its match and changes nothing. */
  put(key: string, item: T): number {
    if (this.#heads.length === 0) {
      this.insert(0, key, item);
      return -1;
    }
    const head = headOf(key, this.start, this.end);
    const found = this.#searchAll(key, head);
    if (found >= 0) return found;
    const index = this.#heads.push(head) - 1;
    this.keys.push(key);
    this.items.push(item);
    if (~found === index) this.#sortedCount++;
    else if (index - this.#sortedCount >= MAX_PENDING) this.settle();
    return -1;
  }

  /** Sorts the waiting keys in. */
  settle(): void {
    if (this.#sortedCount < this.#heads.length) this.#mergePending();
  }

  /** Adds a key at the index where it belongs. */
  insert(index: number, key: string, item: T): void {
    this.#heads = withItem(this.#heads, index, headOf(key, this.start, this.end));
    this.keys = withItem(this.keys, index, key);
    this.items = withItem(this.items, index, item);
    this.#sortedCount++;
  }

  remove(index: number): void {
    this.#heads.splice(index, 1);
    this.keys.splice(index, 1);
    this.items.splice(index, 1);
    if (index < this.#sortedCount) this.#sortedCount--;
  }

  /** Replaces a key with one that belongs at the same index. */
  replaceKey(index: number, key: string): void {
    this.#heads[index] = headOf(key, this.start, this.end);
    this.keys[index] = key;
  }

  /** The end of the keys from `index` on that start with `prefix`. None of them may be below it. */
  prefixEnd(prefix: string, index: number): number {
    const { keys, start } = this;
    if (!keys[index].startsWith(prefix)) return index;
    const heads = this.#heads;
    const least = headOf(prefix, start, this.end);
    const limit = least + spanOf(prefix, start);
    const headsSuffice = !isPartial(least);
    const matches = (at: number): boolean =>
      heads[at] < limit && (headsSuffice || keys[at].startsWith(prefix));
    let low = index + 1;
    for (let high = keys.length, step = 1; low < high; step *= 2) {
      // Most prefixes match a few keys, so the probes start near and lengthen their stride.
      const probe = Math.min(low + step - 1, (low + high) >> 1);
      if (matches(probe)) low = probe + 1;
      else high = probe;
    }
    return low;
  }

  /** Moves the keys from `index` on into a new run. */
  splitOff(index: number): SortedRun<T> {
    const upper = new SortedRun<T>(this.start, this.end);
    upper.#copy(this, index, this.keys.length);
    // A copy, unlike truncation, gives back the spare capacity.
    this.#copy(this, 0, index);
    return upper;
  }

  /** Moves `start` on. All keys must agree up to there. */
  advance(start: number): void {
    this.start = start;
    this.keys.forEach((key, index) => this.replaceKey(index, key));
  }

  #copy(source: SortedRun<T>, from: number, to: number): void {
    this.#heads = source.#heads.slice(from, to);
    this.keys = source.keys.slice(from, to);
    this.items = source.items.slice(from, to);
    this.#sortedCount = to - from;
  }

  #searchSorted(key: string, head: number): number {
    const heads = this.#heads;
    let high = this.#sortedCount;
    // In a sorted load, the last key settles it at once.
    if (high === 0) return ~0;
    const last = this.#compare(key, head, high - 1);
    if (last >= 0) return last === 0 ? high - 1 : ~high;
    // The first head not below `head`, by arithmetic: a branch here is mispredicted half the time.
    let low = 0;
    for (let count = high; count > 1;) {
      const half = count >> 1;
      low += half & -+(heads[low + half - 1] < head);
      count -= half;
    }
    if (heads[low] !== head) return ~low;
    if (!isPartial(head)) return low;
    for (let step = 1; low < high; step *= 2) {
      const probe = Math.min(low + step - 1, (low + high) >> 1);
      const order = this.#compare(key, head, probe);
      if (order === 0) return probe;
      if (order > 0) low = probe + 1;
      else high = probe;
    }
    return ~low;
  }

  #searchAll(key: string, head: number): number {
    const heads = this.#heads;
    for (let index = this.#sortedCount; index < heads.length; index++) {
      if (heads[index] === head && this.#compare(key, head, index) === 0) return index;
    }
    return this.#searchSorted(key, head);
  }

  #mergePending(): void {
    const { keys, items } = this;
    const heads = this.#heads;
    const pending: number[] = [];
    for (let index = this.#sortedCount; index < heads.length; index++) {
      let at = pending.length;
      for (; at > 0 && this.#compare(keys[index], heads[index], pending[at - 1]) < 0; at--) {
        pending[at] = pending[at - 1];
      }
      pending[at] = index;
    }
    const first = this.#sortedCount;
    const newHeads = heads.slice(first);
    const newKeys = keys.slice(first);
    const newItems = items.slice(first);
    // From the back, so that each sorted key moves once.
    let from = first - 1;
    for (let gap = pending.length; gap > 0; gap--) {
      const next = pending[gap - 1] - first;
      for (; from >= 0 && this.#compare(newKeys[next], newHeads[next], from) < 0; from--) {
        heads[from + gap] = heads[from];
        keys[from + gap] = keys[from];
        items[from + gap] = items[from];
      }
      heads[from + gap] = newHeads[next];
      keys[from + gap] = newKeys[next];
      items[from + gap] = newItems[next];
    }
    this.#sortedCount = heads.length;
  }

  /** Negative, zero or positive as `key` is below, at or above the key at `index`. */
  #compare(key: string, head: number, index: number): number {
    const order = head - this.#heads[index];
    return order !== 0 || !isPartial(head) ? order : this.#compareUnits(key, this.keys[index]);
  }

  #compareUnits(a: string, b: string): number {
    const endA = Math.min(a.length, this.end);
    const endB = Math.min(b.length, this.end);
    const end = Math.min(endA, endB);
    if (end - this.start > LONG_SPAN_UNITS) {
      const spanA = a.slice(this.start, endA);
      const spanB = b.slice(this.start, endB);
      return spanA === spanB ? 0 : spanA < spanB ? -1 : 1;
    }
    for (let at = this.start; at < end; at++) {
      const order = a.charCodeAt(at) - b.charCodeAt(at);
      if (order !== 0) return order;
    }
    return endA - endB;
  }
}
