// A key is stored as Deno KV encodes it, since cursors and imported files depend on these bytes.
// The parts follow one another, each behind a tag (in hex):
//
//   bytes, string   | 01, 02 | the bytes, with 00 as 00 ff | 00 |
//   long bigint < 0 | 0b     | length (1) and magnitude, with all bits flipped |
//   bigint          | 14 ± n | a magnitude of n <= 8 bytes, with all bits flipped if negative |
//   long bigint > 0 | 1d     | length (1) and magnitude |
//   number          | 21     | the float64, with its sign flipped, or all bits if negative |
//   false, true     | 26, 27 |

import { copyBytes } from "../../internal/mod.ts";
import {
  MAX_BYTES_PER_UNIT,
  MAX_KEY_BYTES,
  Output,
  readText,
  writeText,
} from "../../store/for_layers.ts";
import { checkArray } from "../arguments.ts";
import type { KvKey, KvKeyPart } from "../types.ts";

const BYTES = 0x01;
const STRING = 0x02;
const LONG_NEGATIVE = 0x0b;
const ZERO = 0x14;
const LONG_POSITIVE = 0x1d;
const NUMBER = 0x21;
const FALSE = 0x26;
const TRUE = 0x27;

const END = 0x00;
const ESCAPED = 0xff;
const FLOAT_BYTES = 8;
const MAX_SHORT_MAGNITUDE_BYTES = 8;
const MAX_MAGNITUDE_BYTES = 255;

const float = new DataView(new ArrayBuffer(FLOAT_BYTES));
const output = new Output();

/** The key's bytes, which are valid until the next key is encoded. */
export function borrowKey(key: KvKey): Uint8Array {
  checkArray(key);
  // A bad part may have cut the last key short.
  output.length = 0;
  for (let index = 0; index < key.length; index++) writePart(key[index]);
  return output.finish();
}

/** The key's bytes, to keep. They share a buffer with others. */
export function encodeKey(key: KvKey): Uint8Array {
  const borrowed = borrowKey(key);
  return copyBytes(borrowed, borrowed.length);
}

/** Whether decoding would give this very part, which a caller can then skip. */
export function survivesEncoding(part: KvKeyPart): boolean {
  return typeof part === "string" ? part.isWellFormed() : typeof part !== "object";
}

export function checkKeySize(key: Uint8Array, purpose: "read" | "write"): Uint8Array {
  if (key.length <= MAX_KEY_BYTES) return key;
  throw new TypeError(`Key too large for ${purpose} (max ${MAX_KEY_BYTES} bytes)`);
}

/** The bounds of the keys that extend `prefix` by whole parts. `to` is left out. */
export function boundsUnder(prefix: Uint8Array): { from: Uint8Array; to: Uint8Array } {
  return { from: withByte(prefix, 0x00), to: withByte(prefix, 0xff) };
}

export function withByte(bytes: Uint8Array, last: number): Uint8Array {
  const longer = copyBytes(bytes, bytes.length + 1);
  longer[bytes.length] = last;
  return longer;
}

function writePart(part: unknown): void {
  if (typeof part === "string") writeString(part);
  else if (typeof part === "number") writeNumber(part);
  else if (typeof part === "bigint") writeBigInt(part);
  else if (typeof part === "boolean") output.byte(part ? TRUE : FALSE);
  else if (ArrayBuffer.isView(part)) {
    writeEscaped(BYTES, new Uint8Array(part.buffer, part.byteOffset, part.byteLength));
  } else {
    throw new TypeError("expected string, number, bigint, ArrayBufferView, boolean");
  }
}

function writeString(text: string): void {
  if (text.includes("\0")) return writeEscaped(STRING, new TextEncoder().encode(text));
  const bytes = output.reserve(text.length * MAX_BYTES_PER_UNIT + 2);
  bytes[output.length] = STRING;
  const end = writeText(text.toWellFormed(), bytes, output.length + 1);
  bytes[end] = END;
  output.length = end + 1;
}

function writeEscaped(tag: number, content: Uint8Array): void {
  output.byte(tag);
  for (const byte of content) {
    output.byte(byte);
    if (byte === END) output.byte(ESCAPED);
  }
  output.byte(END);
}

function writeNumber(value: number): void {
  float.setFloat64(0, value);
  const flip = float.getInt8(0) < 0 ? 0xff : 0;
  // A NaN keeps its sign, and loses its payload.
  if (Number.isNaN(value)) float.setBigUint64(0, (flip === 0 ? 0x7ff8n : 0xfff8n) << 48n);
  const bytes = output.reserve(1 + FLOAT_BYTES);
  let at = output.length;
  bytes[at++] = NUMBER;
  bytes[at++] = float.getUint8(0) ^ (flip | 0x80);
  for (let index = 1; index < FLOAT_BYTES; index++) bytes[at++] = float.getUint8(index) ^ flip;
  output.length = at;
}

function writeBigInt(value: bigint): void {
  if (value === 0n) return output.byte(ZERO);
  const isNegative = value < 0n;
  const flip = isNegative ? 0xff : 0;
  const hex = (isNegative ? -value : value).toString(16);
  const length = Math.ceil(hex.length / 2);
  if (length > MAX_MAGNITUDE_BYTES) {
    throw new TypeError(
      `BigUint requires more than ${MAX_MAGNITUDE_BYTES} bytes to be represented`,
    );
  }
  if (length <= MAX_SHORT_MAGNITUDE_BYTES) output.byte(isNegative ? ZERO - length : ZERO + length);
  else {
    output.byte(isNegative ? LONG_NEGATIVE : LONG_POSITIVE);
    output.byte(length ^ flip);
  }
  for (const byte of Uint8Array.fromHex(hex.padStart(2 * length, "0"))) output.byte(byte ^ flip);
}

/** The parts in `bytes[start, end)`. Throws a `TypeError` if those are not a key. */
export function decodeKey(bytes: Uint8Array, start = 0, end: number = bytes.length): KvKeyPart[] {
  const parts: KvKeyPart[] = [];
  while (start < end) {
    const tag = bytes[start++];
    if (tag === STRING || tag === BYTES) start = readEscaped(tag, bytes, start, end, parts);
    else if (tag === NUMBER) start = readNumber(bytes, start, end, parts);
    else if (tag === FALSE || tag === TRUE) parts.push(tag === TRUE);
    else start = readBigInt(tag, bytes, start, end, parts);
  }
  return parts;
}

// Each of these adds the part that follows a tag to `parts`, and returns the offset after it.

function readEscaped(
  tag: number,
  bytes: Uint8Array,
  start: number,
  end: number,
  parts: KvKeyPart[],
): number {
  let stop = start;
  let hasEscapes = false;
  for (;; stop++) {
    if (stop >= end) throw notAKey();
    if (bytes[stop] !== END) continue;
    if (stop + 1 === end || bytes[stop + 1] !== ESCAPED) break;
    hasEscapes = true;
  }
  if (tag === STRING && !hasEscapes) parts.push(readText(bytes, start, stop));
  else {
    const escaped = new Uint8Array(bytes.buffer, bytes.byteOffset + start, stop - start);
    const content = escaped.filter((_, index) => index === 0 || escaped[index - 1] !== END);
    parts.push(tag === BYTES ? content : readText(content, 0, content.length));
  }
  return stop + 1;
}

function readNumber(bytes: Uint8Array, start: number, end: number, parts: KvKeyPart[]): number {
  if (start + FLOAT_BYTES > end) throw notAKey();
  const flip = bytes[start] < 0x80 ? 0xff : 0;
  float.setUint8(0, bytes[start] ^ (flip | 0x80));
  for (let index = 1; index < FLOAT_BYTES; index++) {
    float.setUint8(index, bytes[start + index] ^ flip);
  }
  parts.push(float.getFloat64(0));
  return start + FLOAT_BYTES;
}

function readBigInt(
  tag: number,
  bytes: Uint8Array,
  start: number,
  end: number,
  parts: KvKeyPart[],
): number {
  if (tag < LONG_NEGATIVE || tag > LONG_POSITIVE) throw notAKey();
  const flip = tag < ZERO ? 0xff : 0;
  const isLong = tag === LONG_NEGATIVE || tag === LONG_POSITIVE;
  const length = isLong ? bytes[start++] ^ flip : Math.abs(tag - ZERO);
  if (start + length > end) throw notAKey();
  let magnitude = 0n;
  for (let index = 0; index < length; index++) {
    magnitude = (magnitude << 8n) | BigInt(bytes[start + index] ^ flip);
  }
  parts.push(tag < ZERO ? -magnitude : magnitude);
  return start + length;
}

function notAKey(): TypeError {
  return new TypeError("Cannot decode the stored bytes as a KV key: openKv did not write them");
}
