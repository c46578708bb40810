// A tuple is its parts, one after another, each behind a tag. No part's bytes are the start of
// another's, so a shorter tuple is a prefix of exactly the tuples that begin with it.
//
//   bytes, string   | 1, 2 | the bytes, with 00 as 01 01 and 01 as 01 02 | 00 |
//   number          | 3    | the float64, with its sign flipped, or all bits if negative |
//   bigint < 0      | 4    | length (1) and magnitude, with all bits flipped |
//   bigint >= 0     | 5    | length (1) and magnitude |
//   false, true     | 6, 7 |

import { describe } from "../../internal/mod.ts";
import { copyOf } from "./coder.ts";
import { magnitudeOf } from "./magnitude.ts";
import { Output } from "./output.ts";
import { MAX_BYTES_PER_UNIT, readText, writeText } from "./text.ts";

/** One part of a composite key. Parts of different types sort in this order. */
export type TuplePart = Uint8Array | string | number | bigint | boolean;

/** A composite key. Tuples sort part by part, and a shorter one before those that extend it. */
export type Tuple = readonly TuplePart[];

/** The tuples that `T` starts with, from the empty one to all of it. */
export type LeadingParts<T> = T extends readonly [infer First, ...infer Rest]
  ? readonly [] | readonly [First, ...LeadingParts<Rest>]
  : Readonly<T>;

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

const NUMBER_BYTES = 8;
const SIGN_BIT = 0x80;

const float = new DataView(new ArrayBuffer(NUMBER_BYTES));
const floatBytes = new Uint8Array(float.buffer);

/** An array's getter may encode a tuple of its own, so the output is taken from here while in use. */
let idleOutput: Output | undefined;

/** The tuple's bytes, which are valid until the next call. */
export function encodeTuple(tuple: Tuple): Uint8Array {
  if (!Array.isArray(tuple)) {
    throw new TypeError(`Cannot encode ${describe(tuple)} as a tuple: it is not an array`);
  }
  const output = idleOutput ?? new Output();
  idleOutput = undefined;
  for (let index = 0; index < tuple.length; index++) writePart(output, tuple[index]);
  idleOutput = output;
  return output.finish();
}

function writePart(output: Output, part: TuplePart): void {
  if (typeof part === "string") writeString(output, part);
  else if (typeof part === "number") writeNumber(output, part);
  else if (typeof part === "bigint") writeBigInt(output, part);
  else if (typeof part === "boolean") output.byte(part ? TRUE : FALSE);
  else if (part instanceof Uint8Array) writeEscaped(output, BYTES, part);
  else {
    throw new TypeError(
      `Cannot encode ${describe(part)} in a tuple: ` +
        "a part is a Uint8Array, a string, a number, a bigint or a boolean",
    );
  }
}

function writeString(output: Output, text: string): void {
  const bytes = output.reserve(MAX_BYTES_PER_UNIT * text.length + 2);
  const start = output.length + 1;
  const end = writeText(text, bytes, start);
  for (let at = start; at < end; at++) {
    // Text seldom has a byte to escape, so it is first written as if it had none.
    if (bytes[at] <= ESCAPE) return writeEscaped(output, STRING, bytes.slice(start, end));
  }
  bytes[start - 1] = STRING;
  bytes[end] = END;
  output.length = end + 1;
}

function writeEscaped(output: Output, tag: number, plain: Uint8Array): void {
  const bytes = output.reserve(2 * plain.length + 2);
  let at = output.length;
  bytes[at++] = tag;
  for (let index = 0; index < plain.length; index++) {
    const byte = plain[index];
    if (byte <= ESCAPE) bytes[at++] = ESCAPE;
    bytes[at++] = byte <= ESCAPE ? byte + 1 : byte;
  }
  bytes[at] = END;
  output.length = at + 1;
}

function writeNumber(output: Output, value: number): void {
  // As in a Map, -0 is 0, and all NaNs are one.
  if (Number.isNaN(value)) float.setBigUint64(0, 0x7ff8_0000_0000_0000n);
  else float.setFloat64(0, value + 0);
  const flip = value < 0 ? 0xff : 0;
  const bytes = output.reserve(1 + NUMBER_BYTES);
  const start = output.length + 1;
  bytes[start - 1] = NUMBER;
  bytes[start] = floatBytes[0] ^ (flip | SIGN_BIT);
  for (let index = 1; index < NUMBER_BYTES; index++) {
    bytes[start + index] = floatBytes[index] ^ flip;
  }
  output.length = start + NUMBER_BYTES;
}

function writeBigInt(output: Output, value: bigint): void {
  const magnitude = magnitudeOf(value, 1);
  if (magnitude.length > MAX_MAGNITUDE_BYTES) {
    throw new RangeError(
      `Cannot encode a bigint of ${magnitude.length} bytes in a tuple: ` +
        `the limit is ${MAX_MAGNITUDE_BYTES}`,
    );
  }
  const flip = value < 0n ? 0xff : 0;
  output.byte(value < 0n ? NEGATIVE : POSITIVE);
  output.byte(magnitude.length ^ flip);
  for (const byte of magnitude) output.byte(byte ^ flip);
}

/** Reads the parts in `bytes[start, end)`. What it throws says what is wrong with them. */
export function decodeTuple(bytes: Uint8Array, start: number, end: number): TuplePart[] {
  const parts: TuplePart[] = [];
  for (let at = start; at < end;) {
    const tag = bytes[at++];
    let next = at;
    if (tag === STRING || tag === BYTES) {
      let escapes = 0;
      for (; next < end && bytes[next] !== END; next++) {
        if (bytes[next] !== ESCAPE) continue;
        escapes++;
        next++;
      }
      checkWithin(++next, end);
      parts.push(readEscaped(tag, bytes, at, next - 1, escapes));
    } else if (tag === NUMBER) {
      checkWithin(next += NUMBER_BYTES, end);
      parts.push(readNumber(bytes, at));
    } else if (tag === NEGATIVE || tag === POSITIVE) {
      const flip = tag === NEGATIVE ? 0xff : 0;
      checkWithin(next += 1 + (bytes[at] ^ flip), end);
      parts.push(readBigInt(bytes, at + 1, next, flip));
    } else if (tag === FALSE || tag === TRUE) {
      parts.push(tag === TRUE);
    } else {
      throw new Error(`no part starts with the byte ${tag}`);
    }
    at = next;
  }
  return parts;
}

function checkWithin(partEnd: number, end: number): void {
  if (partEnd > end) throw new Error("they end within a part");
}

function readEscaped(
  tag: number,
  bytes: Uint8Array,
  start: number,
  end: number,
  escapes: number,
): TuplePart {
  if (escapes === 0) {
    return tag === STRING ? readText(bytes, start, end) : copyOf(bytes, start, end);
  }
  const plain = new Uint8Array(end - start - escapes);
  for (let at = start, index = 0; at < end; at++) {
    plain[index++] = bytes[at] === ESCAPE ? bytes[++at] - 1 : bytes[at];
  }
  return tag === STRING ? readText(plain, 0, plain.length) : plain;
}

function readNumber(bytes: Uint8Array, start: number): number {
  const flip = bytes[start] < SIGN_BIT ? 0xff : 0;
  floatBytes[0] = bytes[start] ^ (flip | SIGN_BIT);
  for (let index = 1; index < NUMBER_BYTES; index++) {
    floatBytes[index] = bytes[start + index] ^ flip;
  }
  return float.getFloat64(0);
}

function readBigInt(bytes: Uint8Array, start: number, end: number, flip: number): bigint {
  let magnitude = 0n;
  for (let at = start; at < end; at++) magnitude = (magnitude << 8n) | BigInt(bytes[at] ^ flip);
  return flip === 0 ? magnitude : -magnitude;
}
