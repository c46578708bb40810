import { Binary, bytesOf } from "../../buffer/for_layers.ts";
import { describe } from "../../internal/mod.ts";
import type { Codec } from "./codec.ts";
import { codecOf, type Coder, copyOf } from "./coder.ts";
import { stringify } from "./json.ts";
import { readText } from "./text.ts";
import { decodeTuple, encodeTuple, type Tuple } from "./tuple.ts";
import { readValue } from "./v8/reader.ts";
import { writeValue } from "./v8/writer.ts";
import { unreadable } from "./wrong_codec.ts";

export const textCoder: Coder<string> = {
  isText: true,
  prepare(value) {
    if (typeof value === "string") return value;
    throw new TypeError(`Cannot encode ${describe(value)} with codecs.text: it is not a string`);
  },
  read(bytes, start, end) {
    try {
      return readText(bytes, start, end);
    } catch (cause) {
      const message = unreadable("codecs.text", "text", bytes.subarray(start, end), cause);
      throw new TypeError(message, { cause });
    }
  },
};

export const bytesCoder: Coder<Uint8Array> = {
  prepare(value) {
    if (value instanceof Uint8Array) return value;
    if (value instanceof Binary) return bytesOf(value, "the value", "encode");
    throw new TypeError(
      `Cannot encode ${describe(value)} with codecs.bytes: it is not a Uint8Array or a Binary. ` +
        "For other types, open the store with codecs.text, codecs.json() or codecs.structured()",
    );
  },
  read: copyOf,
};

const tuple = codecOf<Tuple>({
  isVolatile: true,
  prepare: encodeTuple,
  read(bytes, start, end) {
    try {
      return decodeTuple(bytes, start, end);
    } catch (cause) {
      const message = unreadable("codecs.tuple", "a tuple", bytes.subarray(start, end), cause);
      throw new TypeError(message, { cause });
    }
  },
});

const json = codecOf<unknown>({
  isLoose: true,
  prepare: stringify,
  read(bytes, start, end) {
    try {
      return JSON.parse(readText(bytes, start, end));
    } catch (cause) {
      const message = unreadable("codecs.json", "JSON", bytes.subarray(start, end), cause);
      throw new (cause instanceof SyntaxError ? SyntaxError : TypeError)(message, { cause });
    }
  },
});

const structured = codecOf<unknown>({
  isLoose: true,
  isVolatile: true,
  prepare(value) {
    if (value === undefined) throw notStructured(value, "it could not be told from a miss");
    try {
      return writeValue(value, "host");
    } catch (cause) {
      throw notStructured(value, cause instanceof Error ? cause.message : describe(cause), {
        cause,
      });
    }
  },
  read(bytes, start, end) {
    try {
      return readValue(bytes, start, end);
    } catch (cause) {
      const message = unreadable("codecs.structured", "a value", bytes.subarray(start, end), cause);
      throw new Error(message, { cause });
    }
  },
});

function notStructured(value: unknown, reason: string, options?: ErrorOptions): TypeError {
  return new TypeError(
    `Cannot encode ${describe(value)} with codecs.structured: ${reason}`,
    options,
  );
}

/** The codecs that come with the store. */
export interface Codecs {
  /** Strings as UTF-8. A lone surrogate is a `TypeError`, and a leading U+FEFF is kept. */
  readonly text: Codec<string>;
  /** Bytes as they are. It takes a `Binary` too, and always gives a `Uint8Array`. */
  readonly bytes: { encode(value: Uint8Array | Binary): Uint8Array } & Codec<Uint8Array>;
  /** Arrays of strings, numbers, bigints, booleans and bytes, which sort part by part. */
  readonly tuple: Codec<Tuple>;
  /** `codecs.tuple`, with a type for each part. A range takes any leading parts. */
  tupleOf<T extends Tuple>(): Codec<T>;
  /** What `JSON.stringify` writes, as UTF-8. A `Map` or the like, which it would empty, is refused. */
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
  bytes: codecOf<Uint8Array | Binary>(bytesCoder) as Codecs["bytes"],
  tuple,
  tupleOf: <T extends Tuple>() => tuple as Codec<T>,
  json: <T>() => json as Codec<T>,
  structured: <T>() => structured as Codec<T>,
});
