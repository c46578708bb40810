import { crc32 } from "node:zlib";

/** From this length on, the native routine wins back the cost of calling it. */
const NATIVE_FROM_BYTES = 192;
/** The same for a whole array, of which no view has to be made. */
const NATIVE_WHOLE_FROM_BYTES = 48;
/** Below this, making a view would cost more than it saves. */
const WORDS_FROM_BYTES = 24;
/** The largest array whose view is kept for the next call. */
const KEPT_VIEW_BYTES = 1 << 20;
export const POLYNOMIAL = 0xedb88320;

/** Eight tables of 256 entries, to take eight bytes a step. */
const table = new Int32Array(8 * 256);
for (let byte = 0; byte < 256; byte++) {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? POLYNOMIAL : 0);
  table[byte] = value;
}
for (let index = 256; index < table.length; index++) {
  const previous = table[index - 256];
  table[index] = (previous >>> 8) ^ table[previous & 0xff];
}

// Record after record lies in the same block, so one view serves thousands of calls.
let viewed: Uint8Array = new Uint8Array(0);
let viewOffset = 0;
let view: DataView = new DataView(viewed.buffer);

/** The CRC-32 of `bytes[start, end)`, unsigned, going on from the checksum `seed`. */
export function checksum(bytes: Uint8Array, start: number, end: number, seed: number): number {
  if (end - start === bytes.length && end >= NATIVE_WHOLE_FROM_BYTES) {
    return crc32(bytes, seed >>> 0);
  }
  if (end - start >= NATIVE_FROM_BYTES || bytes.length > KEPT_VIEW_BYTES) {
    return crc32(bytes.subarray(start, end), seed >>> 0);
  }
  let value = ~seed;
  let index = start;
  if (end - start >= WORDS_FROM_BYTES && bytes.length >= NATIVE_WHOLE_FROM_BYTES) {
    // The views that a workspace cuts all share one buffer.
    if (bytes !== viewed) {
      viewed = bytes;
      viewOffset = bytes.byteOffset;
      if (bytes.buffer !== view.buffer) view = new DataView(bytes.buffer);
    }
    const words = view;
    const base = viewOffset;
    for (; index + 8 <= end; index += 8) {
      const first = value ^ words.getInt32(base + index, true);
      const second = words.getInt32(base + index + 4, true);
      value = table[1792 + (first & 0xff)] ^ table[1536 + ((first >>> 8) & 0xff)] ^
        table[1280 + ((first >>> 16) & 0xff)] ^ table[1024 + (first >>> 24)] ^
        (table[768 + (second & 0xff)] ^ table[512 + ((second >>> 8) & 0xff)] ^
          table[256 + ((second >>> 16) & 0xff)] ^ table[second >>> 24]);
    }
  }
  for (; index < end; index++) value = (value >>> 8) ^ table[(value ^ bytes[index]) & 0xff];
  return ~value >>> 0;
}
