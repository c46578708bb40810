import type { TreeCursor } from "../radix_map/for_layers.ts";
import type { ResolvedRange } from "./keyspace.ts";
import type { Source } from "./source.ts";

/** The halves of the tickets that a scan is about to read. */
const upcoming = new Int32Array(2 * 64);

/** Walks the visible keys of a range. It survives changes, and goes on from the next key. */
export class Scan<T> extends Iterator<T, undefined> {
  readonly #source: Source;
  readonly #cursor: TreeCursor;
  readonly #project: (cursor: TreeCursor) => T;
  #remaining: number;
  /** How many steps ahead the values have been asked for. */
  #prefetched: number;

  constructor(
    source: Source,
    range: ResolvedRange,
    project: (cursor: TreeCursor) => T,
    readsValues = false,
  ) {
    super();
    this.#source = source;
    this.#cursor = source.index.keys.cursor(range.from, range.to, range.reverse);
    this.#project = project;
    this.#remaining = range.limit;
    this.#prefetched = readsValues ? 0 : Infinity;
  }

  next(): IteratorResult<T, undefined> {
    const cursor = this.#cursor;
    if (this.#remaining > 0) this.#source.prepareRead("iterate");
    while (this.#remaining > 0 && cursor.next()) {
      if (this.#source.index.isExpired(cursor.slot)) continue;
      this.#remaining--;
      if (--this.#prefetched < 0) {
        this.#prefetched = cursor.peek(upcoming, this.#remaining);
        this.#source.prefetch(upcoming, this.#prefetched);
      }
      return { done: false, value: this.#project(cursor) };
    }
    this.#remaining = 0;
    return { done: true, value: undefined };
  }
}
