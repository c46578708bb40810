// A slot's number says where the slot is and when it was found, since any change to the tree may
// move it: (page x bytes a page + the offset where the slot ends) x STAMPS + the arena's version.

import type { Arena } from "./arena.ts";
import { MAX_PAGE_BYTES } from "./memory.ts";
import { readBits } from "./slot.ts";

/** The slot of a key that has 0 in every column. */
export const NO_SLOT = -1;

const STAMPS = 1 << 16;

/** Returns the number of the slot that ends at `end` in the page of `leaf`. */
export function slotNumber(arena: Arena, leaf: number, end: number): number {
  return (arena.pageOf(leaf) * MAX_PAGE_BYTES + end) * STAMPS + (arena.version & (STAMPS - 1));
}

/** Returns a signed run of 1 to 32 bits from a slot. */
export function readSlot(arena: Arena, slot: number, offset: number, bits: number): number {
  if (slot === NO_SLOT) return 0;
  const place = Math.floor(slot / STAMPS);
  if (slot - place * STAMPS !== (arena.version & (STAMPS - 1))) {
    throw new Error("Cannot read a column: the tree has changed since the slot was found");
  }
  const page = Math.floor(place / MAX_PAGE_BYTES);
  return readBits(arena.memory.views[page], place - page * MAX_PAGE_BYTES, offset, bits);
}
