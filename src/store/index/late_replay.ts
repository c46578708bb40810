import type { Slice } from "../../internal/mod.ts";
import type { ColumnTree, KeyRun } from "../../radix_map/for_layers.ts";

/**
 * The last writes of a long replay, sorted by key, which an open leaves out of the tree: merging
 * them would load most of its pages. They go in a section at a time, each before any of its range
 * of keys is used.
 */
export class LateReplay {
  readonly #tree: ColumnTree;
  readonly #run: KeyRun;
  readonly #sectionKeys: number;
  /** By section, how many of its keys the tree has taken. A failure leaves one half done. */
  readonly #takenCounts: Uint8Array;
  /** Every section before this is done. */
  #firstOpen = 0;

  /** `sectionKeys` is from 1 to 255. */
  constructor(tree: ColumnTree, run: KeyRun, sectionKeys: number) {
    run.sort();
    this.#tree = tree;
    this.#run = run;
    this.#sectionKeys = sectionKeys;
    this.#takenCounts = new Uint8Array(Math.ceil(run.count / sectionKeys));
  }

  get isDone(): boolean {
    return this.#firstOpen === this.#takenCounts.length;
  }

  mergeAt({ bytes, start, end }: Slice): void {
    const place = this.#run.search(bytes, start, end);
    if (place >= 0) this.#merge(Math.floor(place / this.#sectionKeys));
  }

  /** Merges the keys from `from` up to `to`. `undefined` leaves an end open. */
  mergeBetween(from: Uint8Array | undefined, to: Uint8Array | undefined): void {
    const first = from === undefined ? 0 : this.#countBefore(from);
    const end = to === undefined ? this.#run.count : this.#countBefore(to);
    for (let section = Math.floor(first / this.#sectionKeys); first < end; section++) {
      if (section * this.#sectionKeys >= end) return;
      this.#merge(section);
    }
  }

  /** Merges one more section, unless all are done. */
  mergeNext(): void {
    if (this.isDone) return;
    this.#merge(this.#firstOpen);
    this.#firstOpen++;
  }

  removeKeysFrom(other: ColumnTree): void {
    const run = this.#run;
    for (let place = 0; place < run.count; place++) {
      other.remove(run.bytes, run.entries[place], run.keyEnd(place));
    }
  }

  #countBefore(key: Uint8Array): number {
    const place = this.#run.search(key, 0, key.length);
    return place < 0 ? ~place : place;
  }

  #merge(section: number): void {
    const run = this.#run;
    const first = section * this.#sectionKeys;
    const end = Math.min(first + this.#sectionKeys, run.count);
    run.next = first + this.#takenCounts[section];
    if (run.next === end) return;
    try {
      this.#tree.mergeUpTo(run, end);
    } finally {
      this.#takenCounts[section] = run.next - first;
    }
  }
}
