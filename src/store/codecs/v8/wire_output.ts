import { magnitudeOf } from "../magnitude.ts";
import { Output } from "../output.ts";
import { Tag } from "./format.ts";

/** A tag, a varint of 32 bits, and a byte of padding. */
const MAX_HEAD_BYTES = 7;
const BIGINT_WORD_BYTES = 8;
/** From this length on, the runtime copies ASCII faster than a loop does. */
const LONG_TEXT = 96;

const encoder = new TextEncoder();
const float = new DataView(new ArrayBuffer(8));
const floatBytes = new Uint8Array(float.buffer);

/** Writes the numbers and strings of V8's format. */
export class WireOutput extends Output {
  varint(value: number): void {
    this.length = putVarint(this.reserve(MAX_HEAD_BYTES), this.length, value);
  }

  /** A tag, and the varint that follows it. */
  head(tag: number, value: number): void {
    const bytes = this.reserve(MAX_HEAD_BYTES);
    bytes[this.length] = tag;
    this.length = putVarint(bytes, this.length + 1, value);
  }

  number(value: number): void {
    if (Object.is(value | 0, value)) this.head(Tag.INT32, ((value << 1) ^ (value >> 31)) >>> 0);
    else this.double(Tag.DOUBLE, value);
  }

  double(tag: number, value: number): void {
    const bytes = this.reserve(9);
    bytes[this.length++] = tag;
    float.setFloat64(0, value, true);
    for (let index = 0; index < 8; index++) bytes[this.length + index] = floatBytes[index];
    this.length += 8;
  }

  bigint(tag: number, value: bigint): void {
    const magnitude = magnitudeOf(value, BIGINT_WORD_BYTES);
    this.head(tag, 2 * magnitude.length + (value < 0n ? 1 : 0));
    this.append(magnitude.reverse());
  }

  /** Writes Latin-1, and starts again in UTF-16 if a character turns out not to fit. */
  string(text: string): void {
    const count = text.length;
    const bytes = this.reserve(MAX_HEAD_BYTES + count);
    bytes[this.length] = Tag.LATIN1;
    const start = putVarint(bytes, this.length + 1, count);
    if (count < LONG_TEXT || !putAscii(bytes, start, text)) {
      for (let index = 0; index < count; index++) {
        const unit = text.charCodeAt(index);
        if (unit > 0xff) return this.#utf16(text);
        bytes[start + index] = unit;
      }
    }
    this.length = start + count;
  }

  #utf16(text: string): void {
    const byteCount = 2 * text.length;
    const bytes = this.reserve(MAX_HEAD_BYTES + byteCount);
    // As V8 does, start the characters at an even offset.
    if (putVarint(bytes, this.length + 1, byteCount) % 2 === 1) bytes[this.length++] = Tag.PADDING;
    bytes[this.length] = Tag.UTF16;
    let at = putVarint(bytes, this.length + 1, byteCount);
    for (let index = 0; index < text.length; index++) {
      const unit = text.charCodeAt(index);
      bytes[at++] = unit;
      bytes[at++] = unit >> 8;
    }
    this.length = at;
  }
}

function putVarint(bytes: Uint8Array, at: number, value: number): number {
  for (; value > 0x7f; value >>>= 7) bytes[at++] = value | 0x80;
  bytes[at] = value;
  return at + 1;
}

/** Whether the text was all ASCII: only then does its UTF-8 fit in a byte for each character. */
function putAscii(bytes: Uint8Array, at: number, text: string): boolean {
  return encoder.encodeInto(text, bytes.subarray(at, at + text.length)).read === text.length;
}
