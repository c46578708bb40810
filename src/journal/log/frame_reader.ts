import { checksum } from "../../internal/machine.ts";
import { Slice } from "../../internal/mod.ts";
import { decodeFrameHeader, FRAME_HEADER_BYTES, FRAME_MARKER, type FrameHeader } from "./format.ts";

const MAX_WINDOW_BYTES = 256 * 1024;
/** Each read is this many times the last, up to that size. */
const WINDOW_GROWTH = 8;

/** The bytes of one journal file. */
export interface FrameSource {
  readonly path: string;
  readonly number: number;
  readonly salt: number;
  /** No byte from here on is looked at. */
  readonly lengthBytes: number;
  /** Fills `target` as far as the file goes, and returns the number of bytes read. */
  read(target: Uint8Array, offset: number): number;
}

/** A frame whose checksums are right. */
export interface Frame {
  readonly header: FrameHeader;
  readonly offset: number;
  /** The offset after the frame. */
  readonly end: number;
  /** The records, which the header directly precedes. Valid until the reader's next call. */
  readonly body: Slice;
}

/** Reads the frames of one file. It trusts no length until its checksum has passed. */
export class FrameReader {
  readonly #source: FrameSource;
  readonly #body = new Slice();
  #window = new Uint8Array(0);
  #windowStart = 0;
  #windowEnd = 0;

  readonly #firstReadBytes: number;
  #readBytes: number;

  /** `firstReadBytes` is how much is read at first, and again after each `refresh`. */
  constructor(source: FrameSource, firstReadBytes: number = MAX_WINDOW_BYTES) {
    this.#source = source;
    this.#readBytes = this.#firstReadBytes = firstReadBytes;
  }

  /** The frame at `offset`, or `undefined` if no whole and sound one is there. */
  frameAt(offset: number): Frame | undefined {
    const header = this.headerAt(offset);
    if (header === undefined) return undefined;
    const bodyOffset = offset + FRAME_HEADER_BYTES;
    const end = bodyOffset + header.bodyBytes;
    if (!this.#load(offset, end)) return undefined;
    const body = this.#body.point(
      this.#window,
      bodyOffset - this.#windowStart,
      end - this.#windowStart,
    );
    const seed = this.#source.salt ^ offset;
    const isSound = checksum(body.bytes, body.start, body.end, seed) === header.bodyChecksum;
    return isSound ? { header, offset, end, body } : undefined;
  }

  /** The frame header at `offset`, whatever the state of its body. */
  headerAt(offset: number): FrameHeader | undefined {
    if (!this.#load(offset, offset + FRAME_HEADER_BYTES)) return undefined;
    return decodeFrameHeader(this.#window, offset - this.#windowStart, this.#source.salt ^ offset);
  }

  /** The offset of the first sound frame header from `offset` on, or `undefined`. */
  findHeader(offset: number): number | undefined {
    const markerAt = FRAME_HEADER_BYTES - 1;
    while (this.#load(offset, offset + FRAME_HEADER_BYTES)) {
      const found = this.#window.indexOf(FRAME_MARKER, offset - this.#windowStart + markerAt);
      const markerOffset = found < 0 ? Infinity : this.#windowStart + found;
      offset = Math.min(markerOffset, this.#windowEnd) - markerAt;
      if (markerOffset >= this.#windowEnd) continue;
      if (this.headerAt(offset) !== undefined) return offset;
      offset++;
    }
    return undefined;
  }

  /** Whether no frame has been begun at `offset`: the file ends there, or has zeros for a header. */
  isBlankAt(offset: number): boolean {
    // Not read again, since a live writer may have come meanwhile.
    if (offset < this.#windowStart || offset > this.#windowEnd) this.#load(offset, offset + 1);
    const end = Math.min(offset + FRAME_HEADER_BYTES, this.#windowEnd) - this.#windowStart;
    for (let index = offset - this.#windowStart; index < end; index++) {
      if (this.#window[index] !== 0) return false;
    }
    return true;
  }

  /** Whether the file is nothing but zeros from `offset` on. */
  isBlankFrom(offset: number): boolean {
    for (; this.#load(offset, offset + 1); offset = this.#windowEnd) {
      const window = this.#window;
      const end = this.#windowEnd - this.#windowStart;
      for (let index = offset - this.#windowStart; index < end; index++) {
        if (window[index] !== 0) return false;
      }
    }
    return true;
  }

  /** Drops what was read ahead, in case a live writer has changed it since. */
  refresh(): void {
    this.#windowStart = this.#windowEnd = 0;
    this.#readBytes = this.#firstReadBytes;
  }

  /** Brings `[start, end)` into the window. False if the file ends first. */
  #load(start: number, end: number): boolean {
    if (start >= this.#windowStart && end <= this.#windowEnd) return true;
    const { lengthBytes } = this.#source;
    if (end > lengthBytes) return false;
    const length = Math.min(Math.max(end - start, this.#readBytes), lengthBytes - start);
    if (this.#window.length < length) this.#window = new Uint8Array(length);
    this.#windowStart = this.#windowEnd = 0;
    this.#readBytes = Math.min(this.#readBytes * WINDOW_GROWTH, MAX_WINDOW_BYTES);
    this.#windowEnd = start + this.#source.read(this.#window.subarray(0, length), start);
    this.#windowStart = start;
    return end <= this.#windowEnd;
  }
}
