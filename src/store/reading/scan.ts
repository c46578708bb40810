import type { TreeCursor } from "../../radix_map/for_layers.ts";
import type { ResolvedRange } from "../keyspace.ts";
import type { ReadAhead } from "./read_ahead.ts";
import type { Source } from "../source.ts";

const MAX_AHEAD = 64;
/** Fewer entries are quicker to decode one by one. */
const MIN_TOGETHER = 4;
/** The halves of the tickets that a scan is about to read. */
const upcoming = new Int32Array(2 * MAX_AHEAD);

/** Walks the visible keys of a range. It survives changes, and goes on from the next key. */
export class Scan<T> extends Iterator<T, undefined> {
  readonly #source: Source;
  readonly #cursor: TreeCursor;
  readonly #project: (cursor: TreeCursor) => T;
  readonly #readsValues: boolean;
  readonly #ahead: ReadAhead<T> | undefined;
  #remaining: number;
  /** How many more steps the last look ahead covers. */
  #covered = 0;
  /** How far the next look goes. It doubles for as long as the index does not change. */
  #reach: number;
  #editCount: number;

  /** `ahead` must give what `project` would. */
  constructor(
    source: Source,
    range: ResolvedRange,
    project: (cursor: TreeCursor) => T,
    readsValues = false,
    ahead?: ReadAhead<T>,
  ) {
    super();
    const keys = source.index.keysWithin(range);
    this.#source = source;
    this.#cursor = keys.cursor(range.from, range.to, range.reverse);
    this.#editCount = keys.editCount;
    this.#project = project;
    this.#readsValues = readsValues;
    this.#ahead = ahead;
    this.#remaining = range.limit;
    // Without a limit, the caller may want no more than the first entry.
    this.#reach = range.limit === Infinity ? 1 : MAX_AHEAD;
  }

  next(): IteratorResult<T, undefined> {
    if (this.#remaining === 0) return { done: true, value: undefined };
    const source = this.#source;
    source.prepareRead("iterate");
    const { editCount } = source.index;
    if (editCount !== this.#editCount) this.#noteEdit(editCount);
    const ahead = this.#ahead;
    const isAhead = ahead !== undefined && ahead.place < ahead.count;
    if (!isAhead && !this.#step()) return { done: true, value: undefined };
    this.#remaining--;
    const value = ahead !== undefined && ahead.place < ahead.count
      ? ahead.take()
      : this.#project(this.#cursor);
    return { done: false, value };
  }

  #noteEdit(editCount: number): void {
    const ahead = this.#ahead;
    this.#editCount = editCount;
    if (ahead === undefined) return;
    if (ahead.place < ahead.count) ahead.giveUp(this.#cursor);
    this.#reach = 1;
  }

  /** Moves the cursor to the next visible key, if there is one. */
  #step(): boolean {
    const cursor = this.#cursor;
    while (cursor.next()) {
      if (this.#source.index.isExpired(cursor.slot)) continue;
      if (--this.#covered < 0) this.#lookAhead();
      return true;
    }
    this.#remaining = 0;
    return false;
  }

  #lookAhead(): void {
    const cursor = this.#cursor;
    const ahead = this.#ahead;
    if (ahead === undefined && !this.#readsValues) return void (this.#covered = MAX_AHEAD);
    const count = cursor.peek(upcoming, Math.min(this.#remaining, this.#reach));
    this.#reach = Math.min(2 * this.#reach, MAX_AHEAD);
    const readCount = count < MIN_TOGETHER ? 0 : ahead?.readKeys(cursor, count) ?? 0;
    this.#covered = readCount > 0 ? 0 : count - 1;
    if (!this.#readsValues) return;
    this.#source.prefetch(upcoming, readCount || count);
    if (readCount > 0) ahead!.readValues(upcoming);
  }
}
