import {
  AbstractIterator,
  AbstractKeyIterator,
  AbstractValueIterator,
} from "npm:abstract-level@^3.1.1";
import type { KeyRange, Snapshot, StoreReader } from "../store/mod.ts";
import type { Datum } from "./level_formats.ts";
import { Loop, type Steps } from "./level_loop.ts";
import { type LevelRange, rangeFrom, toKeyRange } from "./level_range.ts";
import { LevelSnapshot, type ReadOptions, type Views } from "./level_snapshot.ts";

export interface IteratorOptions extends LevelRange, ReadOptions {
  keys?: boolean;
  values?: boolean;
}

type Reader = StoreReader<Datum, Datum>;
type StartScan = (reader: Reader, range: KeyRange<Datum>, options: IteratorOptions) => Scan;
type Scan = Iterator<unknown, undefined>;
// The package has a base class for each kind of iterator, and they differ only in their types.
type IteratorBase = new (database: object, options: object) => Steps;
type IteratorClass = new (database: object, live: Views, options: IteratorOptions) => object;

/** An iterator that reads from the snapshot in its options, or else from one of its own. */
function iteratorClass(Base: IteratorBase, startScan: StartScan): IteratorClass {
  return class LevelIterator extends Base {
    readonly #reader: Reader;
    readonly #ownSnapshot: Snapshot<Datum, Datum> | undefined;
    readonly #range: KeyRange<Datum>;
    readonly #options: IteratorOptions;
    /** The range from the last seek on. */
    #rest: KeyRange<Datum>;
    #scan: Scan | undefined;

    constructor(database: object, live: Views, options: IteratorOptions) {
      // These may throw, so they come before the base class attaches the iterator to the database.
      const own = options.snapshot ? undefined : live.for(options).snapshot();
      const reader = own ?? LevelSnapshot.readerOf(live, options);
      super(database, options);
      this.#ownSnapshot = own;
      this.#reader = reader;
      this.#options = options;
      // The base class counts towards the limit, across seeks too. The store is told as well, so
      // that it reads no further ahead.
      this.#rest = this.#range = toKeyRange(options);
    }

    [Symbol.asyncIterator](): Loop {
      return new Loop(this);
    }

    _next(): unknown {
      return this.#started().next().value;
    }

    _nextv(size: number): unknown[] {
      const scan = this.#started();
      const items = [];
      for (let step; items.length < size && !(step = scan.next()).done;) items.push(step.value);
      return items;
    }

    _seek(target: Datum): void {
      this.#rest = rangeFrom(this.#range, target);
      this.#scan = undefined;
    }

    _close(): void {
      this.#ownSnapshot?.dispose();
    }

    #started(): Scan {
      return this.#scan ??= startScan(this.#reader, this.#rest, this.#options);
    }
  };
}

export const EntryIterator = iteratorClass(AbstractIterator, (reader, range, { keys, values }) => {
  if (values === false) return reader.keys(range).map((key) => [key, undefined]);
  if (keys === false) return reader.values(range).map((value) => [undefined, value]);
  return reader.entries(range);
});

export const KeyIterator = iteratorClass(
  AbstractKeyIterator,
  (reader, range) => reader.keys(range),
);

export const ValueIterator = iteratorClass(
  AbstractValueIterator,
  (reader, range) => reader.values(range),
);
