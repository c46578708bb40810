import { clamp, KiB, Slice } from "../internal/mod.ts";

const MIN_SLAB_BYTES = 512;
const MAX_SLAB_BYTES = 64 * KiB;
/** A slab that is used again can be larger, since it keeps nothing else in memory. */
const MAX_REUSED_BYTES = 1024 * KiB;

/** The slab that was given back last. */
let spare: Slab | undefined;

/** Copies short runs of bytes side by side into larger arrays, since allocating each is slow. */
export class Slab {
  #bytes = new Uint8Array(0);
  #end = 0;
  #maxBytes = MAX_SLAB_BYTES;

  /** A slab for one commit's writes. Reused memory costs far less than new. It need not come back. */
  static borrow(): Slab {
    const slab = spare ?? new Slab();
    spare = undefined;
    slab.#maxBytes = MAX_REUSED_BYTES;
    return slab;
  }

  /** Ends the life of all copies in a borrowed slab. */
  giveBack(): void {
    this.#end = 0;
    spare = this;
  }

  /** A copy that stays as it is until `giveBack`. It keeps its neighbours in memory too. */
  keep(source: Slice): Slice {
    const { length } = source;
    if (length > this.#maxBytes / 4) return new Slice().point(source.toBytes(), 0, length);
    if (this.#end + length > this.#bytes.length) {
      const wanted = 2 * Math.max(this.#bytes.length, length);
      this.#bytes = new Uint8Array(clamp(wanted, MIN_SLAB_BYTES, this.#maxBytes));
      this.#end = 0;
    }
    const start = this.#end;
    this.#end = source.copyTo(this.#bytes, start);
    return new Slice().point(this.#bytes, start, this.#end);
  }
}

/** For writes that wait a short while, and have no one moment at which they end. */
export const pendingWrites: Slab = new Slab();
