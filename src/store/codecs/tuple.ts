// A tuple is its parts, one after another, each behind a tag. No part's bytes are the start of
// another's, so a shorter tuple is a prefix of exactly the tuples that begin with it.
//
//   bytes, string   | 1, 2 | the bytes, with 00 as 01 01 and 01 as 01 02 | 00 |
//   number          | 3    | the float64, with its sign flipped, or all bits if negative |
//   bigint < 0      | 4    | length (1) and magnitude, with all bits flipped |
//   bigint >= 0     | 5    | length (1) and magnitude |
//   false, true     | 6, 7 |

import { describe } from "../../internal/mod.ts";
import { encodeText, readText } from "./text.ts";

/** One part of a composite key. Parts of different types sort in this order. */
export type TuplePart = Uint8Array | string | number | bigint | boolean;

/** A composite key. Tuples sort part by part, and a shorter one before those that extend it. */
export type Tuple = readonly TuplePart[];

const BYTES = 1;
const STRING = 2;
const NUMBER = 3;
const NEGATIVE = 4;
const POSITIVE = 5;
const FALSE = 6;
const TRUE = 7;

const END = 0;
const ESCAPE = 1;
const MAX_MAGNITUDE_BYTES = 255;

const float = new DataView(new ArrayBuffer(8));

export function encodeTuple(tuple: Tuple): Uint8Array {
  if (!Array.isArray(tuple)) {
    throw new TypeError(`Cannot encode ${describe(tuple)} as a tuple: it is not an array`);
  }
  const output: number[] = [];
  for (const part of tuple) {
    if (typeof part === "string") pushEscaped(output, STRING, encodeText(part));
    else if (typeof part === "number") pushNumber(output, part);
    else if (typeof part === "bigint") pushBigInt(output, part);
    else if (typeof part === "boolean") output.push(part ? TRUE : FALSE);
    else if (part instanceof Uint8Array) pushEscaped(output, BYTES, part);
    else {
      throw new TypeError(
        `Cannot encode ${describe(part)} in a tuple: ` +
          "a part is a Uint8Array, a string, a number, a bigint or a boolean",
      );
    }
  }
  return new Uint8Array(output);
}

function pushEscaped(output: number[], tag: number, bytes: Uint8Array): void {
  output.push(tag);
  for (const byte of bytes) {
    if (byte > ESCAPE) output.push(byte);
    else output.push(ESCAPE, byte + 1);
  }
  output.push(END);
}

function pushNumber(output: number[], value: number): void {
  // As in a Map, -0 is 0, and all NaNs are one.
  if (Number.isNaN(value)) float.setBigUint64(0, 0x7ff8_0000_0000_0000n);
  else float.setFloat64(0, value + 0);
  const flip = value < 0 ? 0xff : 0;
  output.push(NUMBER, float.getUint8(0) ^ (flip | 0x80));
  for (let index = 1; index < 8; index++) output.push(float.getUint8(index) ^ flip);
}

function pushBigInt(output: number[], value: bigint): void {
  const hex = value === 0n ? "" : (value < 0n ? -value : value).toString(16);
  const magnitude = Uint8Array.fromHex(hex.length % 2 === 0 ? hex : `0${hex}`);
  if (magnitude.length > MAX_MAGNITUDE_BYTES) {
    throw new RangeError(
      `Cannot encode a bigint of ${magnitude.length} bytes in a tuple: ` +
        `the limit is ${MAX_MAGNITUDE_BYTES}`,
    );
  }
  const flip = value < 0n ? 0xff : 0;
  output.push(value < 0n ? NEGATIVE : POSITIVE, magnitude.length ^ flip);
  for (const byte of magnitude) output.push(byte ^ flip);
}

export function decodeTuple(bytes: Uint8Array, start: number, end: number): TuplePart[] {
  const next = (): number => {
    if (start >= end) throw notATuple();
    return bytes[start++];
  };
  const parts: TuplePart[] = [];
  while (start < end) parts.push(readPart(next));
  return parts;
}

function readPart(next: () => number): TuplePart {
  const tag = next();
  if (tag === FALSE || tag === TRUE) return tag === TRUE;
  if (tag === BYTES || tag === STRING) {
    const plain: number[] = [];
    for (let byte = next(); byte !== END; byte = next()) {
      plain.push(byte === ESCAPE ? next() - 1 : byte);
    }
    const bytes = new Uint8Array(plain);
    return tag === BYTES ? bytes : readText(bytes, 0, bytes.length);
  }
  if (tag === NUMBER) {
    const first = next();
    const flip = first < 0x80 ? 0xff : 0;
    float.setUint8(0, first ^ (flip | 0x80));
    for (let index = 1; index < 8; index++) float.setUint8(index, next() ^ flip);
    return float.getFloat64(0);
  }
  if (tag !== NEGATIVE && tag !== POSITIVE) throw notATuple();
  const flip = tag === NEGATIVE ? 0xff : 0;
  let magnitude = 0n;
  for (let left = next() ^ flip; left > 0; left--) {
    magnitude = (magnitude << 8n) | BigInt(next() ^ flip);
  }
  return tag === NEGATIVE ? -magnitude : magnitude;
}

function notATuple(): TypeError {
  return new TypeError(
    "Cannot decode the stored bytes as a tuple: codecs.tuple did not write them",
  );
}
