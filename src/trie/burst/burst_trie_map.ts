import { checkStringKey } from "../../internal/mod.ts";
import { showInConsole } from "../inspect.ts";
import { ENTRIES, KEYS, VALUES } from "../projection.ts";
import { setAll } from "../set_all.ts";
import { BurstIterator } from "./burst_iterator.ts";
import { type BurstTrieOptions, readArguments } from "./burst_options.ts";
import { BurstTree } from "./burst_tree.ts";

/**
 * A sorted map from strings that finds its entries by prefix.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { BurstTrieMap } from "@tessera/store/trie";
 *
 * const cities = new BurstTrieMap<string>().set("Bonn", "DE").set("Bern", "CH").set("Oslo", "NO");
 * assert.deepEqual([...cities.query("B")], ["CH", "DE"]);
 * assert.deepEqual([...cities.queryEntries("Bo")], [["Bonn", "DE"]]);
 * ```
 */
export class BurstTrieMap<V = unknown> implements Iterable<[string, V]> {
  static {
    showInConsole(this);
  }

  readonly #tree: BurstTree<V>;

  /** Makes a map of `entries`. The options may also come first, for an empty one. */
  constructor(
    entries?: Iterable<readonly [string, V]> | BurstTrieOptions | null,
    options?: BurstTrieOptions,
  ) {
    const [initial, settings] = readArguments(entries, options);
    this.#tree = new BurstTree(settings);
    setAll(this, initial);
  }

  /** The number of entries. */
  get size(): number {
    return this.#tree.size;
  }

  /** The value of `key`, or `undefined`. */
  get(key: string): V | undefined {
    return this.#tree.get(checkStringKey(key));
  }

  /** Whether `key` has an entry. */
  has(key: string): boolean {
    return this.#tree.find(checkStringKey(key)) !== undefined;
  }

  /** Adds or replaces an entry. */
  set(key: string, value: V): this {
    this.#tree.set(checkStringKey(key), value);
    return this;
  }

  /** Deletes the entry of `key`, and says whether there was one. */
  delete(key: string): boolean {
    return this.#tree.delete(checkStringKey(key));
  }

  /** Deletes every entry. */
  clear(): void {
    this.#tree.clear();
  }

  /** The values of the keys that start with `prefix`, lazily and in key order. */
  query(prefix: string): MapIterator<V> {
    return new BurstIterator<V, V>(this.#tree, checkStringKey(prefix), VALUES);
  }

  /** As `query`, with the keys. */
  queryEntries(prefix: string): MapIterator<[string, V]> {
    return new BurstIterator<V, [string, V]>(this.#tree, checkStringKey(prefix), ENTRIES);
  }

  /** The keys in UTF-16 order. After a change, an iterator goes on from the next key. */
  keys(): MapIterator<string> {
    return new BurstIterator<V, string>(this.#tree, "", KEYS);
  }

  /** The values in key order. */
  values(): MapIterator<V> {
    return new BurstIterator<V, V>(this.#tree, "", VALUES);
  }

  /** The entries in key order. */
  entries(): MapIterator<[string, V]> {
    return new BurstIterator<V, [string, V]>(this.#tree, "", ENTRIES);
  }

  /** The entries in key order. */
  [Symbol.iterator](): MapIterator<[string, V]> {
    return this.entries();
  }

  /** Calls `callback` for each entry in key order. */
  forEach(callback: (value: V, key: string, map: this) => void, thisArg?: unknown): void {
    for (const [key, value] of this) callback.call(thisArg, value, key, this);
  }

  /** The entries in key order, as the constructor takes them. */
  toJSON(): [string, V][] {
    return [...this];
  }
}
