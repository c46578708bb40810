import { checkStringKey } from "../../internal/mod.ts";
import { type BurstTrieOptions, readArguments } from "./burst_options.ts";
import { BurstTrieSet } from "./burst_trie_set.ts";
import { SubstringIndex } from "./substring_index.ts";

/**
 * A {@linkcode BurstTrieSet} whose queries match anywhere in a key. Memory grows linearly with the
 * length of the keys.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { BurstTrieSuffixSet } from "@tessera/store/trie";
 *
 * const words = new BurstTrieSuffixSet(["mosaic", "prosaic", "tile"]);
 * assert.deepEqual([...words.query("osa")].sort(), ["mosaic", "prosaic"]);
 * ```
 */
export class BurstTrieSuffixSet extends BurstTrieSet {
  readonly #index: SubstringIndex<undefined>;

  /** Makes a set of `keys`. The options may also come first, for an empty one. */
  constructor(keys?: Iterable<string> | BurstTrieOptions | null, options?: BurstTrieOptions) {
    const [initial, settings] = readArguments(keys, options);
    super(settings);
    this.#index = new SubstringIndex(settings);
    for (const key of initial) this.add(key);
  }

  /** Adds `key`, if it is new. */
  override add(key: string): this {
    this.#index.set(checkStringKey(key), undefined);
    return super.add(key);
  }

  /** Each key that contains `text`, lazily, once and in no set order. */
  override query(text: string): SetIterator<string> {
    return checkStringKey(text) === "" ? this.keys() : this.#index.search(text, (key) => key);
  }

  /** Deletes `key`, and says whether it was there. */
  override delete(key: string): boolean {
    this.#index.delete(checkStringKey(key));
    return super.delete(key);
  }

  /** Deletes every key. */
  override clear(): void {
    this.#index.clear();
    super.clear();
  }
}
