import { checkStringKey } from "../../internal/mod.ts";
import { showInConsole } from "../inspect.ts";
import { ENTRIES, KEYS, VALUES } from "../projection.ts";
import { setAll } from "../set_all.ts";
import { BurstIterator } from "./burst_iterator.ts";
import { type BurstTrieOptions, readArguments } from "./burst_options.ts";
import { BurstTree } from "./burst_tree.ts";
import { MultiMapIterator } from "./multi_map_iterator.ts";
import { isSameValue, ValueBucket } from "./value_bucket.ts";

/**
 * A sorted map from strings to any number of values each, which finds them by prefix. A key's
 * values keep the order in which they came, and are compared as in `Set`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { BurstTrieMultiMap } from "@tessera/store/trie";
 *
 * const pages = new BurstTrieMultiMap<number>({ allowDuplicates: false });
 * pages.set("trie", 12).set("trie", 40).set("trie", 12).set("tree", 7);
 * assert.deepEqual([...pages.query("tr")], [7, 12, 40]);
 * pages.delete("trie", 12);
 * assert.deepEqual(pages.get("trie"), [40]);
 * ```
 */
export class BurstTrieMultiMap<V = unknown> implements Iterable<[string, V]> {
  static {
    showInConsole(this);
  }

  readonly #tree: BurstTree<V | ValueBucket<V>>;
  readonly #allowDuplicates: boolean;
  #size = 0;

  readonly #addTo = (stored: V | ValueBucket<V>, value: V | ValueBucket<V>): ValueBucket<V> => {
    const bucket = stored instanceof ValueBucket
      ? stored
      : new ValueBucket(stored, this.#allowDuplicates);
    if (bucket.add(value as V)) this.#size++;
    return bucket;
  };

  /** Makes a multi-map of `pairs`. The options may also come first, for an empty one. */
  constructor(
    pairs?: Iterable<readonly [string, V]> | BurstTrieOptions | null,
    options?: BurstTrieOptions,
  ) {
    const [initial, settings] = readArguments(pairs, options);
    this.#allowDuplicates = settings.allowDuplicates;
    this.#tree = new BurstTree(settings);
    setAll(this, initial);
  }

  /** The number of pairs. */
  get size(): number {
    return this.#size;
  }

  /** The values of `key` in a new array, or `undefined` if it has none. */
  get(key: string): V[] | undefined {
    const place = this.#tree.find(checkStringKey(key));
    if (place === undefined) return undefined;
    const stored = place.container.items[place.index];
    return stored instanceof ValueBucket ? [...stored.values()] : [stored];
  }

  /** Whether `key` has a value or, if `value` is passed, that value. */
  has(key: string, ...value: [value?: V]): boolean {
    const place = this.#tree.find(checkStringKey(key));
    if (place === undefined || value.length === 0) return place !== undefined;
    const stored = place.container.items[place.index];
    return stored instanceof ValueBucket ? stored.has(value[0]!) : isSameValue(stored, value[0]);
  }

  /** Adds a pair, after any that `key` has. With `allowDuplicates` off, only if it is new. */
  set(key: string, value: V): this {
    const keyCount = this.#tree.size;
    this.#tree.set(checkStringKey(key), value, this.#addTo);
    if (this.#tree.size > keyCount) this.#size++;
    return this;
  }

  /**
   * Deletes all pairs of `key` or, if `value` is passed, the earliest with that value. Says whether
   * it deleted any.
   */
  delete(key: string, ...value: [value?: V]): boolean {
    if (!this.has(key, ...value)) return false;
    const stored = this.#tree.get(key);
    if (stored instanceof ValueBucket) {
      this.#size -= value.length === 0 ? stored.size : 1;
      if (value.length === 0) stored.clear();
      else stored.delete(value[0]!);
      if (stored.size > 0) return true;
    } else this.#size--;
    return this.#tree.delete(key);
  }

  /** Deletes every pair. */
  clear(): void {
    // An iterator may be halfway through a bucket.
    for (const stored of new BurstIterator(this.#tree, "", VALUES)) {
      if (stored instanceof ValueBucket) stored.clear();
    }
    this.#tree.clear();
    this.#size = 0;
  }

  /** The values of the keys that start with `prefix`, lazily and in key order. */
  query(prefix: string): MapIterator<V> {
    return new MultiMapIterator<V, V>(this.#tree, checkStringKey(prefix), VALUES);
  }

  /** As `query`, with the keys. */
  queryEntries(prefix: string): MapIterator<[string, V]> {
    return new MultiMapIterator<V, [string, V]>(this.#tree, checkStringKey(prefix), ENTRIES);
  }

  /** Each key once, in UTF-16 order. After a change, an iterator goes on from the next key. */
  keys(): MapIterator<string> {
    return new BurstIterator<V | ValueBucket<V>, string>(this.#tree, "", KEYS);
  }

  /** The value of each pair, in key order. */
  values(): MapIterator<V> {
    return this.query("");
  }

  /** The pairs in key order. */
  entries(): MapIterator<[string, V]> {
    return this.queryEntries("");
  }

  /** The pairs in key order. */
  [Symbol.iterator](): MapIterator<[string, V]> {
    return this.queryEntries("");
  }

  /** Calls `callback` for each pair in key order. */
  forEach(callback: (value: V, key: string, map: this) => void, thisArg?: unknown): void {
    this.entries().forEach(([key, value]) => callback.call(thisArg, value, key, this));
  }

  /** The pairs in key order, as the constructor takes them. */
  toJSON(): [string, V][] {
    return this.entries().toArray();
  }
}
