import { checkIndex, spanLength } from "../internal/mod.ts";
import { BufferInput } from "./buffer_input.ts";
import { Intake } from "./intake.ts";
import { type AsyncByteReader, receive, type SyncByteReader } from "./io.ts";
import { encodedSize, encodeText, MAX_BYTES_PER_UNIT } from "./modified_utf8.ts";
import {
  ONE_BYTE_MAX,
  packedIntSize,
  packedLongSize,
  writePackedInt,
  writePackedLong,
} from "./packed.ts";
import { Parts } from "./parts.ts";
import { type ReadBuffer, sourceOf } from "./read_buffer.ts";
import type { Region } from "./region.ts";
import { copyRange } from "./source.ts";
import {
  checkBits32,
  checkBits64,
  checkBoolean,
  checkInt32,
  checkInt64,
  checkNumber,
  checkString,
} from "./values.ts";
import { regionOf, type WriteBuffer } from "./write_buffer.ts";
import { WriteCursor } from "./write_cursor.ts";

const MAX_UTF_BYTES = 0xffff;
// A NaN can carry any payload, and a `DataView` would store it.
const CANONICAL_FLOAT_NAN = 0x7fc00000;
const CANONICAL_DOUBLE_NAN = 0x7ff8000000000000n;

/**
 * A cursor that writes into a {@linkcode WriteBuffer}, with the bytes of Java's `DataOutput`. A
 * write that is refused or does not fit throws, and changes neither the buffer nor the cursor.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { WriteBuffer } from "@tessera/store/buffer";
 *
 * const buffer = new WriteBuffer();
 * const output = buffer.output();
 * output.writeShort(-2);
 * output.writePackedInt(9999);
 * output.writeSafeUTF("é");
 * assert.equal(buffer.toBytes().toHex(), "fffe" + "8f9c01" + "02c3a9");
 * ```
 */
export class BufferOutput {
  readonly #region: Region;
  readonly #cursor: WriteCursor;
  #mark: number | undefined;

  /** The same as `buffer.output(offset)`. */
  constructor(buffer: WriteBuffer, offset = 0) {
    this.#region = regionOf(buffer, "create a BufferOutput");
    this.#cursor = new WriteCursor(this.#region);
    this.offset = offset;
  }

  /** The offset of the next byte to write. It may be set, from 0 to the buffer's `maxCapacity`. */
  get offset(): number {
    return this.#cursor.offset;
  }

  set offset(offset: number) {
    checkIndex(offset, this.#region.limit, "offset", "move an output");
    this.#cursor.seek(offset);
  }

  /** Remembers the offset for {@linkcode BufferOutput.reset}, in place of any earlier mark. */
  mark(): void {
    this.#mark = this.offset;
  }

  /** Goes back to the mark, which stays set, and erases nothing. Throws if there is no mark. */
  reset(): void {
    if (this.#mark === undefined) throw new Error("Cannot reset an output: it has no mark");
    this.#cursor.seek(this.#mark);
  }

  /** Passes over `length` bytes and returns `length`. Those past the buffer's end become zeros. */
  skip(length: number): number {
    checkIndex(length, Infinity, "length", "skip");
    this.#cursor.claim(length);
    return length;
  }

  /**
   * Passes over `length` bytes and returns a writable view of them. Fill it before the next write,
   * which may move the buffer to new memory. To fill bytes in later, use `skip` and a window.
   */
  reserve(length: number): Uint8Array {
    checkIndex(length, Infinity, "length", "reserve bytes");
    const at = this.#cursor.claim(length);
    if (this.#region.discards || length === 0) return new Uint8Array(length);
    return this.#cursor.bytes.subarray(at, at + length);
  }

  /** Writes the low 8 bits of `byte`. */
  write(byte: number): void;
  /** Writes `length` bytes of `bytes` from `offset`; by default, all of them. */
  write(bytes: Uint8Array, offset?: number, length?: number): void;
  write(source: number | Uint8Array, offset?: number, length?: number): void {
    if (typeof source === "number") this.writeByte(source);
    else this.writeBuffer(source, offset, length);
  }

  /** Writes `length` bytes of `buffer` from `offset`; by default, all of them. */
  writeBuffer(buffer: ReadBuffer | Uint8Array, offset = 0, length?: number): void {
    const source = sourceOf(buffer, "the source", "write bytes");
    const count = spanLength(offset, length, source.length, "write bytes");
    // A freed part must throw before room is claimed. Parts are freed from the front.
    if (count > 0 && source instanceof Parts) source.at(offset);
    const at = this.#cursor.claim(count);
    if (!this.#region.discards) copyRange(source, offset, offset + count, this.#cursor.bytes, at);
  }

  /**
   * Writes the rest of an input or of a synchronous reader such as a `Deno.FsFile`, or exactly
   * `length` bytes of it. Returns how many. If it is too short or too long, nothing is written.
   */
  writeStream(source: BufferInput | SyncByteReader, length?: number): number;
  /**
   * Writes the rest of a stream or of an asynchronous reader such as a `Deno.Conn`, or exactly
   * `length` bytes of it, once all have arrived. Resolves to how many. The source is not closed or
   * cancelled. Only a byte stream can stop in mid-chunk: of any other, what is left of the last
   * chunk is kept for the next `writeStream` from that stream.
   */
  writeStream(
    source: ReadableStream<Uint8Array> | AsyncByteReader,
    length?: number,
  ): Promise<number>;
  writeStream(source: unknown, length?: number): number | Promise<number> {
    if (!(source instanceof BufferInput)) {
      return receive(source, () => new Intake(this, this.#region, length));
    }
    const count = length === undefined ? source.remaining : length;
    checkIndex(count, Infinity, "length", "write a stream");
    this.#region.checkFit(this.offset, this.offset + count);
    this.writeBuffer(source.readBuffer(count));
    return count;
  }

  /** Writes one byte, 1 or 0. */
  writeBoolean(value: boolean): void {
    checkBoolean(value, "write a boolean");
    const cursor = this.#cursor;
    const at = cursor.claim(1);
    cursor.bytes[at] = value ? 1 : 0;
  }

  /** Writes the low 8 bits of a 32-bit integer. */
  writeByte(value: number): void {
    checkBits32(value, "write a byte");
    const cursor = this.#cursor;
    const at = cursor.claim(1);
    cursor.bytes[at] = value;
  }

  /** Writes the low 16 bits of a 32-bit integer. */
  writeShort(value: number): void {
    checkBits32(value, "write a short");
    const cursor = this.#cursor;
    const at = cursor.claim(2);
    cursor.view.setInt16(at, value);
  }

  /** Writes a UTF-16 code unit, given as a number: the low 16 bits of a 32-bit integer. */
  writeChar(value: number): void {
    checkBits32(value, "write a char");
    const cursor = this.#cursor;
    const at = cursor.claim(2);
    cursor.view.setUint16(at, value);
  }

  /** Writes a 32-bit integer, signed or unsigned. */
  writeInt(value: number): void {
    checkBits32(value, "write an int");
    const cursor = this.#cursor;
    const at = cursor.claim(4);
    cursor.view.setInt32(at, value);
  }

  /** Writes a 64-bit integer, signed or unsigned. */
  writeLong(value: bigint): void {
    checkBits64(value, "write a long");
    const cursor = this.#cursor;
    const at = cursor.claim(8);
    cursor.view.setBigInt64(at, value);
  }

  /** Writes the nearest 32-bit floating-point number. Every NaN is written as `7fc00000`. */
  writeFloat(value: number): void {
    checkNumber(value, "write a float");
    const cursor = this.#cursor;
    const at = cursor.claim(4);
    if (Number.isNaN(value)) cursor.view.setInt32(at, CANONICAL_FLOAT_NAN);
    else cursor.view.setFloat32(at, value);
  }

  /** Writes a 64-bit floating-point number. Every NaN is written as `7ff8000000000000`. */
  writeDouble(value: number): void {
    checkNumber(value, "write a double");
    const cursor = this.#cursor;
    const at = cursor.claim(8);
    if (Number.isNaN(value)) cursor.view.setBigInt64(at, CANONICAL_DOUBLE_NAN);
    else cursor.view.setFloat64(at, value);
  }

  /** Writes a signed 32-bit integer in one to five bytes, the fewer the nearer it is to 0. */
  writePackedInt(value: number): void {
    checkInt32(value, "write a packed int");
    const cursor = this.#cursor;
    const at = cursor.claim(packedIntSize(value));
    writePackedInt(cursor.bytes, at, value);
  }

  /** Writes a signed 64-bit integer in one to ten bytes, the fewer the nearer it is to 0. */
  writePackedLong(value: bigint): void {
    checkInt64(value, "write a packed long");
    const cursor = this.#cursor;
    const at = cursor.claim(packedLongSize(value));
    writePackedLong(cursor.bytes, at, value);
  }

  /** Writes the low byte of each code unit of `text`, with no length. */
  writeBytes(text: string): void {
    checkString(text, "write a string");
    const at = this.#cursor.claim(text.length);
    if (this.#region.discards) return;
    const { bytes } = this.#cursor;
    for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
  }

  /** Writes each code unit of `text` as two bytes, with no length. */
  writeChars(text: string): void {
    checkString(text, "write a string");
    const at = this.#cursor.claim(text.length * 2);
    if (this.#region.discards) return;
    const { view } = this.#cursor;
    for (let i = 0; i < text.length; i++) view.setUint16(at + i * 2, text.charCodeAt(i));
  }

  /** Writes a 16-bit length and `text` in modified UTF-8, which must be at most 65,535 bytes. */
  writeUTF(text: string): void {
    checkString(text, "write a string");
    const cursor = this.#cursor;
    const start = cursor.position + 2;
    const most = text.length * MAX_BYTES_PER_UNIT;
    if (most > MAX_UTF_BYTES || start + most > cursor.end) return this.#measureAndWriteUTF(text);
    // It fits whatever its characters are, so one pass both encodes and measures it.
    cursor.position = encodeText(cursor.bytes, start, text);
    cursor.view.setUint16(start - 2, cursor.position - start);
  }

  #measureAndWriteUTF(text: string): void {
    const size = encodedSize(text);
    if (size > MAX_UTF_BYTES) {
      throw new RangeError(
        `Cannot write a string of ${size} bytes: writeUTF takes at most ${MAX_UTF_BYTES}; ` +
          "use writeSafeUTF",
      );
    }
    const at = this.#cursor.claim(2 + size);
    if (this.#region.discards) return;
    this.#cursor.view.setUint16(at, size);
    encodeText(this.#cursor.bytes, at + 2, text);
  }

  /** Writes a packed length and `text` in modified UTF-8, or the length -1 for `null`. */
  writeSafeUTF(text: string | null): void {
    if (text === null) return this.writePackedInt(-1);
    checkString(text, "write a string");
    const cursor = this.#cursor;
    const start = cursor.position + 1;
    // One byte to spare, in case the length turns out to take two.
    if (text.length > ONE_BYTE_MAX || start + text.length * MAX_BYTES_PER_UNIT >= cursor.end) {
      return this.#measureAndWriteSafeUTF(text);
    }
    cursor.position = encodeText(cursor.bytes, start, text);
    const size = cursor.position - start;
    if (size <= ONE_BYTE_MAX) cursor.bytes[start - 1] = size;
    else this.#widenLength(start, size);
  }

  /** Moves the `size` bytes at `start` up by one, and puts a two-byte length before them. */
  #widenLength(start: number, size: number): void {
    const { bytes } = this.#cursor;
    bytes.copyWithin(start + 1, start, start + size);
    writePackedInt(bytes, start - 1, size);
    this.#cursor.position++;
  }

  #measureAndWriteSafeUTF(text: string): void {
    const size = encodedSize(text);
    const at = this.#cursor.claim(packedIntSize(size) + size);
    if (this.#region.discards) return;
    const { bytes } = this.#cursor;
    encodeText(bytes, writePackedInt(bytes, at, size), text);
  }
}
