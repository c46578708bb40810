import { checkStringKey } from "../../internal/mod.ts";
import { setAll } from "../set_all.ts";
import { type BurstTrieOptions, readArguments } from "./burst_options.ts";
import { BurstTrieMap } from "./burst_trie_map.ts";
import { SubstringIndex } from "./substring_index.ts";

/**
 * A {@linkcode BurstTrieMap} whose queries match anywhere in a key. Memory grows linearly with the
 * length of the keys.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { BurstTrieSuffixMap } from "@tessera/store/trie";
 *
 * const prices = new BurstTrieSuffixMap([["banana", 2], ["cherry", 5]]);
 * assert.deepEqual([...prices.query("an")], [2]);
 * ```
 */
export class BurstTrieSuffixMap<V = unknown> extends BurstTrieMap<V> {
  readonly #index: SubstringIndex<V>;

  /** Makes a map of `entries`. The options may also come first, for an empty one. */
  constructor(
    entries?: Iterable<readonly [string, V]> | BurstTrieOptions | null,
    options?: BurstTrieOptions,
  ) {
    const [initial, settings] = readArguments(entries, options);
    super(settings);
    this.#index = new SubstringIndex(settings);
    setAll(this, initial);
  }

  /** Adds or replaces an entry. */
  override set(key: string, value: V): this {
    this.#index.set(checkStringKey(key), value);
    return super.set(key, value);
  }

  /** Deletes the entry of `key`, and says whether there was one. */
  override delete(key: string): boolean {
    this.#index.delete(checkStringKey(key));
    return super.delete(key);
  }

  /** Deletes every entry. */
  override clear(): void {
    this.#index.clear();
    super.clear();
  }

  /** The value of each key that contains `text`, lazily, once and in no set order. */
  override query(text: string): MapIterator<V> {
    if (checkStringKey(text) === "") return this.values();
    return this.#index.search(text, (_, value) => value);
  }

  /** As `query`, with the keys. */
  override queryEntries(text: string): MapIterator<[string, V]> {
    if (checkStringKey(text) === "") return this.entries();
    return this.#index.search(text, (key, value): [string, V] => [key, value]);
  }
}
