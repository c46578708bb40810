// A bigint's absolute value as big-endian bytes. Going through hex takes linear time, where
// shifting a byte at a time would take quadratic. `Buffer` does it, since Node 24 has no `fromHex`.

import { Buffer } from "node:buffer";

/** The bytes, padded with leading zeros to a multiple of `wordBytes`. Zero has none. */
export function magnitudeOf(value: bigint, wordBytes: number): Uint8Array {
  const hex = value === 0n ? "" : (value < 0n ? -value : value).toString(16);
  const wordDigits = 2 * wordBytes;
  return Buffer.from(hex.padStart(Math.ceil(hex.length / wordDigits) * wordDigits, "0"), "hex");
}

export function fromMagnitude(bytes: Uint8Array): bigint {
  return BigInt(`0x0${Buffer.from(bytes).toString("hex")}`);
}
