// `Binary` shares this file because each class needs the other: one to extend, one to return.

import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { checkBytes, checkIndex, checkRange, wrongType } from "../internal/mod.ts";
import { BufferInput } from "./buffer_input.ts";
import { BufferOutput } from "./buffer_output.ts";
import { type AsyncByteWriter, send, streamOf, type SyncByteWriter } from "./io.ts";
import { compareSources, copyOf, copyRange, NO_BYTES, type Source } from "./source.ts";

const INSPECTED_BYTES = 32;

/** Within this layer: the memory behind `bytes`, which is the argument `name` of `action`. */
export let sourceOf: (bytes: ReadBuffer | Uint8Array, name: string, action: string) => Source;
/** Within this layer: points a new `buffer` at `source`, with no copy. */
export let adoptSource: <T extends ReadBuffer>(buffer: T, source: Source) => T;

/**
 * A read-only sequence of bytes. Nothing it returns can change them, though the owner of the
 * memory behind it still can. {@linkcode Binary} is the kind that never changes.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { ReadBuffer } from "@tessera/store/buffer";
 *
 * const buffer = new ReadBuffer(Uint8Array.of(0xff, 0, 0, 1, 0));
 * assert.equal(buffer.byteAt(0), 255);
 * assert.equal(buffer.subarray(1).input().readInt(), 256);
 * ```
 */
export class ReadBuffer {
  #source: Source;

  static {
    sourceOf = (bytes, name, action) => {
      if (bytes instanceof Uint8Array) return bytes;
      if (bytes instanceof ReadBuffer) return bytes.#source;
      throw wrongType(bytes, name, "a Uint8Array or a ReadBuffer", action);
    };
    adoptSource = (buffer, source) => {
      buffer.#source = source;
      return buffer;
    };
  }

  /** Views `bytes` with no copy, so later changes to them show. */
  constructor(bytes: Uint8Array) {
    checkBytes(bytes, "the source", "create a ReadBuffer");
    this.#source = bytes;
  }

  /** The number of bytes. */
  get length(): number {
    return this.#source.length;
  }

  /** Returns the byte at `offset`, from 0 to 255. */
  byteAt(offset: number): number {
    const source = this.#source;
    checkIndex(offset, source.length - 1, "offset", "read a byte");
    return source instanceof Uint8Array ? source[offset] : source.at(offset);
  }

  /** Copies the bytes from `start` up to `end` into `target`, at `targetOffset`. */
  copyBytes(start: number, end: number, target: Uint8Array, targetOffset = 0): void {
    checkRange(start, end, this.length, "copy bytes");
    checkBytes(target, "the target", "copy bytes");
    checkIndex(targetOffset, target.length, "targetOffset", "copy bytes");
    const room = target.length - targetOffset;
    if (end - start > room) {
      throw new RangeError(`Cannot copy ${end - start} bytes: the target has room for ${room}`);
    }
    copyRange(this.#source, start, end, target, targetOffset);
  }

  /** Returns the bytes from `start` up to `end`, with no copy. The range must be in the buffer. */
  subarray(start = 0, end: number = this.length): ReadBuffer {
    checkRange(start, end, this.length, "take a subarray");
    return adoptSource(new ReadBuffer(NO_BYTES), this.#source.subarray(start, end));
  }

  /** Tells whether `other` holds the same bytes. */
  equals(other: ReadBuffer | Uint8Array): boolean {
    if (!(other instanceof ReadBuffer || other instanceof Uint8Array)) return false;
    return other.length === this.length &&
      compareSources(this.#source, sourceOf(other, "the other", "compare")) === 0;
  }

  /** Returns a copy of the bytes, in an `ArrayBuffer` of its own. */
  toBytes(): Uint8Array<ArrayBuffer> {
    return copyOf(this.#source, 0, this.length);
  }

  /** Returns the bytes as a {@linkcode Binary}: a copy, unless this is one. */
  toBinary(): Binary {
    return Binary.from(this);
  }

  /** Returns a `DataView` of a copy of the bytes, since no `DataView` is read-only. */
  toDataView(): DataView<ArrayBuffer> {
    return new DataView(this.toBytes().buffer);
  }

  /** Returns a byte stream, which copies the bytes a chunk at a time as it is read. */
  toStream(): ReadableStream<Uint8Array<ArrayBuffer>> {
    return streamOf(this.#source);
  }

  /**
   * Writes all the bytes to an output, to the start of an array, or to a synchronous writer such
   * as a `Deno.FsFile`, going on after short writes.
   */
  writeTo(target: BufferOutput | Uint8Array | SyncByteWriter): void;
  /**
   * Writes all the bytes to a stream, or to an asynchronous writer such as a `Deno.Conn`, going on
   * after short writes. The target stays open.
   */
  writeTo(target: WritableStream<Uint8Array<ArrayBuffer>> | AsyncByteWriter): Promise<void>;
  writeTo(target: unknown): void | Promise<void> {
    if (target instanceof BufferOutput) return target.writeBuffer(this);
    if (target instanceof Uint8Array) return this.copyBytes(0, this.length, target);
    return send(this.#source, target);
  }

  /** Returns a new cursor at the first byte. */
  input(): BufferInput {
    return new BufferInput(this);
  }

  /** Shows the class, the length and the first bytes in `console.log`. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    let shown: string;
    try {
      const first = copyOf(this.#source, 0, Math.min(this.length, INSPECTED_BYTES));
      // Node.js 24 has no `toHex`.
      shown = Buffer.from(first.buffer).toString("hex");
      if (this.length > INSPECTED_BYTES) shown += "...";
    } catch {
      shown = "freed";
    }
    return `${this.constructor.name}(${this.length}) <${shown}>`;
  }
}

/**
 * Bytes that never change, with an order and a hash.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Binary } from "@tessera/store/buffer";
 *
 * const bytes = Uint8Array.of(0x80, 1);
 * const binary = Binary.from(bytes);
 * bytes.fill(0);
 * assert.equal(binary.byteAt(0), 0x80);
 * assert.equal(binary.compare(Binary.from([0x7f, 2])), 1);
 * ```
 */
export class Binary extends ReadBuffer {
  #hash: number | undefined;

  // `private` does not bind JavaScript callers, so this copies too.
  private constructor(bytes: ReadBuffer | Uint8Array) {
    const source = sourceOf(bytes, "the source", "create a Binary");
    super(source.length === 0 ? NO_BYTES : copyOf(source, 0, source.length));
  }

  /** Returns a copy of `bytes`, or `bytes` itself if it is a `Binary`. Numbers must be 0 to 255. */
  static from(bytes: ReadBuffer | Uint8Array | ArrayBuffer | readonly number[]): Binary {
    if (bytes instanceof Binary) return bytes;
    if (bytes instanceof Uint8Array || bytes instanceof ReadBuffer) return new Binary(bytes);
    if (bytes instanceof ArrayBuffer) return new Binary(new Uint8Array(bytes));
    if (!Array.isArray(bytes)) {
      const wanted = "a Uint8Array, a ReadBuffer, an ArrayBuffer or an array of bytes";
      throw wrongType(bytes, "the source", wanted, "create a Binary");
    }
    for (const byte of bytes) checkIndex(byte, 0xff, "each byte", "create a Binary");
    return adoptSource(new Binary(NO_BYTES), Uint8Array.from(bytes));
  }

  /** Orders `a` and `b` by unsigned bytes, a prefix first. Returns -1, 0 or 1, to suit `sort`. */
  static compare(a: ReadBuffer | Uint8Array, b: ReadBuffer | Uint8Array): number {
    return compareSources(sourceOf(a, "each side", "compare"), sourceOf(b, "each side", "compare"));
  }

  /** Returns -1, 0 or 1 as this is before, equal to or after `other`, by unsigned bytes. */
  compare(other: ReadBuffer | Uint8Array): number {
    return Binary.compare(this, other);
  }

  /** Returns the CRC-32 of the bytes, unsigned. It is computed once. */
  hash(): number {
    return this.#hash ??= crc32(this.#bytes);
  }

  /** Returns the bytes from `start` up to `end` as a `Binary` that shares this one's memory. */
  override subarray(start = 0, end: number = this.length): Binary {
    checkRange(start, end, this.length, "take a subarray");
    return adoptSource(new Binary(NO_BYTES), this.#bytes.subarray(start, end));
  }

  get #bytes(): Uint8Array {
    return sourceOf(this, "this", "read a Binary") as Uint8Array;
  }
}
