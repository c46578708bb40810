import type { Binary } from "../buffer/for_layers.ts";
import { checkFunction, copyBytes } from "../internal/mod.ts";
import { checkValue, keyBytes, type Span, toSpan } from "./arguments.ts";
import type { Backing } from "./backing.ts";
import type { BinaryKeyRange, BinaryLongEntry, BinaryLongMap } from "./binary_long_map.ts";
import type { TreeCursor } from "./tree/column_tree.ts";

const INSPECTED_ENTRIES = 100;
const WHOLE_MAP: Span = { from: undefined, to: undefined, reverse: false, limit: Infinity };

function keyOf(cursor: TreeCursor): Uint8Array {
  return cursor.key.slice(0, cursor.keyLength);
}

/** Reads and writes one key of a map for the length of a visit. */
class VisitedEntry implements BinaryLongEntry {
  readonly #key: Uint8Array;
  #copy: Uint8Array | undefined;
  #map: BinaryLongMap | undefined;
  #lastValue: bigint;

  private constructor(map: BinaryLongMap, key: Uint8Array, value: bigint) {
    this.#map = map;
    this.#key = key;
    this.#lastValue = value;
  }

  /** Visits `key`, an array that the visitor cannot reach. */
  static visit<T>(
    map: BinaryLongMap,
    key: Uint8Array,
    value: bigint,
    visitor: (entry: BinaryLongEntry) => T,
  ): T {
    const entry = new VisitedEntry(map, key, value);
    try {
      return visitor(entry);
    } finally {
      entry.#map = undefined;
    }
  }

  get key(): Uint8Array {
    return this.#copy ??= this.#key.slice();
  }

  get value(): bigint {
    // The visitor may have changed the key through the map.
    return this.#lastValue = this.#map?.get(this.#key) ?? this.#lastValue;
  }

  set value(value: bigint) {
    if (this.#map === undefined) {
      throw new TypeError("Cannot set an entry's value: its visitor has returned");
    }
    this.#map.set(this.#key, value);
    this.#lastValue = value;
  }

  [Symbol.for("Deno.customInspect")](inspect: typeof Deno.inspect, options: object): string {
    return inspect({ key: this.key, value: this.value }, options);
  }
}

/**
 * The rules of {@linkcode BinaryLongMap}, which every map shares, over the place where one kind of
 * map keeps its values.
 *
 * @internal
 */
export class BackedMap implements BinaryLongMap {
  readonly #backing: Backing;

  constructor(backing: Backing) {
    this.#backing = backing;
  }

  get size(): number {
    return this.#backing.size();
  }

  get(key: Uint8Array | Binary): bigint {
    const bytes = keyBytes(key, "get a value");
    return this.#backing.get(bytes);
  }

  has(key: Uint8Array | Binary): boolean {
    const bytes = keyBytes(key, "look for a key");
    return this.#backing.get(bytes) !== 0n;
  }

  set(key: Uint8Array | Binary, value: bigint): this {
    const bytes = keyBytes(key, "set a value");
    checkValue(value, this.#backing.bits, "the value", "set a value");
    this.#store(bytes, value);
    return this;
  }

  setIfAbsent(key: Uint8Array | Binary, value: bigint): boolean {
    const bytes = keyBytes(key, "add a key");
    checkValue(value, this.#backing.bits, "the value", "add a key");
    return this.#swap(bytes, 0n, value) && value !== 0n;
  }

  replace(key: Uint8Array | Binary, old: bigint, next: bigint): boolean {
    const bytes = keyBytes(key, "replace a value");
    checkValue(old, 64, "the old value", "replace a value");
    checkValue(next, this.#backing.bits, "the new value", "replace a value");
    return this.#swap(bytes, old, next);
  }

  delete(key: Uint8Array | Binary, expected?: bigint): boolean {
    const bytes = keyBytes(key, "delete a key");
    if (expected === undefined) return this.#backing.remove(bytes);
    checkValue(expected, 64, "the expected value", "delete a key");
    return this.#swap(bytes, expected, 0n) && expected !== 0n;
  }

  clear(): void {
    this.#backing.clear();
  }

  count(range?: BinaryKeyRange): number {
    const span = toSpan(range, "count keys");
    return Math.min(this.#backing.count(span), span.limit);
  }

  keys(
    filter?: BinaryKeyRange | ((entry: Readonly<BinaryLongEntry>) => boolean),
  ): IteratorObject<Uint8Array, undefined> {
    if (typeof filter !== "function") return this.#walk(toSpan(filter, "list keys"), keyOf);
    return this.#walk(WHOLE_MAP, (cursor, value) => Object.freeze({ key: keyOf(cursor), value }))
      .filter((entry) => filter(entry))
      .map((entry) => entry.key);
  }

  values(range?: BinaryKeyRange): IteratorObject<bigint, undefined> {
    return this.#walk(toSpan(range, "list values"), (_, value) => value);
  }

  entries(range?: BinaryKeyRange): IteratorObject<[Uint8Array, bigint], undefined> {
    return this.#walk(toSpan(range, "list entries"), (cursor, value) => [keyOf(cursor), value]);
  }

  [Symbol.iterator](): IteratorObject<[Uint8Array, bigint], undefined> {
    return this.entries();
  }

  visit<T>(key: Uint8Array | Binary, visitor: (entry: BinaryLongEntry) => T): T {
    const bytes = keyBytes(key, "visit a key");
    checkFunction(visitor, "the visitor", "visit a key");
    const copy = copyBytes(bytes, bytes.length);
    return this.#backing.atomically(() =>
      VisitedEntry.visit(this, copy, this.#backing.get(copy), visitor)
    );
  }

  visitAll(visitor: (entry: BinaryLongEntry) => void): void {
    checkFunction(visitor, "the visitor", "visit the entries");
    const backing = this.#backing;
    backing.atomically(() => {
      const cursor = backing.cursor(WHOLE_MAP);
      for (let value = backing.step(cursor); value !== 0n; value = backing.step(cursor)) {
        VisitedEntry.visit(this, copyBytes(cursor.key, cursor.keyLength), value, visitor);
      }
    });
  }

  [Symbol.for("Deno.customInspect")](inspect: typeof Deno.inspect, options: object): string {
    const name = this.constructor === BackedMap ? "BinaryLongMap" : this.constructor.name;
    if (this.#backing.isReleased()) return `${name} (released)`;
    const first = new Map(this.entries({ limit: INSPECTED_ENTRIES }));
    const more = this.size > first.size ? ` and ${this.size - first.size} more` : "";
    return inspect(first, options).replace(/Map\(\d+\)/, () => `${name}(${this.size})`) + more;
  }

  #store(key: Uint8Array, value: bigint): void {
    if (value === 0n) this.#backing.remove(key);
    else this.#backing.put(key, value);
  }

  #swap(key: Uint8Array, old: bigint, next: bigint): boolean {
    return this.#backing.atomically(() => {
      if (this.#backing.get(key) !== old) return false;
      if (next !== old) this.#store(key, next);
      return true;
    });
  }

  #walk<T>(span: Span, pick: (cursor: TreeCursor, value: bigint) => T): Generator<T, undefined> {
    // The cursor is made here, not in the generator, so that a released map throws at the call.
    return walk(this.#backing, this.#backing.cursor(span), span.limit, pick);
  }
}

function* walk<T>(
  backing: Backing,
  cursor: TreeCursor,
  limit: number,
  pick: (cursor: TreeCursor, value: bigint) => T,
): Generator<T, undefined> {
  for (let taken = 0; taken < limit; taken++) {
    const value = backing.step(cursor);
    if (value === 0n) return;
    yield pick(cursor, value);
  }
}
