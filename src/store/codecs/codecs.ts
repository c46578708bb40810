import { describe } from "../../internal/mod.ts";
import type { Codec } from "./codec.ts";
import { codecOf, type Coder, copyOf } from "./coder.ts";
import { decodeStructured, encodeStructured } from "./structured.ts";
import { readText } from "./text.ts";
import { decodeTuple, encodeTuple, type Tuple } from "./tuple.ts";

export const textCoder: Coder<string> = {
  prepare(value) {
    if (typeof value === "string") return value;
    throw new TypeError(`Cannot encode ${describe(value)} with codecs.text: it is not a string`);
  },
  read: readText,
};

export const bytesCoder: Coder<Uint8Array> = {
  prepare(value) {
    if (value instanceof Uint8Array) return value;
    throw new TypeError(
      `Cannot encode ${describe(value)} with codecs.bytes: it is not a Uint8Array. ` +
        "For other types, open the store with codecs.text, codecs.json() or codecs.structured()",
    );
  },
  read: copyOf,
};

const json = codecOf<unknown>({
  isLoose: true,
  prepare(value) {
    const text = JSON.stringify(value);
    if (text !== undefined) return text;
    throw new TypeError(
      `Cannot encode ${describe(value)} with codecs.json: JSON has no such value`,
    );
  },
  read: (bytes, start, end) => JSON.parse(readText(bytes, start, end)),
});

const structured = codecOf<unknown>({
  isLoose: true,
  prepare: encodeStructured,
  read: (bytes, start, end) => decodeStructured(copyOf(bytes, start, end)),
});

/** The codecs that come with the store. */
export interface Codecs {
  /** Strings as UTF-8. A lone surrogate is a `TypeError`, and a leading U+FEFF is kept. */
  readonly text: Codec<string>;
  /** Bytes as they are. */
  readonly bytes: Codec<Uint8Array>;
  /** Arrays of strings, numbers, bigints, booleans and bytes, which sort part by part. */
  readonly tuple: Codec<Tuple>;
  /** What `JSON.stringify` can write, as UTF-8. */
  json<T = unknown>(): Codec<T>;
  /** Also `Map`, `Set`, `Date`, `RegExp`, `bigint`, typed arrays and cycles. Not for keys. */
  structured<T = unknown>(): Codec<T>;
}

/**
 * The codecs that come with the store.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { codecs, Store } from "@tessera/store";
 *
 * await using db = await Store.elastic({ keys: codecs.tuple, values: codecs.json<string[]>() });
 * db.set(["order", 10], ["tea"]);
 * db.set(["order", 9], ["milk"]);
 * assert.deepEqual([...db.keys({ prefix: ["order"] })], [["order", 9], ["order", 10]]);
 * ```
 */
export const codecs: Codecs = Object.freeze({
  text: codecOf(textCoder),
  bytes: codecOf(bytesCoder),
  tuple: codecOf<Tuple>({ prepare: encodeTuple, read: decodeTuple }),
  json: <T>() => json as Codec<T>,
  structured: <T>() => structured as Codec<T>,
});
