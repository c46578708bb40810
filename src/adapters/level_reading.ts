// The objects that abstract-level reads through: explicit snapshots and iterators.

import { Buffer } from "node:buffer";
import { AbstractIterator, AbstractSnapshot } from "npm:abstract-level@^3.1.1";
import type { KeyRange, Snapshot, Store, StoreReader } from "../store/mod.ts";
import { type LevelRange, rangeFrom, toKeyRange } from "./level_range.ts";

export type ByteStore = Store<Uint8Array, Uint8Array>;
type ByteReader = StoreReader<Uint8Array, Uint8Array>;
type ByteSnapshot = Snapshot<Uint8Array, Uint8Array>;
type Entry = [key: Buffer | undefined, value: Buffer | undefined];

export interface ReadOptions {
  snapshot?: AbstractSnapshot | null;
}

export interface IteratorOptions extends LevelRange, ReadOptions {
  keys?: boolean;
  values?: boolean;
}

/** Wraps, without a copy, bytes that the store gave out. */
export function toBuffer(bytes: Uint8Array | undefined): Buffer | undefined {
  return bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

// The package's types leave out the constructor's argument.
const SnapshotBase = AbstractSnapshot as new (options: object) => AbstractSnapshot;

export class LevelSnapshot extends SnapshotBase {
  readonly #store: ByteStore;
  readonly #moment: ByteSnapshot;

  constructor(store: ByteStore, options: object) {
    super(options);
    this.#store = store;
    this.#moment = store.snapshot();
  }

  /** What a call with these options reads from. */
  static readerOf(store: ByteStore, { snapshot }: ReadOptions): ByteReader {
    if (!snapshot) return store;
    if (#moment in snapshot && snapshot.#store === store) return snapshot.#moment;
    throw new TypeError(`Cannot use option "snapshot": it is not from this open database`);
  }

  _close(): void {
    this.#moment.dispose();
  }
}

/** Reads from the snapshot in its options, or else from one that it takes at its start. */
export class LevelIterator<Database> extends AbstractIterator<Database, unknown, unknown> {
  readonly #reader: ByteReader;
  readonly #ownSnapshot: ByteSnapshot | undefined;
  readonly #range: KeyRange<Uint8Array>;
  readonly #options: IteratorOptions;
  #rest: KeyRange<Uint8Array>;
  #scan: Iterator<Entry, undefined> | undefined;

  constructor(database: Database, store: ByteStore, options: IteratorOptions) {
    const reader = LevelSnapshot.readerOf(store, options);
    super(database, options as object);
    this.#ownSnapshot = reader === store ? store.snapshot() : undefined;
    this.#reader = this.#ownSnapshot ?? reader;
    this.#options = options;
    // The base class counts towards the limit, across seeks too.
    this.#rest = this.#range = copyBounds(toKeyRange({ ...options, limit: -1 }));
  }

  _next(): Entry | undefined {
    return (this.#scan ??= this.#start()).next().value;
  }

  _nextv(size: number): Entry[] {
    const entries = [];
    for (let entry; entries.length < size && (entry = this._next());) entries.push(entry);
    return entries;
  }

  _seek(target: Uint8Array): void {
    this.#rest = rangeFrom(this.#range, Buffer.from(target));
    this.#scan = undefined;
  }

  _close(): void {
    this.#ownSnapshot?.dispose();
  }

  #start(): Iterator<Entry, undefined> {
    const [reader, range] = [this.#reader, this.#rest];
    if (this.#options.values === false) {
      return reader.keys(range).map((key) => [toBuffer(key), undefined]);
    }
    if (this.#options.keys === false) {
      return reader.values(range).map((value) => [undefined, toBuffer(value)]);
    }
    return reader.entries(range).map(([key, value]) => [toBuffer(key), toBuffer(value)]);
  }
}

/** The bounds are read later, and by then the caller may have reused its buffers. */
function copyBounds(range: KeyRange<Uint8Array>): KeyRange<Uint8Array> {
  for (const name of ["gt", "gte", "lt", "lte"] as const) range[name] &&= Buffer.from(range[name]);
  return range;
}
