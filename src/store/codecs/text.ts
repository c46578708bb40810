import { Buffer } from "node:buffer";
import { describe } from "../../internal/mod.ts";

/** The most bytes that one UTF-16 code unit takes in UTF-8. */
export const MAX_BYTES_PER_UNIT = 3;
/** Up to this length, a loop over ASCII beats a call into the runtime. */
const SHORT_TEXT = 24;
/** From this length on, a TextDecoder is the quickest, by two to four times on long text. */
const LONG_TEXT = 320;

/** An array of each short length, to pass to `fromCharCode`. */
const SHORT_UNITS = Array.from(
  { length: SHORT_TEXT + 1 },
  (_, length) => Array.from({ length }, () => 0),
);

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
  if (length <= SHORT_TEXT) {
    let all = 0;
    for (let index = 0; index < length; index++) {
      all |= target[offset + index] = text.charCodeAt(index);
    }
    if (all < 0x80) return offset + length;
  }
  checkWellFormed(text);
  return offset + encoder.encodeInto(text, offset === 0 ? target : target.subarray(offset)).written;
}

/** Decodes UTF-8, keeps a leading U+FEFF, and throws where it would have to replace bytes. */
export function readText(bytes: Uint8Array, start: number, end: number): string {
  if (end - start <= SHORT_TEXT) {
    const units = SHORT_UNITS[end - start];
    let all = 0;
    for (let index = 0; index < units.length; index++) all |= units[index] = bytes[start + index];
    if (all < 0x80) return String.fromCharCode.apply(null, units);
  }
  const text = end - start < LONG_TEXT && utf8Slice !== undefined
    ? utf8Slice.call(bytes, start, end)
    : lenientDecoder.decode(bytes.subarray(start, end));
  if (!text.includes("\uFFFD")) return text;
  try {
    return strictDecoder.decode(bytes.subarray(start, end));
  } catch (cause) {
    throw new TypeError("they are not UTF-8", { cause });
  }
}
