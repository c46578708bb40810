import { copyBytes } from "../internal/mod.ts";
import { checkConsistency, checkPositiveInteger } from "./arguments.ts";
import { type Database, entryOf, type ScanCursor } from "./database.ts";
import { decodeKey } from "./format/keys.ts";
import { copySelector, type KeyBounds, past, SelectedRange, type Selector } from "./selector.ts";
import type { KvEntry, KvKey, KvListOptions, KvListSelector } from "./types.ts";

const DEFAULT_BATCH_SIZE = 100;
const MAX_IMPLIED_BATCH_SIZE = 500;

/** What a listing gives for each key. */
export interface Projection<Item> {
  readonly readsValues: boolean;
  read(database: Database, cursor: ScanCursor): Item;
  keyOf(item: Item): KvKey;
}

export const KEYS: Projection<KvKey> = {
  readsValues: false,
  read: (_, { key, keyLength }) => decodeKey(key, 0, keyLength),
  keyOf: (key) => key,
};

const ENTRIES: Projection<KvEntry<unknown>> = {
  readsValues: true,
  read: (database, cursor) => entryOf(KEYS.read(database, cursor), database.valueAt(cursor)),
  keyOf: (entry) => entry.key,
};

/** Walks a range of keys in batches, each of which shows one moment. It goes on after a `break`. */
export class KvListing<Item> implements AsyncIterableIterator<Item> {
  readonly #database: Database;
  readonly #projection: Projection<Item>;
  readonly #selector: Selector;
  readonly #reverse: boolean;
  readonly #batchSize: number;
  readonly #consistency: unknown;
  readonly #givenCursor: string | undefined;
  /** How many more items the limit allows. */
  #allowedCount: number;

  // Both are made at the first step, since that is where Deno KV reports a bad bound or cursor.
  #range: SelectedRange | undefined;
  /** What no batch has covered yet, or `null` if that is nothing. */
  #unread: KeyBounds | null = null;

  #batch: Item[] = [];
  #position = 0;
  #last: Item | undefined;
  #isExhausted = false;

  /** @ignore */
  constructor(
    database: Database,
    selector: KvListSelector,
    options: KvListOptions,
    projection: Projection<Item>,
  ) {
    const { limit, batchSize } = options;
    if (limit !== undefined) checkPositiveInteger(limit, "Limit");
    this.#batchSize = batchSize ?? Math.min(limit ?? DEFAULT_BATCH_SIZE, MAX_IMPLIED_BATCH_SIZE);
    checkPositiveInteger(this.#batchSize, "batchSize");
    this.#database = database;
    this.#projection = projection;
    this.#selector = copySelector(selector);
    // As in Deno KV, where the "false" of a query string does not reverse a listing.
    this.#reverse = options.reverse === true;
    this.#consistency = options.consistency;
    this.#givenCursor = options.cursor || undefined;
    this.#allowedCount = limit ?? Infinity;
  }

  /** Where to go on from, in a later listing. It is `""` once a step has found the range's end. */
  get cursor(): string {
    if (this.#isExhausted) return "";
    if (this.#last !== undefined) return this.#range!.cursorAt(this.#projection.keyOf(this.#last));
    if (this.#givenCursor !== undefined) return this.#givenCursor;
    throw new Error("Cannot get cursor before first iteration");
  }

  /** The next item. */
  next(): Promise<IteratorResult<Item, undefined>> {
    if (this.#position < this.#batch.length) return Promise.resolve(this.#take());
    if (this.#allowedCount === 0 || this.#isExhausted) {
      return Promise.resolve({ done: true, value: undefined });
    }
    return Promise.try(() => {
      this.#readBatch();
      const { length } = this.#batch;
      this.#isExhausted = length === 0;
      return this.#database.paced<IteratorResult<Item, undefined>>(
        length === 0 ? { done: true, value: undefined } : this.#take(),
        length + 1,
      );
    });
  }

  /** The listing itself. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Item> {
    return this;
  }

  #take(): IteratorYieldResult<Item> {
    this.#allowedCount--;
    return { done: false, value: this.#last = this.#batch[this.#position++] };
  }

  #readBatch(): void {
    if (this.#range === undefined) this.#start();
    const batch: Item[] = [];
    if (this.#unread !== null) this.#unread = this.#fill(batch, this.#unread);
    this.#batch = batch;
    this.#position = 0;
  }

  #start(): void {
    this.#database.checkOpen();
    checkConsistency(this.#consistency);
    const range = new SelectedRange(this.#selector);
    const cursor = this.#givenCursor;
    this.#unread = cursor === undefined ? range : range.pastCursor(cursor, this.#reverse);
    this.#range = range;
  }

  /** Reads the next items within `bounds` into `batch`, and returns what is left of them. */
  #fill(batch: Item[], bounds: KeyBounds): KeyBounds | null {
    const [database, projection, reverse] = [this.#database, this.#projection, this.#reverse];
    const limit = Math.min(this.#batchSize, this.#allowedCount);
    database.prepareRead();
    const range = { from: bounds.from, to: bounds.to, reverse, limit };
    for (const cursor of database.scan(range, (cursor) => cursor, projection.readsValues)) {
      if (batch.push(projection.read(database, cursor)) < limit) continue;
      return past(bounds, copyBytes(cursor.key, cursor.keyLength), reverse);
    }
    return null;
  }
}

/** The entries of a range, from `Kv.list`. */
export class KvListIterator<T> extends KvListing<KvEntry<T>> {
  /** @ignore */
  constructor(database: Database, selector: KvListSelector, options: KvListOptions) {
    super(database, selector, options, ENTRIES as Projection<KvEntry<T>>);
  }
}
