// A ticket is 64 bits, handled as two int32 halves everywhere but at the public edge, since
// unpacking a bigint costs fifty times as much. Bit 63 is always 0, so a ticket is the same number
// signed or unsigned.
//
//            high half                                         low half
//   31   30   29    28..20   19       18..0                    31..0
//  | 0 | 0 | RAM |  slot  | coarse |  size   |               | offset |     a record in a file
//  | 0 | 1 | 000 | length (26..24) | bytes 0..2 (23..0) |    | bytes 3..6 | the value itself
//
// `size` is that of the whole record: exact below 512 KiB, and from there on ("coarse") in units of
// 256 bytes, rounded up. The record itself has the exact length.

import { Buffer } from "node:buffer";

const INLINE_FLAG = 1 << 30;
const SLOT_SHIFT = 20;
const COARSE_FLAG = 1 << 19;
const SIZE_MASK = COARSE_FLAG - 1;
const COARSE_SHIFT = 8;
const INLINE_LENGTH_SHIFT = 24;

/** Set in the high half of a ticket whose record is in a RAM file. */
export const RAM_FLAG = 1 << 29;
/** How many files a volume can have. */
export const MAX_FILES = 512;
/** The bits of the high half that tell inline, RAM and flash tickets apart. */
export const KIND_MASK = INLINE_FLAG | RAM_FLAG;
/** The bits of the high half that tell one file's tickets from all others. */
export const FILE_MASK = KIND_MASK | ((MAX_FILES - 1) << SLOT_SHIFT);
/** The longest value that a ticket holds itself. */
export const MAX_INLINE_BYTES = 7;

/** The two halves of a ticket. */
export interface TicketHalves {
  high: number;
  low: number;
}

/** The `FILE_MASK` bits of every ticket into the file in `slot`. */
export function fileBits(slot: number, inRam: boolean): number {
  return (inRam ? RAM_FLAG : 0) | (slot << SLOT_SHIFT);
}

/** The size bits of the ticket for a record of `recordBytes`. */
export function sizeBits(recordBytes: number): number {
  if (recordBytes <= SIZE_MASK) return recordBytes;
  return COARSE_FLAG | (((recordBytes - 1) >>> COARSE_SHIFT) + 1);
}

export function slotOf(high: number): number {
  return (high >>> SLOT_SHIFT) & (MAX_FILES - 1);
}

/** A number below `2 * MAX_FILES` that tells a ticket's file from all others, RAM or flash. */
export function fileIndexOf(high: number): number {
  return (high >>> SLOT_SHIFT) & (2 * MAX_FILES - 1);
}

/** The size of the record, which is what a file's live bytes add up. */
export function sizeOf(high: number): number {
  return (high & COARSE_FLAG) === 0 ? high & SIZE_MASK : (high & SIZE_MASK) << COARSE_SHIFT;
}

export function isInline(high: number): boolean {
  return (high & INLINE_FLAG) !== 0;
}

/** Makes `ticket` hold `bytes[start, end)`. */
export function packInline(
  ticket: TicketHalves,
  bytes: Uint8Array,
  start: number,
  end: number,
): void {
  let high = INLINE_FLAG | ((end - start) << INLINE_LENGTH_SHIFT);
  let low = 0;
  for (let index = 0; index < end - start; index++) {
    if (index < 3) high |= bytes[start + index] << (16 - 8 * index);
    else low |= bytes[start + index] << (48 - 8 * index);
  }
  ticket.high = high;
  ticket.low = low;
}

/** Copies the value that a ticket holds to the start of `target`, and returns its length. */
export function unpackInline(high: number, low: number, target: Uint8Array): number {
  const length = (high >>> INLINE_LENGTH_SHIFT) & MAX_INLINE_BYTES;
  for (let index = 0; index < length; index++) {
    target[index] = index < 3 ? high >>> (16 - 8 * index) : low >>> (48 - 8 * index);
  }
  return length;
}

// Going through memory is several times as fast as bigint shifts.
const whole = new BigInt64Array(1);
const halves = new Int32Array(whole.buffer);
const LOW = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? 0 : 1;
const HIGH = 1 - LOW;

export function joinTicket(high: number, low: number): bigint {
  halves[HIGH] = high;
  halves[LOW] = low;
  return whole[0];
}

/** Splits a ticket that a caller gave into `target`, or throws if it cannot be one. */
export function splitTicket(ticket: bigint, target: TicketHalves): void {
  if (typeof ticket !== "bigint") {
    throw new TypeError(`Cannot use the ticket: expected a bigint, got ${typeof ticket}`);
  }
  whole[0] = ticket;
  const high = target.high = halves[HIGH];
  target.low = halves[LOW];
  const wellFormed = isInline(high)
    ? high >>> INLINE_LENGTH_SHIFT <= (INLINE_FLAG >>> INLINE_LENGTH_SHIFT) + MAX_INLINE_BYTES
    : high > 0 && sizeOf(high) > 0;
  if (!wellFormed || whole[0] !== ticket) {
    throw new RangeError(`Cannot use the ticket: no journal gives out ${ticket}`);
  }
}

/**
 * Says what a ticket holds, for logs and debugging.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { describeTicket, RamJournalManager } from "@tessera/store/journal";
 *
 * using manager = new RamJournalManager();
 * using journal = manager.createJournal({ evacuate() {} });
 * const ticket = journal.write(new Uint8Array(100));
 * assert.equal(describeTicket(ticket), "RAM file 0, offset 0, record of 106 bytes");
 * ```
 */
export function describeTicket(ticket: bigint): string {
  const parts = { high: 0, low: 0 };
  splitTicket(ticket, parts);
  const { high, low } = parts;
  if (isInline(high)) {
    const value = new Uint8Array(MAX_INLINE_BYTES);
    const length = unpackInline(high, low, value);
    const hex = length > 0 ? `: ${Buffer.from(value.subarray(0, length)).toString("hex")}` : "";
    return `inline value of ${length} ${length === 1 ? "byte" : "bytes"}${hex}`;
  }
  const medium = (high & RAM_FLAG) === 0 ? "flash" : "RAM";
  const size = `${(high & COARSE_FLAG) === 0 ? "" : "up to "}${sizeOf(high)}`;
  return `${medium} file ${slotOf(high)}, offset ${low >>> 0}, record of ${size} bytes`;
}
