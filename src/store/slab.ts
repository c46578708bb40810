import { clamp, KiB, Slice } from "../internal/mod.ts";

const MIN_SLAB_BYTES = 512;
const MAX_SLAB_BYTES = 64 * KiB;

/** Copies short runs of bytes side by side into larger arrays, since allocating each is slow. */
export class Slab {
  #bytes = new Uint8Array(0);
  #end = 0;

  /** A copy that is never overwritten. It keeps its neighbours in memory too. */
  keep(source: Slice): Slice {
    const { length } = source;
    if (length > MAX_SLAB_BYTES / 4) return new Slice().point(source.toBytes(), 0, length);
    if (this.#end + length > this.#bytes.length) {
      const wanted = 2 * Math.max(this.#bytes.length, length);
      this.#bytes = new Uint8Array(clamp(wanted, MIN_SLAB_BYTES, MAX_SLAB_BYTES));
      this.#end = 0;
    }
    const start = this.#end;
    this.#end = source.copyTo(this.#bytes, start);
    return new Slice().point(this.#bytes, start, this.#end);
  }
}

/** For the writes of batches and transactions, which are soon dropped again. */
export const pendingWrites: Slab = new Slab();
