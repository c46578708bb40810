import { Slice } from "../internal/mod.ts";
import { Batch } from "./batch.ts";
import type { Engine } from "./engine.ts";
import type { Bounds } from "./key_index.ts";
import type { KeyRange, Keyspace, ResolvedRange, ViewOptions } from "./keyspace.ts";
import { StoreReader } from "./reader.ts";
import { Scan } from "./scan.ts";
import { deadlineOf, type SetOptions } from "./set_options.ts";
import { Snapshot } from "./snapshot.ts";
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
  readonly #engine: Engine;
  readonly #keyspace: Keyspace<K, V>;

  /** @ignore */
  constructor(engine: Engine, keyspace: Keyspace<K, V>) {
    super(engine, keyspace);
    this.#engine = engine;
    this.#keyspace = keyspace;
  }

  /** Gives the key a value, and the deadline in `options` or none. */
  set(key: K, value: V, options?: SetOptions): Promise<void> {
    const keyspace = this.#keyspace;
    const deadline = deadlineOf(options, this.#engine.host);
    // A codec or a toJSON may use the store, so both run before either result takes a workspace.
    const preparedKey = keyspace.prepareKey(key);
    const valueBytes = keyspace.encodeValue(value);
    return this.#engine.set(keyspace.placeKey(preparedKey), valueBytes, deadline);
  }

  /** Removes the key, if it is there. */
  delete(key: K): Promise<void> {
    return this.#engine.delete(this.#keyspace.encodeKey(key));
  }

  /** Removes the keys of a range, or all keys, in one commit. */
  clear(range?: KeyRange<K>): Promise<void> {
    const resolved = this.#keyspace.resolve(range, "clear");
    this.#engine.checkOpen("clear");
    return this.#engine.clear(this.#withinLimit(resolved));
  }

  /** Starts a batch of checks and writes. */
  batch(): Batch<K, V> {
    this.#engine.writer("start a batch");
    return new Batch(this.#engine, this.#keyspace);
  }

  /** Resolves when every earlier write to the store is on the disk, under either `durability`. */
  flush(): Promise<void> {
    return this.#engine.flush();
  }

  /** A read-only view of this moment, made in constant time. */
  snapshot(): Snapshot<K, V> {
    return new Snapshot(this.#engine.snapshot(), this.#keyspace);
  }

  /** A typed namespace within this one. Its keys leave the prefix out. */
  view<ViewKey = K, ViewValue = V>(
    options: ViewOptions<K, ViewKey, ViewValue>,
  ): StoreView<ViewKey, ViewValue> {
    this.#engine.checkOpen("make a view");
    return new StoreView(this.#engine, this.#keyspace.child(options));
  }

  /**
   * The changes to a range from now on, in order, each once it is committed. It ends after `limit`
   * changes, on the signal or with the store, and throws a `WatchOverflowError` if left behind.
   */
  watch(range?: KeyRange<K>, options?: WatchOptions): Watcher<K, V> {
    const bounds = this.#keyspace.resolve(range, "watch");
    if (bounds.reverse) throw new TypeError(`Cannot watch: option "reverse" does not apply`);
    this.#engine.writer("watch");
    const decode = (change: RawChange) => this.#toEvent(change);
    return new ChangeQueue(this.#engine.watchers, { bounds, limit: bounds.limit, decode }, options);
  }

  #toEvent(change: RawChange): WatchEvent<K, V> {
    const key = this.#keyspace.decodeKey(change.key, change.key.length);
    if (change.value === undefined) return { type: "delete", key, value: undefined };
    const value = this.#keyspace.decodeValue(
      new Slice().point(change.value, 0, change.value.length),
    );
    return { type: "set", key, value };
  }

  /** The bounds that hold just the first `limit` keys of the range. */
  #withinLimit(range: ResolvedRange): Bounds {
    if (range.limit === Infinity) return range;
    const cursors = new Scan(this.#engine, { ...range, limit: range.limit + 1 }, (at) => at);
    const spared = cursors.drop(range.limit).next().value;
    if (spared === undefined) return range;
    // In reverse the cleared keys start just after the spared one: at it and a zero byte.
    const bound = new Uint8Array(spared.keyLength + (range.reverse ? 1 : 0));
    bound.set(spared.key.subarray(0, spared.keyLength));
    return range.reverse ? { from: bound, to: range.to } : { from: range.from, to: bound };
  }
}
