import { Buffer } from "node:buffer";
import { describe } from "../../internal/mod.ts";

/** The most bytes that one UTF-16 code unit takes in UTF-8. */
export const MAX_BYTES_PER_UNIT = 3;
/** Up to this length, a loop over Latin-1 beats a call into the runtime. */
export const SHORT_TEXT = 24;
/** The same for UTF-8 that is decoded, which the loop has to check first. */
const LOOPED_BYTES = 10;
/** The same for encoding, where the loop takes any text without surrogates. */
const LOOPED_UNITS = 80;
/** From this length on, a TextDecoder is the quickest, by two to four times on long text. */
const LONG_TEXT = 320;

/** An array of each short length, to pass to `fromCharCode`. */
const SHORT_UNITS = Array.from(
  { length: SHORT_TEXT + 1 },
  (_, length) => Array.from({ length }, () => 0),
);

const { fromCharCode } = String;
const encoder = new TextEncoder();
// A strict decoder is slow, so it sees only text in which a lenient one gave U+FFFD.
const lenientDecoder = new TextDecoder("utf-8", { ignoreBOM: true });
const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

// What `Buffer`'s `toString` calls. It takes offsets, so it needs no view, and is twice as fast as
// a TextDecoder on short text.
const utf8Slice = (Buffer.prototype as unknown as {
  utf8Slice?: (this: Uint8Array, start: number, end: number) => string;
}).utf8Slice;

function checkWellFormed(text: string): void {
  if (text.isWellFormed()) return;
  throw new TypeError(`Cannot encode ${describe(text)} as UTF-8: it has a lone surrogate`);
}

export function encodeText(text: string): Uint8Array {
  checkWellFormed(text);
  return encoder.encode(text);
}

/** Writes UTF-8 at `offset`, and returns the offset after it. The worst case must fit. */
export function writeText(text: string, target: Uint8Array, offset: number): number {
  const { length } = text;
  if (length <= LOOPED_UNITS) {
    let end = offset;
    let index = 0;
    for (; index < length; index++) {
      const unit = text.charCodeAt(index);
      if (unit < 0x80) {
        target[end++] = unit;
        continue;
      }
      if (unit < 0x800) target[end++] = 0xc0 | unit >> 6;
      else if (isSurrogate(unit)) break;
      else {
        target[end++] = 0xe0 | unit >> 12;
        target[end++] = 0x80 | unit >> 6 & 0x3f;
      }
      target[end++] = 0x80 | unit & 0x3f;
    }
    if (index === length) return end;
  }
  checkWellFormed(text);
  const { written } = encoder.encodeInto(text, offset === 0 ? target : target.subarray(offset));
  // Deno gives the count as a float. Left so, it would make floats of all offsets that follow from
  // it, and the whole write path would be compiled for those.
  return offset + written | 0;
}

function isSurrogate(unit: number): boolean {
  return (unit & 0xf800) === 0xd800;
}

/** Latin-1 text of at most `SHORT_TEXT` bytes, and so ASCII too. */
export function readShortLatin1(bytes: Uint8Array, at: number, count: number): string {
  // A call with its arguments spelled out is compiled in line, which one through `apply` is not.
  switch (count) {
    case 0:
      return "";
    case 1:
      return fromCharCode(bytes[at]);
    case 2:
      return fromCharCode(bytes[at], bytes[at + 1]);
    case 3:
      return fromCharCode(bytes[at], bytes[at + 1], bytes[at + 2]);
  }
  const units = SHORT_UNITS[count];
  for (let index = 0; index < count; index++) units[index] = bytes[at + index];
  return fromCharCode.apply(null, units);
}

/** Decodes UTF-8, with U+FFFD in place of bytes that are not. */
export function readLenientText(bytes: Uint8Array, start: number, end: number): string {
  return end - start < LONG_TEXT && utf8Slice !== undefined
    ? utf8Slice.call(bytes, start, end)
    : lenientDecoder.decode(bytes.subarray(start, end));
}

/** Decodes UTF-8, keeps a leading U+FEFF, and throws where it would have to replace bytes. */
export function readText(bytes: Uint8Array, start: number, end: number): string {
  if (end - start <= LOOPED_BYTES) {
    let all = 0;
    for (let at = start; at < end; at++) all |= bytes[at];
    if (all < 0x80) return readShortLatin1(bytes, start, end - start);
  }
  const text = readLenientText(bytes, start, end);
  if (!text.includes("\uFFFD")) return text;
  try {
    return strictDecoder.decode(bytes.subarray(start, end));
  } catch (cause) {
    throw new TypeError("they are not UTF-8", { cause });
  }
}
