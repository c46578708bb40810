// A cache counts the reads of each entry, up to three, in two bits of its ticket in the index. So
// the count takes no memory, and follows the entry through every change of the tree.
//
//   low half of the ticket:   | reads (31..30) | offset (29..0) |

import { fileIndexOf, MAX_FILES, sizeOf } from "../../journal/for_layers.ts";

const READS_SHIFT = 30;
/** A cache's records have to start before this offset in their files. */
export const OFFSET_LIMIT_BYTES = 1 << READS_SHIFT;
export const OFFSET_MASK = OFFSET_LIMIT_BYTES - 1;
export const MAX_READS = 3;

export function readsOf(low: number): number {
  return low >>> READS_SHIFT;
}

export function withReads(low: number, reads: number): number {
  return (low & OFFSET_MASK) | (reads << READS_SHIFT);
}

/** How many bytes of a cache are hot: in entries whose count of reads is above 0. */
export class HotBytes {
  total = 0;
  readonly #byFile = new Float64Array(2 * MAX_FILES);

  /** Those in the file that has these `FILE_MASK` bits. */
  inFile(bits: number): number {
    return this.#byFile[fileIndexOf(bits)];
  }

  /** Counts a ticket that has entered the index. */
  add(high: number, low: number): void {
    if (readsOf(low) > 0) this.#change(high, sizeOf(high));
  }

  /** Counts a ticket that has left it. */
  remove(high: number, low: number): void {
    if (readsOf(low) > 0) this.#change(high, -sizeOf(high));
  }

  #change(high: number, bytes: number): void {
    this.#byFile[fileIndexOf(high)] += bytes;
    this.total += bytes;
  }
}
