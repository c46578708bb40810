/**
 * An abstract-level 3 database, to use wherever `classic-level` would be.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { TesseraLevel } from "@tessera/store/level";
 *
 * const folder = await Deno.makeTempDir();
 * const db = new TesseraLevel(folder);
 * await db.put("AT/Wien", "Donau");
 * assert.deepEqual(await db.iterator({ gte: "AT/" }).all(), [["AT/Wien", "Donau"]]);
 * await db.close();
 * await Deno.remove(folder, { recursive: true });
 * ```
 *
 * @module
 */

import type { Buffer } from "node:buffer";
import { type AbstractDatabaseOptions, AbstractLevel } from "npm:abstract-level@^3.1.1";
import { type LevelOpenOptions, openForLevel } from "./level_open.ts";
import { type LevelRange, toKeyRange } from "./level_range.ts";
import {
  type ByteStore,
  type IteratorOptions,
  LevelIterator,
  LevelSnapshot,
  type ReadOptions,
  toBuffer,
} from "./level_reading.ts";
import type { StoreSettings } from "./store_settings.ts";

export type { StoreSettings };

// `deno doc --lint` takes the types of another package for private ones, unless they are renamed.
/** @ignore */
type LevelOptions<K, V> = AbstractDatabaseOptions<K, V>;
/** @ignore */
class Level<K, V> extends AbstractLevel<string | Buffer | Uint8Array, K, V> {}

/** The options of abstract-level, and those of the store. */
export interface TesseraLevelOptions<K, V> extends LevelOptions<K, V>, StoreSettings {}

type Operation = { type: "put"; key: Buffer; value: Buffer } | { type: "del"; key: Buffer };

interface WriteOptions {
  sync?: boolean;
}

const MANIFEST = {
  // Not "view": text would then go through a TextDecoder, which drops a leading U+FEFF.
  encodings: { buffer: true },
  createIfMissing: true,
  errorIfExists: true,
  explicitSnapshots: true,
  implicitSnapshots: true,
  getSync: true,
  has: true,
};

/**
 * A durable Tessera store behind the abstract-level interface.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { TesseraLevel } from "@tessera/store/level";
 *
 * const folder = await Deno.makeTempDir();
 * const db = new TesseraLevel<string, number>(folder, { valueEncoding: "json" });
 * await db.put("stock", 5);
 * const snapshot = db.snapshot();
 * await db.put("stock", 4);
 * assert.deepEqual([db.getSync("stock", { snapshot }), db.getSync("stock")], [5, 4]);
 * await db.close();
 * await Deno.remove(folder, { recursive: true });
 * ```
 */
export class TesseraLevel<K = string, V = string> extends Level<K, V> {
  readonly #location: string;
  /** abstract-level calls the methods below only while the database is open. */
  #store!: ByteStore;

  /** Starts to open the store in the folder `location`. Calls made meanwhile wait for that. */
  constructor(location: string, options?: TesseraLevelOptions<K, V>) {
    if (typeof location !== "string" || location === "") {
      throw new TypeError("Cannot make a TesseraLevel: its location must be the path of a folder");
    }
    super(MANIFEST, options);
    this.#location = location;
  }

  /** The folder, as it was given. */
  get location(): string {
    return this.#location;
  }

  /** @ignore */
  private async _open(options: LevelOpenOptions): Promise<void> {
    this.#store = await openForLevel(this.#location, options);
  }

  /** @ignore */
  private _close(): Promise<void> {
    return this.#store.close();
  }

  /** @ignore */
  private _getSync(key: Buffer, options: ReadOptions): Buffer | undefined {
    return toBuffer(LevelSnapshot.readerOf(this.#store, options).get(key));
  }

  /** @ignore */
  private _get(key: Buffer, options: ReadOptions): Buffer | undefined {
    return this._getSync(key, options);
  }

  /** @ignore */
  private _getMany(keys: Buffer[], options: ReadOptions): (Buffer | undefined)[] {
    return keys.map((key) => this._getSync(key, options));
  }

  /** @ignore */
  private _has(key: Buffer, options: ReadOptions): boolean {
    return LevelSnapshot.readerOf(this.#store, options).has(key);
  }

  /** @ignore */
  private _hasMany(keys: Buffer[], options: ReadOptions): boolean[] {
    return keys.map((key) => this._has(key, options));
  }

  /** @ignore */
  private _put(key: Buffer, value: Buffer, options: WriteOptions): Promise<unknown> {
    return this.#settle(this.#store.set(key, value), options);
  }

  /** @ignore */
  private _del(key: Buffer, options: WriteOptions): Promise<unknown> {
    return this.#settle(this.#store.delete(key), options);
  }

  /** @ignore */
  private _batch(operations: Operation[], options: WriteOptions): Promise<unknown> {
    const batch = this.#store.batch();
    for (const operation of operations) {
      if (operation.type === "put") batch.set(operation.key, operation.value);
      else batch.delete(operation.key);
    }
    return this.#settle(batch.commit(), options);
  }

  /** @ignore */
  private _clear(options: LevelRange & ReadOptions & WriteOptions): Promise<unknown> {
    const range = toKeyRange(options);
    if (!options.snapshot) return this.#settle(this.#store.clear(range), options);
    const batch = this.#store.batch();
    for (const key of LevelSnapshot.readerOf(this.#store, options).keys(range)) batch.delete(key);
    return this.#settle(batch.commit(), options);
  }

  /** @ignore */
  private _iterator(options: IteratorOptions): LevelIterator<this> {
    return new LevelIterator(this, this.#store, options);
  }

  /** @ignore */
  private _snapshot(options: object): LevelSnapshot {
    return new LevelSnapshot(this.#store, options);
  }

  /** `sync` asks for the disk even where `durability` is `"relaxed"`. */
  #settle(write: Promise<unknown>, { sync }: WriteOptions): Promise<unknown> {
    return sync ? Promise.all([write, this.#store.flush()]) : write;
  }
}
