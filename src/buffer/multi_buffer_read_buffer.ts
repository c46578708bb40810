import { wrongType } from "../internal/mod.ts";
import { type BufferInput, makeDestructive } from "./buffer_input.ts";
import { Parts } from "./parts.ts";
import { adoptSource, ReadBuffer, sourceOf } from "./read_buffer.ts";
import { NO_BYTES } from "./source.ts";

/**
 * Several buffers read as one, with no copy. Every read works across the joins.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { MultiBufferReadBuffer } from "@tessera/store/buffer";
 *
 * const joined = new MultiBufferReadBuffer([Uint8Array.of(0, 0), Uint8Array.of(1, 2, 3)]);
 * const input = joined.destructiveInput();
 * assert.equal(input.readInt(), 0x0102);
 * assert.throws(() => joined.byteAt(0), /freed/);
 * ```
 */
export class MultiBufferReadBuffer extends ReadBuffer {
  /** Joins `parts` in order. It shares their memory, so later changes to their bytes show. */
  constructor(parts: Iterable<ReadBuffer | Uint8Array>) {
    super(NO_BYTES);
    if (parts instanceof Uint8Array || typeof parts?.[Symbol.iterator] !== "function") {
      throw wrongType(parts, "the parts", "a list of buffers", "join buffers");
    }
    // Parts that have parts are flattened, so that no read recurses.
    const arrays: Uint8Array[] = [];
    for (const part of parts) {
      const source = sourceOf(part, "each part", "join buffers");
      if (source instanceof Parts) {
        for (const view of source.views(0, source.length)) arrays.push(view);
      } else if (source.length > 0) {
        arrays.push(source);
      }
    }
    adoptSource(this, new Parts(arrays));
  }

  /**
   * Returns a cursor that makes this buffer let go of each part once the cursor has passed it, so
   * that its memory can be collected. A mark holds its part and those after it. Any later read of
   * a freed part, through a cursor or this buffer, throws a `RangeError`. Buffers that `subarray`
   * and `readBuffer` have returned stay readable.
   */
  destructiveInput(): BufferInput {
    return makeDestructive(this.input());
  }
}
