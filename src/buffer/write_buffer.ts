// `DelegatingWriteBuffer` shares this file because each class needs the other: one to extend, one
// to return.

import {
  checkIndex,
  checkOptions,
  parseSize,
  type Size,
  spanLength,
  wrongType,
} from "../internal/mod.ts";
import { BufferOutput } from "./buffer_output.ts";
import { Binary, ReadBuffer } from "./read_buffer.ts";
import { Memory, Region } from "./region.ts";

/** The most that a buffer holds, which is also the most that a packed int can count. */
const MAX_CAPACITY = 2 ** 31 - 1;
const OPTION_NAMES = ["capacity", "maxCapacity"];

/** Options for a {@linkcode WriteBuffer}. */
export interface WriteBufferOptions {
  /** The bytes to allocate at once. By default, none until the first write. */
  capacity?: Size;
  /**
   * The bytes past which the buffer does not grow. The default, and the most, is 2 GiB less one.
   */
  maxCapacity?: Size;
}

/** Within this layer: the region behind `buffer`, which is an argument of `action`. */
export let regionOf: (buffer: WriteBuffer, action: string) => Region;
/** Within this layer: points a new `buffer` at `region`. */
export let adoptRegion: (buffer: WriteBuffer, region: Region) => WriteBuffer;

/**
 * Bytes that can be written at any offset, and that grow as needed. A gap between writes reads as
 * zeros. A write that does not fit throws a `RangeError` and changes nothing.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { WriteBuffer } from "@tessera/store/buffer";
 *
 * const buffer = new WriteBuffer({ maxCapacity: "1KiB" });
 * buffer.output().writeUTF("hi");
 * buffer.write(5, 0xff);
 * assert.equal(buffer.toBytes().toHex(), "0002686900ff");
 * assert.throws(() => buffer.write(1024, 0), RangeError);
 * ```
 */
export class WriteBuffer {
  #region: Region;

  static {
    regionOf = (buffer, action) => {
      if (buffer instanceof WriteBuffer) return buffer.#region;
      throw wrongType(buffer, "the buffer", "a WriteBuffer", action);
    };
    adoptRegion = (buffer, region) => {
      buffer.#region = region;
      return buffer;
    };
  }

  /** Creates an empty buffer. */
  constructor(options?: WriteBufferOptions) {
    checkOptions(options, OPTION_NAMES, "create a WriteBuffer");
    const { capacity = 0, maxCapacity = MAX_CAPACITY } = options ?? {};
    const limit = parseSize(maxCapacity, "maxCapacity", 0, MAX_CAPACITY);
    this.#region = new Region(new Memory(parseSize(capacity, "capacity", 0, limit)), limit);
  }

  /** The offset after the last byte written. */
  get length(): number {
    return this.#region.length;
  }

  /** How many bytes fit before more memory is allocated. */
  get capacity(): number {
    return this.#region.capacity;
  }

  /** How many bytes fit at most. */
  get maxCapacity(): number {
    return this.#region.limit;
  }

  /** Writes the low 8 bits of `byte` at `offset`. */
  write(offset: number, byte: number): void;
  /** Writes `length` bytes of `source`, from `sourceOffset`, at `offset`. By default, all of it. */
  write(
    offset: number,
    source: ReadBuffer | Uint8Array,
    sourceOffset?: number,
    length?: number,
  ): void;
  write(
    offset: number,
    source: number | ReadBuffer | Uint8Array,
    sourceOffset?: number,
    length?: number,
  ): void {
    checkIndex(offset, this.maxCapacity, "offset", "write to a buffer");
    if (typeof source === "number") this.output(offset).writeByte(source);
    else this.output(offset).writeBuffer(source, sourceOffset, length);
  }

  /**
   * Keeps only the `length` bytes at `offset` (by default, the rest), and moves them to the front.
   */
  retain(offset: number, length?: number): void {
    this.#region.retain(offset, spanLength(offset, length, this.length, "retain bytes"));
  }

  /** Sets the length to 0 and keeps the memory. Outputs keep their offsets. */
  clear(): void {
    this.#region.retain(0, 0);
  }

  /** Returns a copy of the bytes, in an `ArrayBuffer` of its own. */
  toBytes(): Uint8Array<ArrayBuffer> {
    return new Uint8Array(this.#region.contents());
  }

  /** Returns a copy of the bytes that never changes. */
  toBinary(): Binary {
    return Binary.from(this.#region.contents());
  }

  /** Returns the bytes with no copy. The result is valid until they are overwritten or cleared. */
  asReadBuffer(): ReadBuffer {
    return new ReadBuffer(this.#region.contents());
  }

  /** Returns a new cursor at `offset`, which may be past the length. */
  output(offset = 0): BufferOutput {
    return new BufferOutput(this, offset);
  }

  /** Returns a new cursor after the last byte written so far. */
  appendingOutput(): BufferOutput {
    return this.output(this.length);
  }

  /** Returns a buffer that writes into the `length` bytes of this one at `offset`. */
  window(offset: number, length: number): DelegatingWriteBuffer {
    return new DelegatingWriteBuffer(this, offset, length);
  }
}

/**
 * A window on another buffer: its offsets are shifted, its `maxCapacity` is the window's size, and
 * its length is its own, starting at 0. A write lengthens the other buffer as needed. `clear` and
 * `retain` never shorten the other buffer, and a gap between writes shows that buffer's bytes.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { WriteBuffer } from "@tessera/store/buffer";
 *
 * const buffer = new WriteBuffer();
 * const header = buffer.window(0, 2);
 * buffer.output(2).writeBytes("body");
 * header.output().writeShort(buffer.length - 2);
 * assert.equal(buffer.toBinary().input().readUTF(), "body");
 * assert.throws(() => header.appendingOutput().writeByte(0), RangeError);
 * ```
 */
export class DelegatingWriteBuffer extends WriteBuffer {
  /** The same as `buffer.window(offset, length)`. The window must be within its `maxCapacity`. */
  constructor(buffer: WriteBuffer, offset: number, length: number) {
    super();
    const outer = regionOf(buffer, "open a window");
    checkIndex(offset, outer.limit, "offset", "open a window");
    checkIndex(length, outer.limit - offset, "length", "open a window");
    adoptRegion(this, new Region(outer.memory, length, outer, offset));
  }
}
