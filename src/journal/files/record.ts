// Every value in a file, RAM or flash, scratch or durable, is the payload of a record:
//
//   | checksum (4) | payload length (packed, 1 to 4) | payload |
//
// The checksum covers the length and the payload. Its seed is the file's salt XOR the record's
// offset, so that sound bytes in the wrong place fail too.

import { packedIntSize, readPackedInt } from "../../buffer/for_layers.ts";
import { checksum } from "../../internal/machine.ts";
import type { Slice } from "../../internal/mod.ts";

export const CHECKSUM_BYTES = 4;
/** The longest value that a journal or a store takes. */
export const MAX_VALUE_BYTES = 64 * 2 ** 20;

/** The size of the record around a payload. */
export function recordSize(payloadBytes: number): number {
  return CHECKSUM_BYTES + packedIntSize(payloadBytes) + payloadBytes;
}

/** Fills in the checksum that leads `bytes[start, end)`. */
export function sign(bytes: Uint8Array, start: number, end: number, seed: number): void {
  writeChecksum(bytes, start, checksum(bytes, start + CHECKSUM_BYTES, end, seed));
}

// These two are spelt out, since they run for every record.

/** Overwrites the checksum of the record at `start`. */
export function writeChecksum(bytes: Uint8Array, start: number, sum: number): void {
  bytes[start] = sum >>> 24;
  bytes[start + 1] = sum >>> 16;
  bytes[start + 2] = sum >>> 8;
  bytes[start + 3] = sum;
}

/** The checksum of the record at `start`, as a signed integer. */
export function readChecksum(bytes: Uint8Array, start: number): number {
  return bytes[start] << 24 | bytes[start + 1] << 16 | bytes[start + 2] << 8 | bytes[start + 3];
}

/** Whether the checksum that leads `bytes[start, end)` is right. */
export function isSigned(bytes: Uint8Array, start: number, end: number, seed: number): boolean {
  return readChecksum(bytes, start) === (checksum(bytes, start + CHECKSUM_BYTES, end, seed) | 0);
}

/** Points `payload` at that of the record at `start`. False if no record fits before `limit`. */
export function findPayload(
  payload: Slice,
  bytes: Uint8Array,
  start: number,
  limit: number,
): boolean {
  let length: number;
  try {
    length = readPackedInt(bytes, start + CHECKSUM_BYTES, limit);
  } catch {
    return false;
  }
  const payloadStart = start + CHECKSUM_BYTES + packedIntSize(length);
  payload.point(bytes, payloadStart, payloadStart + length);
  return length >= 0 && payload.end <= limit;
}
