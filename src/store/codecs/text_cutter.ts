// A call into the runtime costs more than decoding a short text. So texts are gathered with a NUL
// after each, decoded in one call, and cut up again.

import type { KeySink } from "../../radix_map/for_layers.ts";
import { readLenientText } from "./text.ts";

/** A string that is cut from another keeps that one alive, so none is cut from more than this. */
export const CHUNK_BYTES = 2048;

/** Decodes short texts together. */
export class TextCutter implements KeySink {
  readonly bytes: Uint8Array = new Uint8Array(CHUNK_BYTES);
  readonly view: DataView = new DataView(this.bytes.buffer);
  /** Where the next text goes. */
  offset = 0;
  readonly #ends = new Int32Array(CHUNK_BYTES);
  #count = 0;

  hasRoom(byteCount: number): boolean {
    return this.offset + byteCount < CHUNK_BYTES;
  }

  /** Takes the bytes from `offset` to `end` as a text. */
  take(end: number): void {
    this.#ends[this.#count++] = end;
    this.bytes[end] = 0;
    this.offset = end + 1;
  }

  /** Copies a text in. There must be room. */
  add(bytes: Uint8Array, start: number, end: number): void {
    this.bytes.set(bytes.subarray(start, end), this.offset);
    this.take(this.offset + end - start);
  }

  /**
   * Decodes what has been gathered into `texts` from `first` on, and returns the place after them.
   * That is `first` if they have to be decoded one by one: one has a NUL, or may not be UTF-8.
   */
  cut(texts: string[], first: number): number {
    const count = this.#count;
    const all = readLenientText(this.bytes, 0, this.offset);
    const isAscii = all.length === this.offset;
    this.#count = this.offset = 0;
    let start = 0;
    for (let place = 0; place < count; place++) {
      const end = isAscii ? this.#ends[place] : all.indexOf("\0", start);
      texts[first + place] = all.substring(start, end);
      start = end + 1;
    }
    return start === all.length && !all.includes("\uFFFD") ? first + count : first;
  }
}
