const SLAB_BYTES = 16 * 1024;
const MAX_CARVED_BYTES = 512;

let slab = new ArrayBuffer(0);
let used = 0;

/**
 * Returns `length` zeros that nothing else writes to. Short arrays are carved from a shared buffer,
 * since one of their own costs ten times as much, so never hand one to a user.
 */
export function scratchBytes(length: number): Uint8Array {
  if (length > MAX_CARVED_BYTES) return new Uint8Array(length);
  if (used + length > slab.byteLength) {
    slab = new ArrayBuffer(SLAB_BYTES);
    used = 0;
  }
  used += length;
  return new Uint8Array(slab, used - length, length);
}
