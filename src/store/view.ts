import { checkFunction } from "../internal/mod.ts";
import { Batch } from "./batch.ts";
import type { Encodable } from "./codecs/codec.ts";
import type { KeyRange, Keyspace, ViewOptions } from "./keyspace.ts";
import { StoreReader } from "./reader.ts";
import { deadlineOf, type SetOptions } from "./set_options.ts";
import { Snapshot } from "./snapshot.ts";
import type { Target } from "./target.ts";
import {
  ChangeQueue,
  type RawChange,
  type Watcher,
  type WatchEvent,
  type WatchOptions,
} from "./watch.ts";

/**
 * The keys of a store under one prefix, with codecs of their own. A store is the view of all keys.
 *
 * A write is visible at once, and returns the promise of the next group commit. That need not be
 * awaited: a failure that nobody saw reaches the next `flush` or `close`. Bad arguments throw.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { codecs, Store } from "@tessera/store";
 *
 * await using db = await Store.elastic();
 * const ages = db.view({ prefix: "age/", values: codecs.json<number>() });
 * await ages.set("oak", 350);
 * assert.deepEqual([...ages], [["oak", 350]]);
 * assert.deepEqual([...db.keys()], ["age/oak"]);
 * ```
 */
export class StoreView<K, V> extends StoreReader<K, V> {
  readonly #target: Target;
  readonly #keyspace: Keyspace<K, V>;

  /** @ignore */
  constructor(target: Target, keyspace: Keyspace<K, V>) {
    super(target, keyspace);
    this.#target = target;
    this.#keyspace = keyspace;
  }

  /** Gives the key a value, and the deadline in `options` or none. */
  set(key: Encodable<K>, value: Encodable<V>, options?: SetOptions): Promise<void> {
    const keyspace = this.#keyspace;
    const deadline = deadlineOf(options, this.#target.host);
    // A codec or a toJSON may use the store, so both run before either result takes a workspace.
    const preparedKey = keyspace.prepareKey(key);
    const valueBytes = keyspace.encodeValue(value);
    return this.#target.writes.set(keyspace.placeKey(preparedKey), valueBytes, deadline);
  }

  /** Removes the key, if it is there. */
  delete(key: Encodable<K>): Promise<void> {
    return this.#target.writes.delete(this.#keyspace.encodeKey(key));
  }

  /** Removes the keys of a range, or all keys, in one commit. */
  clear(range?: KeyRange<Encodable<K>>): Promise<void> {
    return this.#target.writes.clear(this.#keyspace.resolve(range, "clear"));
  }

  /**
   * Calls `run` at once, and makes all its writes, through any view of this store, one commit. Its
   * reads see its own writes. Resolves with its result once that commit is durable. If `run` throws
   * or returns a promise, or the commit does not fit, nothing changes and the promise rejects. A
   * transaction inside another joins it, and undoes only its own writes if it throws.
   *
   * @example
   * ```ts
   * import assert from "node:assert/strict";
   * import { codecs, Store } from "@tessera/store";
   *
   * await using db = await Store.elastic({ values: codecs.json<number>() });
   * const visits = await db.transaction(() => {
   *   db.set("visits", (db.get("visits") ?? 0) + 1);
   *   return db.get("visits");
   * });
   * assert.equal(visits, 1);
   * ```
   */
  transaction<T>(run: () => T): Promise<T> {
    checkFunction(run, "its argument", "run the transaction");
    return this.#target.writes.transaction(run);
  }

  /** Starts a batch of checks and writes. */
  batch(): Batch<K, V> {
    this.#target.writes.check("start a batch", 0, 0);
    return new Batch(this.#target, this.#keyspace);
  }

  /** Resolves when every earlier write to the store is on the disk, under either `durability`. */
  flush(): Promise<void> {
    return this.#target.flush();
  }

  /** A read-only view of this moment, made in constant time. */
  snapshot(): Snapshot<K, V> {
    return new Snapshot(this.#target.snapshot(), this.#keyspace);
  }

  /** A typed namespace within this one. Its keys leave the prefix out. */
  view<ViewKey = K, ViewValue = V>(
    options: ViewOptions<K, ViewKey, ViewValue>,
  ): StoreView<ViewKey, ViewValue> {
    this.#target.checkOpen("make a view");
    return new StoreView(this.#target, this.#keyspace.child(options));
  }

  /**
   * The changes to a range from now on, in order, each once it is committed. It ends after `limit`
   * changes, on the signal or with the store, and throws a `WatchOverflowError` if left behind.
   */
  watch(range?: KeyRange<Encodable<K>>, options?: WatchOptions): Watcher<K, V> {
    const bounds = this.#keyspace.resolve(range, "watch");
    if (bounds.reverse) throw new TypeError(`Cannot watch: option "reverse" does not apply`);
    this.#target.checkOpen("watch");
    const decode = (change: RawChange) => this.#toEvent(change);
    const watchers = this.#target.watchersToJoin();
    return new ChangeQueue(watchers, { bounds, limit: bounds.limit, decode }, options);
  }

  #toEvent({ key: { bytes, start, end }, value }: RawChange): WatchEvent<K, V> {
    const key = this.#keyspace.decodeKey(bytes.subarray(start, end), end - start);
    if (value === undefined) return { type: "delete", key, value: undefined };
    return { type: "set", key, value: this.#keyspace.decodeValue(value) };
  }
}
