// Reads a leaf, whose bytes are in layout.ts. Searching is spelt out with few calls, because V8
// inlines only so much into one function.

import { blockBytes } from "./arena.ts";
import * as layout from "./layout.ts";
import { slotBytes } from "./slot.ts";

const {
  COUNT,
  DIRECTORY,
  END,
  HAS_SLOT,
  HEAD_BYTES,
  HEAD_LENGTH_MASK,
  HEAD_SHIFT,
  LENGTH,
  MAX_ENTRIES,
  START_MASK,
  START_SHIFT,
  VALUE_BYTES,
  WORD_BYTES,
} = layout;

const CACHE_LINE_BYTES = 64;
const MAX_PREFETCH_BYTES = 1536;
/** Takes what `prefetch` reads, so that the reads are not optimized away. */
const sink = new Int32Array(1);

/** Touches each cache line of `view[from, to)`, so that the misses overlap instead of queueing. */
export function prefetch(view: DataView, from: number, to: number): void {
  const end = Math.min(to, from + MAX_PREFETCH_BYTES, view.byteLength);
  let bits = 0;
  let line = from;
  for (; line + 3 * CACHE_LINE_BYTES < end; line += 4 * CACHE_LINE_BYTES) {
    bits |= view.getUint8(line) | view.getUint8(line + CACHE_LINE_BYTES) |
      view.getUint8(line + 2 * CACHE_LINE_BYTES) | view.getUint8(line + 3 * CACHE_LINE_BYTES);
  }
  for (; line < end; line += CACHE_LINE_BYTES) bits |= view.getUint8(line);
  sink[0] = bits;
}

/**
 * Prefetches a node that has `keys` keys. Its own header would tell its size only after the first
 * miss, so the size of a leaf is guessed from the suffix that is looked for.
 */
export function prefetchNode(view: DataView, at: number, keys: number, suffixBytes: number): void {
  if (keys > MAX_ENTRIES) {
    // A branch. Its first links are in the next two lines.
    const last = view.byteLength - 1;
    sink[0] = view.getUint8(Math.min(at + CACHE_LINE_BYTES, last)) |
      view.getUint8(Math.min(at + 2 * CACHE_LINE_BYTES, last));
    return;
  }
  const size = keys * (WORD_BYTES + suffixBytes - HEAD_BYTES + VALUE_BYTES);
  prefetch(view, at, at + size + 2 * CACHE_LINE_BYTES);
}

/** Returns the head of the suffix `bytes[start, end)`. */
export function headOf(bytes: Uint8Array, start: number, end: number): number {
  if (end - start >= HEAD_BYTES) return (bytes[start] << 10) | (bytes[start + 1] << 2) | 2;
  return start < end ? (bytes[start] << 10) | 1 : 0;
}

/** Returns how many bytes of suffix a directory word holds. */
function headLength(word: number): number {
  return (word >>> HEAD_SHIFT) & HEAD_LENGTH_MASK;
}

/** Returns an entry's directory word. */
export function wordAt(view: DataView, at: number, index: number): number {
  return view.getInt32(at + DIRECTORY + index * WORD_BYTES, true);
}

/** Returns the distance from the top of the block to the entry that has this word. */
export function startIn(word: number): number {
  return (word >> START_SHIFT) & START_MASK;
}

/** Returns the bytes that the entries before `index` take. `index` may be the count. */
export function startOf(view: DataView, at: number, index: number): number {
  if (index >= view.getUint16(at + COUNT, true)) return view.getInt32(at + LENGTH, true);
  return (view.getInt32(at + DIRECTORY + index * WORD_BYTES, true) >> START_SHIFT) & START_MASK;
}

/** Returns where the leaf's block ends. */
export function topOf(view: DataView, at: number): number {
  return at + blockBytes(view, at);
}

/** Returns the bytes that the header and the directory take. */
export function directoryBytes(count: number): number {
  return DIRECTORY + count * WORD_BYTES;
}

/** Returns where the value is of the entry that has this word. */
export function valueOffset(top: number, word: number): number {
  return top - ((word >> START_SHIFT) & START_MASK) - VALUE_BYTES;
}

/** Returns where the tail ends of the entry that has this word. */
export function tailEnd(view: DataView, top: number, word: number): number {
  const value = valueOffset(top, word);
  return (word & HAS_SLOT) === 0 ? value : value - slotBytes(view, value);
}

/** Returns the first byte of an entry's suffix, or `END`. */
export function firstSymbol(view: DataView, at: number, index: number): number {
  const word = wordAt(view, at, index);
  return headLength(word) === 0 ? END : word >>> 24;
}

/** `copySuffix` may write this many bytes past the suffix. */
export const OVERRUN_BYTES = 3;

/**
 * Copies to `target` at `offset` the suffix that has this directory word and the tail
 * `view[tail, end)`, and returns the offset after it.
 */
export function copySuffix(
  view: DataView,
  word: number,
  tail: number,
  end: number,
  target: Uint8Array,
  offset: number,
): number {
  target[offset] = word >>> 24;
  target[offset + 1] = word >>> 16;
  offset += (word >>> HEAD_SHIFT) & HEAD_LENGTH_MASK;
  for (let from = tail, to = offset; from < end; from += 4, to += 4) {
    const four = view.getInt32(from, true);
    target[to] = four;
    target[to + 1] = four >> 8;
    target[to + 2] = four >> 16;
    target[to + 3] = four >> 24;
  }
  return offset + end - tail;
}

/** Does the same for the entry at `index`. */
export function readSuffix(
  view: DataView,
  at: number,
  index: number,
  target: Uint8Array,
  offset: number,
): number {
  const top = topOf(view, at);
  const word = wordAt(view, at, index);
  const tail = top - startOf(view, at, index + 1);
  return copySuffix(view, word, tail, tailEnd(view, top, word), target, offset);
}

/** Returns the index of the suffix `bytes[start, end)`, or the complement of where it would go. */
export function search(
  view: DataView,
  at: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const head = headOf(bytes, start, end);
  const count = view.getUint16(at + COUNT, true);
  const directory = at + DIRECTORY;
  // Finds the first head that is not less, by arithmetic: a branch here is mispredicted half the
  // time.
  let low = 0;
  for (let span = count + 1; span > 1; span -= span >> 1) {
    const word = view.getInt32(directory + (low + (span >> 1) - 1) * WORD_BYTES, true);
    low += (span >> 1) & (((word >>> HEAD_SHIFT) - head) >> 31);
  }
  // Mostly that entry decides. If more have the same head, a binary search goes on among them.
  const top = at + blockBytes(view, at);
  for (let high = count, index = low; low < high; index = (low + high) >> 1) {
    const word = view.getInt32(directory + index * WORD_BYTES, true);
    let order = (word >>> HEAD_SHIFT) - head;
    if (order === 0) {
      const tail = top - startOf(view, at, index + 1);
      const rest = start + (head & HEAD_LENGTH_MASK);
      order = compareRun(view, tail, tailEnd(view, top, word), bytes, rest, end);
      if (order === 0) return index;
    }
    if (order < 0) low = index + 1;
    else high = index;
  }
  return ~low;
}

/** Returns four bytes as a little-endian number. */
export function fourAt(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/** Compares `view[from, to)` with `bytes[start, end)`. */
export function compareRun(
  view: DataView,
  from: number,
  to: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const shorter = Math.min(to - from, end - start);
  let i = 0;
  while (i + 4 <= shorter && view.getInt32(from + i, true) === fourAt(bytes, start + i)) i += 4;
  for (; i < shorter; i++) {
    const order = view.getUint8(from + i) - bytes[start + i];
    if (order !== 0) return order;
  }
  return (to - from) - (end - start);
}

/** Returns how many entries are before the suffix `bytes[start, end)`. */
export function countBefore(
  view: DataView,
  at: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const index = search(view, at, bytes, start, end);
  return index < 0 ? ~index : index;
}
