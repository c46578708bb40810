import { Buffer } from "node:buffer";
import { copyOf } from "../coder.ts";
import { fromMagnitude } from "../magnitude.ts";
import { readLenientText, readShortLatin1, readText, SHORT_TEXT } from "../text.ts";
import { Tag } from "./format.ts";

/** Below this length, ASCII is read sooner as UTF-8 than as Latin-1, whose call costs more. */
const LONG_LATIN1 = 2048;
/** Up to this many characters of UTF-16, a loop beats a call into the runtime. */
const SHORT_UTF16 = 64;
/** How many property names are remembered: a power of two. */
const KEY_SLOTS = 1024;
const MAX_REMEMBERED_KEY = 64;

// What `Buffer`'s `toString` calls. They take offsets, and keep lone surrogates.
type Slicer = (this: Uint8Array, start: number, end: number) => string;
const { latin1Slice, ucs2Slice } = Buffer.prototype as Record<string, Slicer>;

/** Shared, since even an empty array takes longer to make than a small value takes to read. */
const NO_BYTES = new Uint8Array(0);
const float = new DataView(new ArrayBuffer(8));
const floatBytes = new Uint8Array(float.buffer);

/** Property names seen lately. V8 has to look a new string up before it can use it as a key. */
const recentKeys: string[] = new Array(KEY_SLOTS).fill("");

/** Reads the numbers and strings of V8's format, and never past `end`. */
export class WireInput {
  bytes: Uint8Array = NO_BYTES;
  at = 0;
  end = 0;

  byte(): number {
    return this.bytes[this.#skip(1)];
  }

  /** The next tag, which is left unread, or -1 at the end. */
  peekTag(): number {
    for (; this.at < this.end; this.at++) {
      const tag = this.bytes[this.at];
      if (tag !== Tag.PADDING) return tag;
    }
    return -1;
  }

  tag(): number {
    let tag = this.byte();
    while (tag === Tag.PADDING) tag = this.byte();
    return tag;
  }

  /** Reads the next tag, if it is this one. */
  takes(tag: number): boolean {
    if (this.peekTag() !== tag) return false;
    this.at++;
    return true;
  }

  varint(): number {
    const first = this.byte();
    return first < 0x80 ? first : this.#longVarint(first);
  }

  int32(): number {
    const zigzag = this.varint();
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }

  double(): number {
    const start = this.#skip(8);
    for (let index = 0; index < 8; index++) floatBytes[index] = this.bytes[start + index];
    return float.getFloat64(0, true);
  }

  bigint(): bigint {
    const head = this.varint();
    const magnitude = fromMagnitude(this.copy(head >>> 1).reverse());
    return head & 1 ? -magnitude : magnitude;
  }

  /** The next `count` bytes, with their own `ArrayBuffer`. */
  copy(count: number): Uint8Array<ArrayBuffer> {
    return copyOf(this.bytes, this.#skip(count), this.at);
  }

  /** A string in any of its forms, whose tag has been read. */
  string(tag: number): string {
    if (tag === Tag.LATIN1) return this.latin1();
    if (tag === Tag.UTF16) return this.#utf16();
    if (tag === Tag.UTF8) return readText(this.bytes, this.#skip(this.varint()), this.at);
    throw new Error("a string is missing");
  }

  latin1(): string {
    const count = this.varint();
    return latin1At(this.bytes, this.#skip(count), count);
  }

  /** As `latin1`, but a name that was read lately gives the very same string. */
  latin1Key(): string {
    const { bytes } = this;
    const count = this.varint();
    const start = this.#skip(count);
    if (count === 0 || count > MAX_REMEMBERED_KEY) return latin1At(bytes, start, count);
    const hash = bytes[start] * 961 + bytes[start + (count >> 1)] * 131 + bytes[this.at - 1] * 31;
    const slot = (hash + count) & (KEY_SLOTS - 1);
    const recent = recentKeys[slot];
    if (recent.length === count) {
      let index = 0;
      while (index < count && recent.charCodeAt(index) === bytes[start + index]) index++;
      if (index === count) return recent;
    }
    return recentKeys[slot] = latin1At(bytes, start, count);
  }

  #utf16(): string {
    const { bytes } = this;
    const byteCount = this.varint();
    let at = this.#skip(byteCount);
    if (byteCount % 2 === 1) throw new Error("a string ends in half a character");
    if (byteCount > 2 * SHORT_UTF16) return ucs2Slice.call(bytes, at, this.at);
    const units = new Array<number>(byteCount >> 1);
    for (let index = 0; index < units.length; index++, at += 2) {
      units[index] = bytes[at] | bytes[at + 1] << 8;
    }
    return String.fromCharCode.apply(null, units);
  }

  #longVarint(first: number): number {
    let value = first & 0x7f;
    for (let shift = 7; shift <= 28; shift += 7) {
      const byte = this.byte();
      if (shift === 28 && byte > 0x0f) break;
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value >>> 0;
    }
    throw new Error("a number has more than 32 bits");
  }

  /** Moves past `count` bytes, and returns where they start. */
  #skip(count: number): number {
    const start = this.at;
    if (count > this.end - start) throw new Error("they end too soon");
    this.at = start + count;
    return start;
  }
}

function latin1At(bytes: Uint8Array, start: number, count: number): string {
  if (count <= SHORT_TEXT) return readShortLatin1(bytes, start, count);
  if (count < LONG_LATIN1) {
    // Any byte above ASCII either joins with another or is replaced.
    const text = readLenientText(bytes, start, start + count);
    if (text.length === count && !text.includes("\uFFFD")) return text;
  }
  return latin1Slice.call(bytes, start, start + count);
}
