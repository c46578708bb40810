import { checkIndex } from "../internal/mod.ts";
import type { BufferOutput } from "./buffer_output.ts";
import type { Receiver } from "./io.ts";
import type { Region } from "./region.ts";
import { WriteBuffer } from "./write_buffer.ts";

/**
 * Holds the bytes of one `writeStream` call until the last has come, so that a failure leaves none
 * in the buffer. It grows with what arrives, never with what was promised.
 */
export class Intake implements Receiver {
  readonly limit: number;
  readonly #output: BufferOutput;
  readonly #region: Region;
  readonly #held = new WriteBuffer();
  #total = 0;

  /** Expects exactly `length` bytes, or else any number, for `output`, which writes to `region`. */
  constructor(output: BufferOutput, region: Region, length: number | undefined) {
    this.#output = output;
    this.#region = region;
    this.limit = length ?? Infinity;
    if (length === undefined) return;
    checkIndex(length, Infinity, "length", "write a stream");
    this.#checkFit(length);
  }

  accept(chunk: Uint8Array): void {
    this.#checkFit(this.#total + chunk.length);
    if (!this.#region.discards) this.#held.write(this.#total, chunk);
    this.#total += chunk.length;
  }

  /** Writes what has come to the output, and returns how many bytes that is. */
  commit(): number {
    const total = this.#total;
    if (total < this.limit && this.limit !== Infinity) {
      throw new RangeError(`Cannot write ${this.limit} bytes of a stream: it ended after ${total}`);
    }
    if (this.#region.discards) this.#output.skip(total);
    else this.#output.writeBuffer(this.#held.asReadBuffer());
    return total;
  }

  #checkFit(count: number): void {
    this.#region.checkFit(this.#output.offset, this.#output.offset + count);
  }
}
