import { describe, type Slice } from "../internal/mod.ts";
import type { TreeCursor } from "../radix_map/for_layers.ts";
import type { Decoded, Encodable } from "./codecs/codec.ts";
import type { KeyRange, Keyspace } from "./keyspace.ts";
import { type Part, ReadAhead } from "./reading/read_ahead.ts";
import { Scan } from "./reading/scan.ts";
import type { Source } from "./source.ts";

/** The reading methods of a store, a view and a snapshot. All are synchronous. */
export class StoreReader<K, V> implements Iterable<[Decoded<K>, Decoded<V>]> {
  readonly #source: Source;
  readonly #keyspace: Keyspace<K, V>;

  /** @ignore */
  constructor(source: Source, keyspace: Keyspace<K, V>) {
    this.#source = source;
    this.#keyspace = keyspace;
  }

  /** How many keys there are. */
  get size(): number {
    return this.count();
  }

  /** The key's value, or `undefined`. Bytes come with their own `ArrayBuffer`. */
  get(key: Encodable<K>): Decoded<V> | undefined {
    return this.#get(key) ? this.#keyspace.decodeValue(this.#foundValue()) : undefined;
  }

  /**
   * Copies the value's stored bytes to the start of `target` and returns their count, or returns
   * `undefined` for a miss. A `target` that is too short is a `RangeError`, and is left as it was.
   */
  getInto(key: Encodable<K>, target: Uint8Array): number | undefined {
    if (!(target instanceof Uint8Array)) {
      throw new TypeError(`Cannot read into ${describe(target)}: it is not a Uint8Array`);
    }
    if (!this.#get(key)) return undefined;
    const value = this.#foundValue();
    if (value.length <= target.length) return value.copyTo(target, 0);
    throw new RangeError(
      `Cannot read a value of ${value.length} bytes into a target of ${target.length}`,
    );
  }

  /** Whether the key is there. It reads no file. */
  has(key: Encodable<K>): boolean {
    return this.#find(key, "look up the key");
  }

  /** When the key expires, in milliseconds since 1970. `undefined` if never, or for a miss. */
  expiresAt(key: Encodable<K>): number | undefined {
    const { index } = this.#source;
    return (this.#find(key, "look up the key") && index.deadlineAt(index.tree.slot)) || undefined;
  }

  /** How many keys the range has. It reads no file. */
  count(range?: KeyRange<Encodable<K>>): number {
    const resolved = this.#keyspace.resolve(range, "count");
    this.#source.prepareRead("count");
    if (resolved.limit === Infinity) return this.#source.index.count(resolved);
    return new Scan(this.#source, resolved, () => 1).reduce((sum, one) => sum + one, 0);
  }

  /** The keys and values of a range. Changes made meanwhile show if they lie ahead. */
  entries(range?: KeyRange<Encodable<K>>): IteratorObject<[Decoded<K>, Decoded<V>], undefined> {
    return this.#scan(range, "entries", (cursor) => {
      // The value first: the ticket is good only until the user's code has run.
      const value = this.#valueAt(cursor);
      return [this.#keyspace.decodeKey(cursor.key, cursor.keyLength), value];
    });
  }

  /** The keys of a range. It reads no file. */
  keys(range?: KeyRange<Encodable<K>>): IteratorObject<Decoded<K>, undefined> {
    return this.#scan(
      range,
      "keys",
      (cursor) => this.#keyspace.decodeKey(cursor.key, cursor.keyLength),
    );
  }

  /** The values of a range, in the order of their keys. */
  values(range?: KeyRange<Encodable<K>>): IteratorObject<Decoded<V>, undefined> {
    return this.#scan(range, "values", (cursor) => this.#valueAt(cursor));
  }

  /** All entries. */
  [Symbol.iterator](): IteratorObject<[Decoded<K>, Decoded<V>], undefined> {
    return this.entries();
  }

  #find(key: Encodable<K>, action: string): boolean {
    const bytes = this.#keyspace.encodeKey(key);
    this.#source.prepareRead(action);
    if (this.#source.index.find(bytes)) return true;
    this.#source.onMiss?.(bytes);
    return false;
  }

  #get(key: Encodable<K>): boolean {
    const source = this.#source;
    const bytes = this.#keyspace.encodeKey(key);
    source.prepareRead("get");
    const isHit = source.index.find(bytes);
    source.onGet?.(bytes, isHit);
    if (!isHit) source.onMiss?.(bytes);
    return isHit;
  }

  #foundValue(): Slice {
    const { high, low } = this.#source.index.tree;
    return this.#source.value(high, low);
  }

  #valueAt({ high, low }: TreeCursor): Decoded<V> {
    return this.#keyspace.decodeValue(this.#source.value(high, low));
  }

  #scan<T>(
    range: KeyRange<Encodable<K>> | undefined,
    part: Part,
    project: (cursor: TreeCursor) => T,
  ): Scan<T> {
    const resolved = this.#keyspace.resolve(range, "iterate");
    this.#source.prepareRead("iterate");
    const keyspace = this.#keyspace as Keyspace<unknown, unknown>;
    const ahead = keyspace.keys.isText ? new ReadAhead<T>(this.#source, keyspace, part) : undefined;
    return new Scan(this.#source, resolved, project, part !== "keys", ahead);
  }
}
