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
import { folderPath } from "../internal/machine.ts";
import { ClosedError, TesseraError } from "../internal/mod.ts";
import type { Store } from "../store/mod.ts";
import { ByFormat, type Datum, UTF8, withOwnUtf8 } from "./level_formats.ts";
import {
  EntryIterator,
  type IteratorOptions,
  KeyIterator,
  ValueIterator,
} from "./level_iterators.ts";
import { type LevelOpenOptions, openForLevel } from "./level_open.ts";
import { type LevelRange, toKeyRange } from "./level_range.ts";
import { estimateBytes } from "./level_size.ts";
import { LevelSnapshot, type ReadOptions, type Views } from "./level_snapshot.ts";
import { Sublevel } from "./level_sublevel.ts";
import type { StoreSettings } from "./store_settings.ts";

export type { StoreSettings };

// `deno doc --lint` takes the types of another package for private ones, unless they are renamed.
/** @ignore */
type LevelOptions<K, V> = AbstractDatabaseOptions<K, V>;
/** @ignore */
class Level<K, V> extends AbstractLevel<string | Buffer | Uint8Array, K, V> {}

/** The options of abstract-level, and those of the store. */
export interface TesseraLevelOptions<K, V> extends LevelOptions<K, V>, StoreSettings {}

/** Options of `approximateSize` and `compactRange`. */
export interface StartEndOptions<K> {
  /** How `start` and `end` are encoded. Default: as the database's keys are. */
  keyEncoding?: LevelOptions<K, unknown>["keyEncoding"];
}

type Operation = { type: "put"; key: Datum; value: Datum } | { type: "del"; key: Datum };

interface WriteOptions {
  sync?: boolean;
}

const MANIFEST = {
  encodings: { buffer: true, utf8: true },
  additionalMethods: { approximateSize: true, compactRange: true },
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
  /** What the location meant when it was given. */
  readonly #folder: string;
  // abstract-level calls the methods that use these two only while the database is open.
  #store!: Store<Datum, Datum>;
  #views!: Views;

  /** Starts to open the store in the folder `location`. Calls made meanwhile wait for that. */
  constructor(location: string | URL, options?: TesseraLevelOptions<K, V>) {
    const folder = folderPath(location, "a TesseraLevel's location");
    super(MANIFEST, withOwnUtf8(options));
    this.keyEncoding(UTF8);
    this.#location = String(location);
    this.#folder = folder;
  }

  /** The folder, as it was given. */
  get location(): string {
    return this.#location;
  }

  /**
   * About how many bytes the keys and values from `start` up to `end` have. It reads up to 2,000
   * entries, and estimates the rest.
   */
  approximateSize<Key = K>(start: Key, end: Key, options?: StartEndOptions<Key>): Promise<number> {
    return this.#withRange(
      "approximateSize",
      start,
      end,
      options,
      (range) => estimateBytes(this.#store, range),
    );
  }

  /** Gives back the space of deleted and overwritten entries: those of the range, and all others. */
  compactRange<Key = K>(start: Key, end: Key, options?: StartEndOptions<Key>): Promise<void> {
    return this.#withRange(
      "compactRange",
      start,
      end,
      options,
      () => this.#store.compact({ exhaustive: true }),
    );
  }

  /** @ignore */
  private async _open(options: LevelOpenOptions): Promise<void> {
    const store = this.#store = await openForLevel(this.#folder, options);
    this.#views = new ByFormat((formats) => store.view(formats));
  }

  /** @ignore */
  private async _close(): Promise<void> {
    try {
      await this.#store.close();
    } catch (cause) {
      const message = `The database closed after a failure: ${(cause as Error).message}`;
      const error = new TesseraError(message, { cause });
      // The store is closed all the same. If `_close` rejected, abstract-level would go back to
      // "open" and never open it again. A listener's error rejects `close` and leaves it "closed".
      this.once("closed", () => {
        throw Object.assign(error, { code: "LEVEL_DATABASE_NOT_CLOSED" });
      });
    }
  }

  /** @ignore */
  private _getSync(key: Datum, options: ReadOptions): Datum | undefined {
    return LevelSnapshot.readerOf(this.#views, options).get(key);
  }

  /** @ignore */
  private _get(key: Datum, options: ReadOptions): Datum | undefined {
    return this._getSync(key, options);
  }

  /** @ignore */
  private _getMany(keys: Datum[], options: ReadOptions): (Datum | undefined)[] {
    return keys.map((key) => this._getSync(key, options));
  }

  /** @ignore */
  private _has(key: Datum, options: ReadOptions): boolean {
    return LevelSnapshot.readerOf(this.#views, options).has(key);
  }

  /** @ignore */
  private _hasMany(keys: Datum[], options: ReadOptions): boolean[] {
    return keys.map((key) => this._has(key, options));
  }

  /** @ignore */
  private _put(key: Datum, value: Datum, options: WriteOptions): Promise<unknown> {
    return this.#settle(this.#store.set(key, value), options);
  }

  /** @ignore */
  private _del(key: Datum, options: WriteOptions): Promise<unknown> {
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
    // As bytes, since a key that is not UTF-8 would not come back whole as text.
    const moment = LevelSnapshot.readerOf(this.#views, { snapshot: options.snapshot });
    for (const key of moment.keys(range)) batch.delete(key);
    return this.#settle(batch.commit(), options);
  }

  /** @ignore */
  private _iterator(options: IteratorOptions): object {
    return new EntryIterator(this, this.#views, options);
  }

  /** @ignore */
  private _keys(options: IteratorOptions): object {
    return new KeyIterator(this, this.#views, options);
  }

  /** @ignore */
  private _values(options: IteratorOptions): object {
    return new ValueIterator(this, this.#views, options);
  }

  /** @ignore */
  private _snapshot(options: object): LevelSnapshot {
    return new LevelSnapshot(this.#views, options);
  }

  /** @ignore */
  private _sublevel(name: string | string[], options: object): object {
    return new Sublevel(this, name, options);
  }

  /** Runs a method that abstract-level lacks by its rules: later while opening, never if closed. */
  async #withRange<Key, Result>(
    method: string,
    start: Key,
    end: Key,
    options: StartEndOptions<Key> | undefined,
    run: (range: LevelRange) => Result | Promise<Result>,
  ): Promise<Result> {
    if (start === undefined || end === undefined) {
      throw new TypeError(`Cannot call ${method}: the arguments "start" and "end" are required`);
    }
    if (this.status === "opening") {
      return await this.deferAsync(() => this.#withRange(method, start, end, options, run));
    }
    if (this.status !== "open") {
      const error = new ClosedError(`Cannot call ${method}: the database is not open`);
      throw Object.assign(error, { code: "LEVEL_DATABASE_NOT_OPEN" });
    }
    const encoding = this.keyEncoding(options?.keyEncoding as never) as typeof UTF8;
    return await run({ gte: encoding.encode(start), lt: encoding.encode(end) });
  }

  /** `sync` asks for the disk even where `durability` is `"relaxed"`. */
  #settle(write: Promise<unknown>, { sync }: WriteOptions): Promise<unknown> {
    return sync ? Promise.all([write, this.#store.flush()]) : write;
  }
}
