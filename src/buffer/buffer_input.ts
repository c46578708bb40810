import { checkBytes, checkIndex, spanLength } from "../internal/mod.ts";
import { decodeText } from "./modified_utf8.ts";
import {
  MAX_PACKED_INT_BYTES,
  MAX_PACKED_LONG_BYTES,
  ONE_BYTE_MAX,
  packedIntSize,
  packedLongSize,
  readPackedInt,
  readPackedLong,
} from "./packed.ts";
import { ReadBuffer, sourceOf } from "./read_buffer.ts";
import { ReadCursor, scratch } from "./read_cursor.ts";
import { contiguous, copyRange } from "./source.ts";

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/** Within this layer: makes a new `input` free each part that it passes. */
export let makeDestructive: (input: BufferInput) => BufferInput;

/**
 * A cursor that reads what Java's `DataOutput` or a {@linkcode BufferOutput} wrote. A read of
 * truncated or malformed input throws a `RangeError` and leaves the cursor where it was.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { BufferInput } from "@tessera/store/buffer";
 *
 * const input = new BufferInput(Uint8Array.fromHex("8f9c01" + "00026869" + "ff"));
 * assert.equal(input.readPackedInt(), 9999);
 * assert.equal(input.readUTF(), "hi");
 * assert.throws(() => input.readInt(), RangeError);
 * assert.equal(input.readByte(), -1);
 * ```
 */
export class BufferInput {
  readonly #buffer: ReadBuffer;
  readonly #cursor: ReadCursor;

  static {
    makeDestructive = (input) => {
      input.#cursor.destructive = true;
      return input;
    };
  }

  /** Starts at the first byte of `buffer`, which is not copied. */
  constructor(buffer: ReadBuffer | Uint8Array) {
    this.#cursor = new ReadCursor(sourceOf(buffer, "the source", "create a BufferInput"));
    this.#buffer = buffer instanceof Uint8Array ? new ReadBuffer(buffer) : buffer;
  }

  /** The offset of the next byte to read. It may be set, from 0 to the buffer's length. */
  get offset(): number {
    return this.#cursor.offset;
  }

  set offset(offset: number) {
    checkIndex(offset, this.#cursor.source.length, "offset", "move an input");
    this.#cursor.seek(offset);
  }

  /** How many bytes are left to read. */
  get remaining(): number {
    return this.#cursor.remaining;
  }

  /** Remembers the offset for {@linkcode BufferInput.reset}, in place of any earlier mark. */
  mark(): void {
    this.#cursor.mark = this.offset;
    this.#cursor.freePassedParts();
  }

  /** Goes back to the mark, which stays set. Throws if there is none. */
  reset(): void {
    const { mark } = this.#cursor;
    if (mark === undefined) throw new Error("Cannot reset an input: it has no mark");
    this.#cursor.seek(mark);
  }

  /** Passes over `length` bytes, or all that are left if that is fewer. Returns how many. */
  skip(length: number): number {
    checkIndex(length, Infinity, "length", "skip");
    const count = Math.min(length, this.remaining);
    this.#cursor.advance(count);
    return count;
  }

  /** `DataInput`'s name for {@linkcode BufferInput.skip}. */
  skipBytes(length: number): number {
    return this.skip(length);
  }

  /** Reads a byte from 0 to 255, or returns -1 at the end. */
  read(): number;
  /** Reads up to `length` bytes into `target` at `offset`. Returns how many, or -1 at the end. */
  read(target: Uint8Array, offset?: number, length?: number): number;
  read(target?: Uint8Array, offset = 0, length?: number): number {
    if (target === undefined) return this.remaining === 0 ? -1 : this.readUnsignedByte();
    checkBytes(target, "the target", "read bytes");
    const wanted = spanLength(offset, length, target.length, "read bytes");
    const count = Math.min(wanted, this.remaining);
    this.readFully(target, offset, count);
    return count === 0 && wanted > 0 ? -1 : count;
  }

  /** Reads exactly `length` bytes into `target` at `offset`; by default, enough to fill it. */
  readFully(target: Uint8Array, offset = 0, length?: number): void {
    checkBytes(target, "the target", "read bytes");
    const count = spanLength(offset, length, target.length, "read bytes");
    const start = this.#cursor.require(count);
    copyRange(this.#cursor.source, start, start + count, target, offset);
    this.#cursor.advance(count);
  }

  /** Reads `length` bytes as a buffer that shares their memory. */
  readBuffer(length: number): ReadBuffer {
    checkIndex(length, Infinity, "length", "read a buffer");
    const start = this.#cursor.require(length);
    const buffer = this.#buffer.subarray(start, start + length);
    this.#cursor.advance(length);
    return buffer;
  }

  /** Reads a byte, and tells whether it is other than 0. */
  readBoolean(): boolean {
    return this.readUnsignedByte() !== 0;
  }

  /** Reads a byte from -128 to 127. */
  readByte(): number {
    return this.readUnsignedByte() << 24 >> 24;
  }

  /** Reads a byte from 0 to 255. */
  readUnsignedByte(): number {
    const cursor = this.#cursor;
    const at = cursor.take(1);
    return cursor.view.getUint8(at);
  }

  /** Reads a signed 16-bit integer. */
  readShort(): number {
    const cursor = this.#cursor;
    const at = cursor.take(2);
    return cursor.view.getInt16(at);
  }

  /** Reads an unsigned 16-bit integer. */
  readUnsignedShort(): number {
    const cursor = this.#cursor;
    const at = cursor.take(2);
    return cursor.view.getUint16(at);
  }

  /** Reads a UTF-16 code unit, as a number. */
  readChar(): number {
    return this.readUnsignedShort();
  }

  /** Reads a signed 32-bit integer. */
  readInt(): number {
    const cursor = this.#cursor;
    const at = cursor.take(4);
    return cursor.view.getInt32(at);
  }

  /** Reads a signed 64-bit integer. */
  readLong(): bigint {
    const cursor = this.#cursor;
    const at = cursor.take(8);
    return cursor.view.getBigInt64(at);
  }

  /** Reads a 32-bit floating-point number. */
  readFloat(): number {
    const cursor = this.#cursor;
    const at = cursor.take(4);
    return cursor.view.getFloat32(at);
  }

  /** Reads a 64-bit floating-point number. */
  readDouble(): number {
    const cursor = this.#cursor;
    const at = cursor.take(8);
    return cursor.view.getFloat64(at);
  }

  /** Reads a signed 32-bit integer of one to five bytes. */
  readPackedInt(): number {
    const value = this.#peekPackedInt();
    this.#cursor.advance(packedIntSize(value));
    return value;
  }

  /** Reads a signed 64-bit integer of one to ten bytes. */
  readPackedLong(): bigint {
    const cursor = this.#cursor;
    const value = cursor.position + MAX_PACKED_LONG_BYTES <= cursor.end
      ? readPackedLong(cursor.bytes, cursor.position, cursor.end)
      : readPackedLong(scratch, 0, cursor.peek(MAX_PACKED_LONG_BYTES));
    cursor.advance(packedLongSize(value));
    return value;
  }

  /** Reads a string that has a 16-bit length. */
  readUTF(): string {
    const cursor = this.#cursor;
    const at = cursor.position;
    return this.#readText(2, at + 2 <= cursor.end ? cursor.view.getUint16(at) : this.#peekShort());
  }

  /** Reads a string that has a packed length, or `null`. */
  readSafeUTF(): string | null {
    const { bytes, position, end } = this.#cursor;
    if (position < end && bytes[position] <= ONE_BYTE_MAX) {
      return this.#readText(1, bytes[position]);
    }
    return this.#readLongOrNullText();
  }

  #readLongOrNullText(): string | null {
    const size = this.#peekPackedInt();
    if (size >= 0) return this.#readText(packedIntSize(size), size);
    if (size !== -1) throw new RangeError(`Cannot read a string: its length is ${size}`);
    this.#cursor.advance(1);
    return null;
  }

  /**
   * Reads up to and past the next `\n`, `\r` or `\r\n`, each byte as one character (Latin-1).
   * Returns the line without its ending, or `null` at the end of the input.
   */
  readLine(): string | null {
    const { source } = this.#cursor;
    let at = this.offset;
    if (at === source.length) return null;
    let line = "";
    while (at < source.length) {
      const byte = source.at(at++)!;
      if (byte === CARRIAGE_RETURN && at < source.length && source.at(at) === LINE_FEED) at++;
      if (byte === CARRIAGE_RETURN || byte === LINE_FEED) break;
      line += String.fromCharCode(byte);
    }
    this.#cursor.seek(at);
    return line;
  }

  /** Decodes the `size` bytes after a length field, and only then moves past both. */
  #readText(headerSize: number, size: number): string {
    const cursor = this.#cursor;
    const start = cursor.position + headerSize;
    const end = start + size;
    if (end > cursor.end) return this.#gatherText(headerSize, size);
    const text = decodeText(cursor.bytes, start, end);
    cursor.position = end;
    return text;
  }

  #gatherText(headerSize: number, size: number): string {
    const cursor = this.#cursor;
    const start = cursor.require(headerSize + size) + headerSize;
    const text = decodeText(contiguous(cursor.source, start, start + size), 0, size);
    cursor.seek(start + size);
    return text;
  }

  #peekShort(): number {
    this.#cursor.require(2);
    this.#cursor.peek(2);
    return scratch[0] << 8 | scratch[1];
  }

  #peekPackedInt(): number {
    const cursor = this.#cursor;
    return cursor.position + MAX_PACKED_INT_BYTES <= cursor.end
      ? readPackedInt(cursor.bytes, cursor.position, cursor.end)
      : readPackedInt(scratch, 0, cursor.peek(MAX_PACKED_INT_BYTES));
  }
}
