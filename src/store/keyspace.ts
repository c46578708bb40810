import { Binary } from "../buffer/for_layers.ts";
import {
  badOption,
  booleanOption,
  checkOptions,
  copyBytes,
  scratchBytes,
  Slice,
  toBounds,
  Workspace,
} from "../internal/mod.ts";
import type { Decoded, Encodable } from "./codecs/codec.ts";
import { bytesCoder, codecs, textCoder } from "./codecs/codecs.ts";
import { type Coder, coderOf } from "./codecs/coder.ts";
import { MAX_BYTES_PER_UNIT, writeText } from "./codecs/text.ts";
import type { LeadingParts } from "./codecs/tuple.ts";
import { type Bounds, MAX_KEY_BYTES } from "./index/index_reader.ts";
import type { CodecOptions } from "./options.ts";

/** What a range takes for a key: the key itself, or if it is a tuple, any leading parts. */
export type KeyBound<K> =
  | K
  | (K extends readonly [unknown, ...unknown[]] ? LeadingParts<K> : never);

/** Which keys, in unsigned byte order of their encoding. All that is given must hold. */
export interface KeyRange<K> {
  /** Keys whose bytes start with this key's. */
  prefix?: KeyBound<K>;
  /** Keys after this one. */
  gt?: KeyBound<K>;
  /** Keys from this one on. */
  gte?: KeyBound<K>;
  /** Keys before this one. */
  lt?: KeyBound<K>;
  /** Keys up to and including this one. */
  lte?: KeyBound<K>;
  /** From the last key to the first. */
  reverse?: boolean;
  /** At most this many keys, counted in that direction. */
  limit?: number;
}

/** Options of `view`. The codecs default to those of the store or view that it is made from. */
export interface ViewOptions<ParentKey, K, V> extends CodecOptions<K, V> {
  /** Put before every key. Text is UTF-8, bytes are as they are, and all else is a parent's key. */
  prefix: string | Uint8Array | Binary | KeyBound<ParentKey>;
}

/** A range in bytes. */
export interface ResolvedRange extends Bounds {
  readonly reverse: boolean;
  readonly limit: number;
}

const BOUND_NAMES = ["prefix", "gt", "gte", "lt", "lte"] as const;
const RANGE_NAMES = [...BOUND_NAMES, "reverse", "limit"];
const NO_PREFIX = new Uint8Array(0);

/** The keys under one prefix, and how they and their values become bytes. */
export class Keyspace<K, V> {
  readonly keys: Coder<K>;
  readonly values: Coder<V>;
  readonly #prefix: Uint8Array;
  readonly #key = new Slice();
  readonly #keyWorkspace = new Workspace();
  readonly #value = new Slice();
  readonly #valueWorkspace = new Workspace();

  constructor(
    options: CodecOptions<K, V>,
    parent?: Keyspace<unknown, unknown>,
    prefix: Uint8Array = NO_PREFIX,
  ) {
    this.keys = coderOf(options.keys, "keys", parent?.keys ?? textCoder);
    this.values = coderOf(options.values, "values", parent?.values ?? bytesCoder);
    this.#prefix = prefix;
    if (options.keys === codecs.structured()) {
      throw new TypeError(
        `Cannot use codecs.structured as option "keys": equal keys could get different bytes`,
      );
    }
  }

  get prefixBytes(): number {
    return this.#prefix.length;
  }

  child<ChildKey, ChildValue>(
    options: ViewOptions<K, ChildKey, ChildValue>,
  ): Keyspace<ChildKey, ChildValue> {
    checkOptions(options, ["prefix", "keys", "values"], "make a view");
    const prefix = options?.prefix;
    if (prefix === undefined) throw new TypeError(`Cannot make a view: option "prefix" is missing`);
    const bytes = this.placeKey(this.#preparePrefix(prefix)).toBytes();
    return new Keyspace(options, this as Keyspace<unknown, unknown>, bytes);
  }

  #preparePrefix(prefix: unknown): string | Uint8Array {
    if (typeof prefix === "string" || prefix instanceof Uint8Array) return prefix;
    const isRaw = prefix instanceof Binary && !keepsBinary(this.keys as Coder<unknown>, prefix);
    return isRaw ? bytesCoder.prepare(prefix) : this.keys.prepare(prefix as K);
  }

  /** The key's bytes, prefix included, from offset 0. Valid until anything else is encoded. */
  encodeKey(key: Encodable<K>): Slice {
    return this.placeKey(this.keys.prepare(key));
  }

  /** The first half of encoding a key, for when the user's code will run before the second. */
  prepareKey(key: Encodable<K>): string | Uint8Array {
    const prepared = this.keys.prepare(key);
    if (!this.keys.isVolatile) return prepared;
    const copy = scratchBytes(prepared.length);
    copy.set(prepared as Uint8Array);
    return copy;
  }

  placeKey(prepared: string | Uint8Array): Slice {
    const key = place(prepared, this.#prefix, this.#keyWorkspace, this.#key);
    if (key.length <= MAX_KEY_BYTES) return key;
    throw new RangeError(`Cannot use a key of ${key.length} bytes: the limit is ${MAX_KEY_BYTES}`);
  }

  /** The value's bytes. Valid until anything else is encoded, but not ended by `placeKey`. */
  encodeValue(value: Encodable<V>): Slice {
    return place(this.values.prepare(value), NO_PREFIX, this.#valueWorkspace, this.#value);
  }

  decodeKey(bytes: Uint8Array, length: number): Decoded<K> {
    return this.keys.read(bytes, this.#prefix.length, length) as Decoded<K>;
  }

  decodeValue({ bytes, start, end }: Slice): Decoded<V> {
    return this.values.read(bytes, start, end) as Decoded<V>;
  }

  resolve(range: KeyRange<Encodable<K>> | undefined, action: string): ResolvedRange {
    checkOptions(range, RANGE_NAMES, action);
    const limit = range?.limit === undefined ? Infinity : range.limit;
    if (!(Number.isInteger(limit) || limit === Infinity) || limit < 0) {
      const Kind = typeof limit === "number" ? RangeError : TypeError;
      throw new Kind(badOption("limit", limit, "a whole number from 0 up"));
    }
    const bounds: Partial<Record<(typeof BOUND_NAMES)[number], Uint8Array>> = {};
    if (this.#prefix.length > 0) bounds.prefix = this.#prefix;
    for (const name of BOUND_NAMES) {
      const key = range?.[name];
      if (key === undefined) continue;
      const { bytes, length } = this.encodeKey(key as K);
      bounds[name] = copyBytes(bytes, length);
    }
    const { from, to } = toBounds(bounds);
    return { from, to, limit, reverse: booleanOption(range?.reverse, "reverse", false) };
  }
}

/** Whether the keys are of the class `Binary`, by a user's codec. Such a prefix is then a key. */
function keepsBinary(keys: Coder<unknown>, binary: Binary): boolean {
  try {
    const bytes = keys.prepare(binary);
    return typeof bytes !== "string" && keys.read(bytes, 0, bytes.length) instanceof Binary;
  } catch {
    return false;
  }
}

/** Points `target` at `prefix` and then `prepared`, which is copied only if it has to be. */
function place(
  prepared: string | Uint8Array,
  prefix: Uint8Array,
  workspace: Workspace,
  target: Slice,
): Slice {
  const isText = typeof prepared === "string";
  if (!isText && prefix.length === 0) return target.point(prepared, 0, prepared.length);
  const bytes = workspace.take(prefix.length + prepared.length * (isText ? MAX_BYTES_PER_UNIT : 1));
  if (prefix.length > 0) bytes.set(prefix);
  let end = prefix.length + prepared.length;
  if (isText) end = writeText(prepared, bytes, prefix.length);
  else bytes.set(prepared, prefix.length);
  return target.point(workspace.cut(bytes, end), 0, end);
}
