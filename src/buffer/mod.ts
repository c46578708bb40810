/**
 * Byte buffers and cursors, with the encoding of Java's `DataOutput`, packed numbers and strings
 * of any length.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { WriteBuffer } from "@tessera/store/buffer";
 *
 * const buffer = new WriteBuffer();
 * const output = buffer.output();
 * output.writeSafeUTF("Wien");
 * output.writePackedInt(1_691_468);
 *
 * const input = buffer.toBinary().input();
 * assert.equal(input.readSafeUTF(), "Wien");
 * assert.equal(input.readPackedInt(), 1_691_468);
 * ```
 *
 * @module
 */

export { BufferInput } from "./buffer_input.ts";
export { BufferOutput } from "./buffer_output.ts";
export type { AsyncByteReader, AsyncByteWriter, SyncByteReader, SyncByteWriter } from "./io.ts";
export { MultiBufferReadBuffer } from "./multi_buffer_read_buffer.ts";
export type { Size } from "../internal/mod.ts";
export { Binary, ReadBuffer } from "./read_buffer.ts";
export { SizeEstimatingBufferOutput } from "./size_estimating_buffer_output.ts";
export { DelegatingWriteBuffer, WriteBuffer, type WriteBufferOptions } from "./write_buffer.ts";
