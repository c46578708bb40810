// Copies the whole keys of a leaf's entries, a word at a time.

import * as layout from "./layout.ts";
import { startOf, topOf, valueOffset, wordAt } from "./leaf.ts";

const { HAS_SLOT, HEAD_BYTES, HEAD_LENGTH_MASK, HEAD_SHIFT } = layout;

/** Copying a key may write this far past its end. */
const OVERRUN_BYTES = 8;

/** Where keys are copied to, one after another. */
export interface KeySink {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  /** Where the next key goes. */
  readonly offset: number;
  hasRoom(byteCount: number): boolean;
  /** Takes the bytes from `offset` to `end` as a key. */
  take(end: number): void;
}

/** The entries of a leaf from `index` on, in steps of 1 or -1. */
export interface LeafEntries {
  readonly view: DataView;
  readonly at: number;
  readonly index: number;
  readonly step: number;
  readonly count: number;
}

/**
 * Gives `sink` the entries' keys less their first `skippedBytes`, which they all have. They start
 * with `prefix[0, depth)`. It stops at an entry that has a slot, or when the sink is full.
 */
export function copyKeys(
  { view, at, index, step, count }: LeafEntries,
  prefix: Uint8Array,
  depth: number,
  skippedBytes: number,
  sink: KeySink,
): void {
  const { bytes, view: target, offset: first } = sink;
  const top = topOf(view, at);
  const prefixBytes = Math.max(depth - skippedBytes, 0);
  if (!sink.hasRoom(prefixBytes)) return;
  for (let i = 0; i < prefixBytes; i++) bytes[first + i] = prefix[skippedBytes + i];
  for (let place = 0; place < count; place++) {
    const word = wordAt(view, at, index + place * step);
    const tail = top - startOf(view, at, index + place * step + 1);
    const tailBytes = valueOffset(top, word) - tail;
    const neededBytes = prefixBytes + HEAD_BYTES + tailBytes + OVERRUN_BYTES;
    if ((word & HAS_SLOT) !== 0 || !sink.hasRoom(neededBytes)) return;
    const start = sink.offset;
    for (let i = 0; i < prefixBytes; i += 4) {
      target.setInt32(start + i, target.getInt32(first + i, true), true);
    }
    // Big-endian, so that the word's first two bytes are the suffix's.
    target.setInt32(start + prefixBytes, word);
    const to = start + prefixBytes + ((word >>> HEAD_SHIFT) & HEAD_LENGTH_MASK);
    // The entry's value follows its tail, so this reads nothing outside the leaf.
    for (let i = 0; i < tailBytes; i += 8) {
      target.setInt32(to + i, view.getInt32(tail + i, true), true);
      target.setInt32(to + i + 4, view.getInt32(tail + i + 4, true), true);
    }
    let end = to + tailBytes;
    if (skippedBytes > depth) {
      bytes.copyWithin(start, start + skippedBytes - depth, end);
      end -= skippedBytes - depth;
    }
    sink.take(end);
  }
}
