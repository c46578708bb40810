import type { Binary } from "../buffer/for_layers.ts";

/** Which keys to take, in unsigned byte order. A key must meet every bound that is given. */
export interface BinaryKeyRange {
  /** Only keys that start with these bytes. */
  prefix?: Uint8Array | Binary;
  /** Only keys after this one. */
  gt?: Uint8Array | Binary;
  /** Only this key and those after it. */
  gte?: Uint8Array | Binary;
  /** Only keys before this one. */
  lt?: Uint8Array | Binary;
  /** Only this key and those before it. */
  lte?: Uint8Array | Binary;
  /** Whether to start from the last key. Default: false. */
  reverse?: boolean;
  /** The most keys to take. Default: `Infinity`. */
  limit?: number;
}

/** What a visitor or a predicate is given. */
export interface BinaryLongEntry {
  /** A copy of the key. */
  readonly key: Uint8Array;
  /**
   * The key's value, which is `0n` if the key is absent. A visitor may assign it, to the same
   * effect as `set`. Assigning it from a predicate, or once the visitor has returned, is a
   * `TypeError`.
   */
  value: bigint;
}

/**
 * An ordered map from byte keys to signed 64-bit integers, in which **`0n` means absent**: a miss
 * returns it, and setting it deletes.
 *
 * Keys are 0 to 65,535 bytes, given as a `Uint8Array` or a `Binary`. They are copied on the way in
 * and on the way out. Iterators survive any change to the map, and go on from the next key.
 */
export interface BinaryLongMap extends Iterable<[Uint8Array, bigint]> {
  /** The count of keys. */
  readonly size: number;
  /** Returns the key's value, or `0n` if it is absent. */
  get(key: Uint8Array | Binary): bigint;
  /** Whether the key has a value. */
  has(key: Uint8Array | Binary): boolean;
  /** Sets the key's value, or deletes the key if the value is `0n`. Returns the map. */
  set(key: Uint8Array | Binary, value: bigint): this;
  /** Adds the key unless it is there, and returns whether it did. `0n` adds nothing. */
  setIfAbsent(key: Uint8Array | Binary, value: bigint): boolean;
  /**
   * Sets the key to `next` if its value is `old`, and returns whether it was. Either may be `0n`.
   */
  replace(key: Uint8Array | Binary, old: bigint, next: bigint): boolean;
  /** Deletes the key, unless `expected` is given and is not its value. Returns whether it did. */
  delete(key: Uint8Array | Binary, expected?: bigint): boolean;
  /** Deletes every key. */
  clear(): void;
  /** Counts the keys in a range. */
  count(range?: BinaryKeyRange): number;
  /** Yields in order the keys in a range, or those whose entry a predicate accepts. */
  keys(
    filter?: BinaryKeyRange | ((entry: Readonly<BinaryLongEntry>) => boolean),
  ): IteratorObject<Uint8Array, undefined>;
  /** Yields the values of the keys in a range, in the keys' order. */
  values(range?: BinaryKeyRange): IteratorObject<bigint, undefined>;
  /** Yields the keys in a range with their values, in order. */
  entries(range?: BinaryKeyRange): IteratorObject<[Uint8Array, bigint], undefined>;
  /** The same as `entries()`. */
  [Symbol.iterator](): IteratorObject<[Uint8Array, bigint], undefined>;
  /**
   * Calls `visitor` with the key's entry, and returns what it returns. An absent key is visited
   * too, with the value `0n`, so the visitor can add, change or delete the key.
   */
  visit<T>(key: Uint8Array | Binary, visitor: (entry: BinaryLongEntry) => T): T;
  /** Calls `visitor` with each entry in order. It may change or delete that key or any other. */
  visitAll(visitor: (entry: BinaryLongEntry) => void): void;
}
