/** The values of a multi-map's key, once it has had two. A lone value is stored as it is. */

/** Values in the order they came. Its iterators survive changes, because `Map`'s do. */
export class ValueBucket<V> {
  /** Keyed by a serial number if duplicates are allowed, or else by the value itself. */
  readonly #values = new Map<unknown, V>();
  readonly #allowDuplicates: boolean;
  #serial = 0;

  constructor(first: V, allowDuplicates: boolean) {
    this.#allowDuplicates = allowDuplicates;
    this.add(first);
  }

  get size(): number {
    return this.#values.size;
  }

  /** Adds `value`, and says whether that made the bucket larger. */
  add(value: V): boolean {
    if (!this.#allowDuplicates && this.#values.has(value)) return false;
    this.#values.set(this.#allowDuplicates ? this.#serial++ : value, value);
    return true;
  }

  has(value: V): boolean {
    return this.#values.has(this.#keyOf(value));
  }

  /** Deletes the earliest occurrence of `value`. */
  delete(value: V): boolean {
    return this.#values.delete(this.#keyOf(value));
  }

  /** Empties the bucket, which also ends its iterators. */
  clear(): void {
    this.#values.clear();
  }

  values(): MapIterator<V> {
    return this.#values.values();
  }

  #keyOf(value: V): unknown {
    if (!this.#allowDuplicates) return value;
    for (const [serial, stored] of this.#values) if (isSameValue(stored, value)) return serial;
    return undefined;
  }
}

/** Equality as `Set` has it: NaN equals NaN, and 0 equals -0. */
export function isSameValue(a: unknown, b: unknown): boolean {
  return a === b || Object.is(a, b);
}
