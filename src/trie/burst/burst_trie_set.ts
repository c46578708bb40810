import { checkStringKey } from "../../internal/mod.ts";
import { showInConsole } from "../inspect.ts";
import { KEYS } from "../projection.ts";
import { BurstIterator } from "./burst_iterator.ts";
import { type BurstTrieOptions, readArguments } from "./burst_options.ts";
import { BurstTree } from "./burst_tree.ts";

/**
 * A sorted set of strings that finds them by prefix.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { BurstTrieSet } from "@tessera/store/trie";
 *
 * const words = new BurstTrieSet(["tile", "mosaic", "tessera", "tiles"]);
 * assert.deepEqual(words.query("t").take(2).toArray(), ["tessera", "tile"]);
 * ```
 */
export class BurstTrieSet implements Iterable<string> {
  static {
    showInConsole(this);
  }

  readonly #tree: BurstTree<undefined>;

  /** Makes a set of `keys`. The options may also come first, for an empty one. */
  constructor(keys?: Iterable<string> | BurstTrieOptions | null, options?: BurstTrieOptions) {
    const [initial, settings] = readArguments(keys, options);
    this.#tree = new BurstTree(settings);
    for (const key of initial) this.add(key);
  }

  /** The number of keys. */
  get size(): number {
    return this.#tree.size;
  }

  /** Adds `key`, if it is new. */
  add(key: string): this {
    this.#tree.set(checkStringKey(key), undefined);
    return this;
  }

  /** Deletes `key`, and says whether it was there. */
  delete(key: string): boolean {
    return this.#tree.delete(checkStringKey(key));
  }

  /** Whether `key` is in the set. */
  has(key: string): boolean {
    return this.#tree.find(checkStringKey(key)) !== undefined;
  }

  /** Deletes every key. */
  clear(): void {
    this.#tree.clear();
  }

  /** The keys that start with `prefix`, lazily and in order. */
  query(prefix: string): SetIterator<string> {
    return new BurstIterator<undefined, string>(this.#tree, checkStringKey(prefix), KEYS);
  }

  /** The keys in UTF-16 order. After a change, an iterator goes on from the next key. */
  keys(): SetIterator<string> {
    return new BurstIterator<undefined, string>(this.#tree, "", KEYS);
  }

  /** The keys, as in `Set`. */
  values(): SetIterator<string> {
    return this.keys();
  }

  /** Each key paired with itself, as in `Set`. */
  entries(): SetIterator<[string, string]> {
    return this.keys().map((key) => [key, key]);
  }

  /** The keys in order. */
  [Symbol.iterator](): SetIterator<string> {
    return this.keys();
  }

  /** Calls `callback` for each key in order. */
  forEach(callback: (value: string, key: string, set: this) => void, thisArg?: unknown): void {
    for (const key of this) callback.call(thisArg, key, key, this);
  }

  /** The keys in order, as the constructor takes them. */
  toJSON(): string[] {
    return [...this];
  }
}
