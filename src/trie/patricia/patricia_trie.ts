import { checkOptions } from "../../internal/mod.ts";
import { showInConsole } from "../inspect.ts";
import { type KeyAnalyzer, keyAnalyzers } from "../key_analyzers.ts";
import {
  ALL_KEYS,
  inRange,
  intersect,
  type KeyRange,
  prefixRange,
  rangeBetween,
} from "../key_range.ts";
import { ENTRIES, KEYS, VALUES } from "../projection.ts";
import { setAll } from "../set_all.ts";
import { KeyedCursor, type PatriciaTrieCursor } from "./patricia_cursor.ts";
import { PatriciaIterator } from "./patricia_iterator.ts";
import { PatriciaScope } from "./patricia_scope.ts";
import { NONE, PatriciaTree } from "./patricia_tree.ts";

/** Options of a {@linkcode PatriciaTrie}. */
export interface PatriciaTrieOptions<K> {
  /** How keys turn into bits. Needed for any keys but strings; see {@linkcode keyAnalyzers}. */
  readonly analyzer?: KeyAnalyzer<K>;
}

function analyzerOf<K>(options: PatriciaTrieOptions<K>): KeyAnalyzer<K> {
  checkOptions(options, ["analyzer"], "create trie");
  const { analyzer = keyAnalyzers.string as KeyAnalyzer<unknown> as KeyAnalyzer<K> } = options;
  if (typeof analyzer?.encode !== "function" || typeof analyzer.decode !== "function") {
    throw new TypeError(
      'Cannot create trie: option "analyzer" must have encode and decode methods',
    );
  }
  return analyzer;
}

/**
 * A sorted map that branches on the bits in which its keys differ. Beyond `Map`'s methods it finds
 * neighbours, longest prefixes and the nearest key by XOR distance.
 *
 * A view is a `PatriciaTrie` that shares the entries of its source and sees a range of them. Every
 * method of a view, those that make further views too, keeps to that range.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { PatriciaTrie } from "@tessera/store/trie";
 *
 * const trie = new PatriciaTrie([["tea", 1], ["ten", 2], ["to", 3]]);
 * const view = trie.prefixMap("te");
 * trie.set("team", 4);
 * assert.deepEqual([...view.keys()], ["tea", "team", "ten"]);
 * assert.deepEqual(trie.longestPrefix("teapot"), ["tea", 1]);
 * assert.equal(trie.nextKey("tex"), "to");
 * ```
 */
export class PatriciaTrie<K = string, V = unknown> implements Iterable<[K, V]> {
  static {
    showInConsole(this);
  }

  readonly #scope: PatriciaScope<K, V>;

  /** Makes a trie of `entries`. Keys are strings unless `options.analyzer` says otherwise. */
  constructor(entries?: Iterable<readonly [K, V]> | null, options: PatriciaTrieOptions<K> = {}) {
    // Only `#view` can pass a scope: the class is not exported from the package.
    if (options instanceof PatriciaScope) {
      this.#scope = options;
      return;
    }
    this.#scope = new PatriciaScope(new PatriciaTree(), analyzerOf(options), ALL_KEYS);
    setAll(this, entries);
  }

  /** The number of entries. A view finds it in the time of a few look-ups. */
  get size(): number {
    return this.#scope.tree.count(this.#scope.range);
  }

  /** The value of `key`, or `undefined`. */
  get(key: K): V | undefined {
    return this.#scope.tree.values[this.#find(key)];
  }

  /** Whether `key` has an entry. */
  has(key: K): boolean {
    return this.#find(key) !== NONE;
  }

  /** Adds or replaces an entry. A key outside a view is a `RangeError`. */
  set(key: K, value: V): this {
    const units = this.#scope.encode(key);
    if (!inRange(this.#scope.range, units)) {
      throw new RangeError("Cannot set key: it lies outside the view");
    }
    this.#scope.tree.set(units, value);
    return this;
  }

  /** Deletes the entry of `key`, and says whether there was one. */
  delete(key: K): boolean {
    const units = this.#scope.encode(key);
    return inRange(this.#scope.range, units) && this.#scope.tree.delete(units);
  }

  /** Deletes every entry; a view deletes just its own. */
  clear(): void {
    this.#scope.tree.clear(this.#scope.range);
  }

  /** The least key. */
  firstKey(): K | undefined {
    const { tree, range } = this.#scope;
    return this.#scope.keyOf(tree.above(range, range.low, true));
  }

  /** The greatest key. */
  lastKey(): K | undefined {
    const { tree, range } = this.#scope;
    return this.#scope.keyOf(tree.below(range, range.high, false));
  }

  /** The least key above `key`, which may be absent. */
  nextKey(key: K): K | undefined {
    return this.#scope.keyOf(this.#above(key, false));
  }

  /** The greatest key below `key`, which may be absent. */
  previousKey(key: K): K | undefined {
    return this.#scope.keyOf(this.#below(key, false));
  }

  /** The first entry at or above `key`. */
  ceilingEntry(key: K): [K, V] | undefined {
    return this.#scope.entryOf(this.#above(key, true));
  }

  /** The last entry at or below `key`. */
  floorEntry(key: K): [K, V] | undefined {
    return this.#scope.entryOf(this.#below(key, true));
  }

  /** The first entry above `key`. */
  higherEntry(key: K): [K, V] | undefined {
    return this.#scope.entryOf(this.#above(key, false));
  }

  /** The last entry below `key`. */
  lowerEntry(key: K): [K, V] | undefined {
    return this.#scope.entryOf(this.#below(key, false));
  }

  /** The entry with the longest key that `key` starts with, which may be `key` itself. */
  longestPrefix(key: K): [K, V] | undefined {
    const scope = this.#scope;
    return scope.entryOf(scope.tree.longestPrefix(scope.range, scope.encode(key)));
  }

  /**
   * The entry nearest to `key` by XOR distance, with the shorter key padded with zeros. Of keys
   * that differ only in trailing zeros, `key` itself wins, or else the shortest.
   */
  select(key: K): [K, V] | undefined {
    return this.#scope.entryOf(this.#select(key));
  }

  /** The key of the entry that {@linkcode PatriciaTrie.prototype.select} finds. */
  selectKey(key: K): K | undefined {
    return this.#scope.keyOf(this.#select(key));
  }

  /** The value of the entry that {@linkcode PatriciaTrie.prototype.select} finds. */
  selectValue(key: K): V | undefined {
    const leaf = this.#select(key);
    return this.#scope.tree.values[leaf];
  }

  /** A live, writable view of the keys that start with `prefix`. */
  prefixMap(prefix: K): PatriciaTrie<K, V> {
    return this.#view(prefixRange(this.#scope.encode(prefix)));
  }

  /** A live, writable view of the keys below `to`. */
  headMap(to: K): PatriciaTrie<K, V> {
    return this.#view(rangeBetween("", this.#scope.encode(to)));
  }

  /** A live, writable view of the keys at or above `from`. */
  tailMap(from: K): PatriciaTrie<K, V> {
    return this.#view(rangeBetween(this.#scope.encode(from), undefined));
  }

  /** A live, writable view of the keys at or above `from` and below `to`. */
  subMap(from: K, to: K): PatriciaTrie<K, V> {
    const low = this.#scope.encode(from);
    const high = this.#scope.encode(to);
    if (low > high) throw new RangeError('Cannot make view: "from" is above "to"');
    return this.#view(rangeBetween(low, high));
  }

  /** A two-way cursor, placed before the first entry. */
  cursor(): PatriciaTrieCursor<K, V> {
    return new KeyedCursor(this.#scope);
  }

  /** The keys in order. After a change, an iterator goes on from the next key. */
  keys(): MapIterator<K> {
    return new PatriciaIterator<K, V, K>(this.#scope, KEYS);
  }

  /** The values in key order. */
  values(): MapIterator<V> {
    return new PatriciaIterator<K, V, V>(this.#scope, VALUES);
  }

  /** The entries in key order. */
  entries(): MapIterator<[K, V]> {
    return new PatriciaIterator<K, V, [K, V]>(this.#scope, ENTRIES);
  }

  /** The entries in key order. */
  [Symbol.iterator](): MapIterator<[K, V]> {
    return this.entries();
  }

  /** Calls `callback` for each entry in key order. */
  forEach(callback: (value: V, key: K, trie: this) => void, thisArg?: unknown): void {
    for (const [key, value] of this) callback.call(thisArg, value, key, this);
  }

  /** The entries in key order, as the constructor takes them. */
  toJSON(): [K, V][] {
    return [...this];
  }

  #find(key: K): number {
    const units = this.#scope.encode(key);
    return inRange(this.#scope.range, units) ? this.#scope.tree.find(units) : NONE;
  }

  #above(key: K, inclusive: boolean): number {
    return this.#scope.tree.above(this.#scope.range, this.#scope.encode(key), inclusive);
  }

  #below(key: K, inclusive: boolean): number {
    return this.#scope.tree.below(this.#scope.range, this.#scope.encode(key), inclusive);
  }

  #select(key: K): number {
    return this.#scope.tree.select(this.#scope.range, this.#scope.encode(key));
  }

  #view(part: KeyRange): PatriciaTrie<K, V> {
    const { tree, analyzer, range } = this.#scope;
    return new PatriciaTrie(null, new PatriciaScope(tree, analyzer, intersect(range, part)));
  }
}
