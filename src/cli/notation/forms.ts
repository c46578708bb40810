// The forms that `--keys` and `--values` name: how stored bytes are shown, and how they are typed.

import { Buffer } from "node:buffer";
import { compareBytes } from "../../internal/mod.ts";
import { type Codec, codecs, type KeyRange } from "../../store/mod.ts";
import { decodeText, escapeLine, readableText, showKey } from "../escape.ts";
import type { ByteView, Entry } from "../stores.ts";
import { BUILT_IN_CLASSES, type Classes, readLiteral } from "./literal_reader.ts";
import { type Literal, writeLiteral } from "./literal_writer.ts";

/** One way to show and type keys or values. `parse` and `encode` throw at what does not fit. */
export interface Form {
  readonly name: string;
  /** The bytes for what a user typed. */
  parse(text: string): Uint8Array;
  /** The bytes for a value from an imported file. `json` gives that value as it is written. */
  encode(value: unknown, json: () => string): Uint8Array;
  /** One line that is safe to print, or `undefined` if the bytes are not of this form. */
  show(bytes: Uint8Array): string | undefined;
  /** JSON that `encode` takes back without loss, or `undefined` if there is none. */
  toJson(bytes: Uint8Array): string | undefined;
  /** For keys: the range that the user means by `range`, if that is a smaller one. */
  narrow?(range: KeyRange<Uint8Array>): KeyRange<Uint8Array>;
  /** For values: stores an entry, if that takes more than a `set`. */
  write?(store: ByteView, entry: Entry): Promise<void>;
}

export const TEXT: Form = {
  name: "text",
  parse: (text) => Buffer.from(text),
  encode: (value) => Buffer.from(value as string),
  show: showKey,
  toJson(bytes) {
    const text = readableText(bytes);
    return text === undefined ? undefined : JSON.stringify(text);
  },
};

/** It passes the text on as it is written, so that long numbers keep every digit. */
export const JSON_TEXT: Form = {
  name: "json",
  parse(text) {
    JSON.parse(text);
    return Buffer.from(text.trim());
  },
  encode: (_, json) => Buffer.from(json()),
  show(bytes) {
    const json = JSON_TEXT.toJson(bytes);
    return json && escapeLine(json);
  },
  toJson(bytes) {
    const text = decodeText(bytes) ?? "";
    if (unlessMisfit(() => JSON.parse(text)) === undefined) return undefined;
    // Valid JSON has tabs and line ends only between its tokens.
    return text.trim().replace(/[\t\r\n]\s*/g, "");
  },
};

export const TUPLE: Form = keyForm("tuple", codecs.tuple as Codec<unknown>);
export const STRUCTURED: Form = codecForm("structured", codecs.structured());

/** The form of a codec, whose values are shown and typed as literals. */
export function codecForm(
  name: string,
  codec: Codec<unknown>,
  classes: Classes = BUILT_IN_CLASSES,
): Form {
  // A codec may reuse the memory of its result.
  const encode = (value: unknown) => new Uint8Array(codec.encode(value));
  const literalOf = (bytes: Uint8Array): Literal | undefined =>
    unlessMisfit(() => writeLiteral(codec.decode(bytes)));
  return {
    name,
    parse: (text) => encode(readLiteral(text, classes)),
    encode,
    show(bytes) {
      const literal = literalOf(bytes);
      return literal && escapeLine(literal.text);
    },
    toJson(bytes) {
      const literal = literalOf(bytes);
      return literal?.isJson ? literal.text : undefined;
    },
  };
}

/** The same for keys. It shows only those that typing gives back, so that no two look alike. */
export function keyForm(name: string, codec: Codec<unknown>): Form {
  return codecForm(name, {
    encode: (key) => codec.encode(key),
    decode(bytes) {
      const key = codec.decode(bytes);
      if (compareBytes(codec.encode(key), bytes) === 0) return key;
      throw new TypeError("The codec would write this key differently");
    },
  });
}

/** A store does not record its codecs, so bytes that one cannot decode are no error. */
export function unlessMisfit<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch {
    return undefined;
  }
}
