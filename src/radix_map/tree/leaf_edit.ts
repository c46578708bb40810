// Changes to a leaf, whose bytes are in layout.ts. The caller sees to it that no snapshot shares
// the leaf and that the result is within a leaf's limits.

import { type Arena, blockBytes, copyRun, copyWords } from "./arena.ts";
import * as layout from "./layout.ts";
import {
  directoryBytes,
  fourAt,
  headOf,
  OVERRUN_BYTES,
  readSuffix,
  startIn,
  startOf,
  tailEnd,
  topOf,
  valueOffset,
  wordAt,
} from "./leaf.ts";
import { countOf, createNode, lengthOf, setExtent } from "./node.ts";
import type { SlotDraft } from "./slot.ts";

const {
  COUNT,
  DIRECTORY,
  HAS_SLOT,
  HEAD_BYTES,
  HEAD_SHIFT,
  LEAF,
  LENGTH,
  MAX_ENTRIES,
  MAX_ENTRY_BYTES,
  MAX_TREE_KEY_BYTES,
  START_SHIFT,
  VALUE_BYTES,
  WORD_BYTES,
} = layout;

/** Holds one suffix at a time, for the length of a call. */
const suffix = new Uint8Array(MAX_TREE_KEY_BYTES + OVERRUN_BYTES);

function setWord(view: DataView, at: number, index: number, word: number): void {
  view.setInt32(at + DIRECTORY + index * WORD_BYTES, word, true);
}

/** Whether a leaf may have `count` entries that take `length` bytes. */
export function isWithinLimits(count: number, length: number): boolean {
  return count <= 1 || (count <= MAX_ENTRIES && length <= MAX_ENTRY_BYTES);
}

/** Returns the size of an entry with no slot. */
export function entryBytes(suffixLength: number): number {
  return Math.max(0, suffixLength - HEAD_BYTES) + VALUE_BYTES;
}

/** Creates an empty leaf with room for `count` entries that take `length` bytes. */
export function createLeaf(arena: Arena, count: number, length: number): number {
  return createNode(arena, LEAF, directoryBytes(count) + length);
}

/** Moves the leaf to the smallest block that holds it and `extra` bytes. */
export function fitLeaf(arena: Arena, leaf: number, extra: number): void {
  const view = arena.viewOf(leaf);
  const at = arena.offsetOf(leaf);
  const front = directoryBytes(countOf(view, at));
  const back = lengthOf(view, at);
  arena.resize(leaf, front + back + extra, front, back);
}

/** Returns the unused bytes in the leaf's block. */
export function roomIn(view: DataView, at: number): number {
  const directory = DIRECTORY + view.getUint16(at + COUNT, true) * WORD_BYTES;
  return blockBytes(view, at) - directory - view.getInt32(at + LENGTH, true);
}

function reserve(arena: Arena, leaf: number, extra: number): void {
  if (roomIn(arena.viewOf(leaf), arena.offsetOf(leaf)) < extra) fitLeaf(arena, leaf, extra);
}

/** Moves the entry bytes that lie more than `depth` under the top `distance` further down. */
function slide(arena: Arena, leaf: number, depth: number, distance: number): void {
  const view = arena.viewOf(leaf);
  const at = arena.offsetOf(leaf);
  const top = topOf(view, at);
  const bottom = top - lengthOf(view, at);
  if (bottom < top - depth) arena.bytesOf(leaf).copyWithin(bottom - distance, bottom, top - depth);
  arena.touch();
}

/** Adds the suffix `bytes[start, end)` at `index`, and returns where to write its value. */
export function insertEntry(
  arena: Arena,
  leaf: number,
  index: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const size = entryBytes(end - start);
  reserve(arena, leaf, size + WORD_BYTES);
  const view = arena.viewOf(leaf);
  const at = arena.offsetOf(leaf);
  const count = view.getUint16(at + COUNT, true);
  const length = view.getInt32(at + LENGTH, true);
  const top = topOf(view, at);
  const depth = startOf(view, at, index);
  if (index < count) arena.bytesOf(leaf).copyWithin(top - length - size, top - length, top - depth);
  const place = at + DIRECTORY + index * WORD_BYTES;
  for (let word = at + DIRECTORY + count * WORD_BYTES; word > place; word -= WORD_BYTES) {
    view.setInt32(word, (view.getInt32(word - WORD_BYTES, true) + (size << START_SHIFT)) | 0, true);
  }
  arena.touch();
  return writeEntry(view, at, index, depth, bytes, start, end);
}

/** Adds a suffix after all others, in a leaf that has the room. It returns the same. */
export function appendEntry(
  view: DataView,
  at: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  return writeEntry(view, at, countOf(view, at), lengthOf(view, at), bytes, start, end);
}

/** Fills the gap for an entry at `index`, which is `depth` under the top. */
function writeEntry(
  view: DataView,
  at: number,
  index: number,
  depth: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const size = entryBytes(end - start);
  setWord(view, at, index, (headOf(bytes, start, end) << HEAD_SHIFT) | (depth << START_SHIFT));
  view.setUint16(at + COUNT, view.getUint16(at + COUNT, true) + 1, true);
  view.setInt32(at + LENGTH, view.getInt32(at + LENGTH, true) + size, true);
  let from = start + HEAD_BYTES;
  let to = topOf(view, at) - depth - size;
  for (; from + 4 <= end; from += 4, to += 4) view.setInt32(to, fourAt(bytes, from), true);
  while (from < end) view.setUint8(to++, bytes[from++]);
  return to;
}

/** Removes the entry at `index`. */
export function removeEntry(arena: Arena, leaf: number, index: number): void {
  const view = arena.viewOf(leaf);
  const at = arena.offsetOf(leaf);
  const count = countOf(view, at) - 1;
  const depth = startOf(view, at, index + 1);
  const size = depth - startOf(view, at, index);
  slide(arena, leaf, depth, -size);
  for (let i = index; i < count; i++) {
    setWord(view, at, i, wordAt(view, at, i + 1) - (size << START_SHIFT));
  }
  setExtent(view, at, count, lengthOf(view, at) - size);
}

/** Returns the size of the slot of the entry at `index`, which is 0 if it has none. */
export function slotBytesAt(view: DataView, at: number, index: number): number {
  const top = topOf(view, at);
  const word = wordAt(view, at, index);
  return valueOffset(top, word) - tailEnd(view, top, word);
}

/** Gives an entry room for a slot of `size` bytes, and returns where that slot must end. */
function resizeSlot(arena: Arena, leaf: number, index: number, size: number): number {
  const oldSize = slotBytesAt(arena.viewOf(leaf), arena.offsetOf(leaf), index);
  const growth = size - oldSize;
  reserve(arena, leaf, growth);
  const view = arena.viewOf(leaf);
  const at = arena.offsetOf(leaf);
  const word = wordAt(view, at, index);
  if (growth !== 0) {
    const count = countOf(view, at);
    slide(arena, leaf, startIn(word) + VALUE_BYTES + oldSize, growth);
    setWord(view, at, index, size === 0 ? word & ~HAS_SLOT : word | HAS_SLOT);
    for (let i = index + 1; i < count; i++) {
      setWord(view, at, i, wordAt(view, at, i) + (growth << START_SHIFT));
    }
    setExtent(view, at, count, lengthOf(view, at) + growth);
  }
  return valueOffset(topOf(view, at), word);
}

/** Replaces the slot of the entry at `index`. */
export function writeSlot(arena: Arena, leaf: number, index: number, draft: SlotDraft): void {
  const end = resizeSlot(arena, leaf, index, draft.byteLength);
  draft.write(arena.viewOf(leaf), end);
}

/** Copies the entries of `source` from `first` on into `leaf`, before its entry at `index`. */
export function copyEntries(
  arena: Arena,
  source: number,
  first: number,
  leaf: number,
  index: number,
): void {
  const added = countOf(arena.viewOf(source), arena.offsetOf(source)) - first;
  const sourceLength = lengthOf(arena.viewOf(source), arena.offsetOf(source));
  const skipped = startOf(arena.viewOf(source), arena.offsetOf(source), first);
  const size = sourceLength - skipped;
  reserve(arena, leaf, size + added * WORD_BYTES);
  const sourceView = arena.viewOf(source);
  const sourceAt = arena.offsetOf(source);
  const view = arena.viewOf(leaf);
  const at = arena.offsetOf(leaf);
  const count = countOf(view, at);
  const depth = startOf(view, at, index);
  slide(arena, leaf, depth, size);
  for (let i = count - 1; i >= index; i--) {
    setWord(view, at, i + added, wordAt(view, at, i) + (size << START_SHIFT));
  }
  for (let i = 0; i < added; i++) {
    const word = wordAt(sourceView, sourceAt, first + i);
    setWord(view, at, index + i, word + ((depth - skipped) << START_SHIFT));
  }
  setExtent(view, at, count + added, lengthOf(view, at) + size);
  const from = topOf(sourceView, sourceAt) - sourceLength;
  copyWords(sourceView, from, view, topOf(view, at) - depth - size, size);
}

/** Moves the entries from `first` on to a new leaf, and returns it. */
export function splitLeaf(arena: Arena, leaf: number, first: number): number {
  const view = arena.viewOf(leaf);
  const at = arena.offsetOf(leaf);
  const kept = startOf(view, at, first);
  const right = createLeaf(arena, countOf(view, at) - first, lengthOf(view, at) - kept);
  copyEntries(arena, leaf, first, right, 0);
  setExtent(arena.viewOf(leaf), arena.offsetOf(leaf), first, kept);
  return right;
}

/** Returns how many bytes all the leaf's suffixes share with `bytes[start, end)`. */
export function sharedLength(
  view: DataView,
  at: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  let shared = end - start;
  // The first and the last suffix decide.
  for (let side = 0; side < 2; side++) {
    const index = side * (countOf(view, at) - 1);
    const limit = Math.min(shared, readSuffix(view, at, index, suffix, 0));
    for (shared = 0; shared < limit && suffix[shared] === bytes[start + shared];) shared++;
  }
  return shared;
}

/** Returns a copy of the leaf whose suffixes lack their first `length` bytes. */
export function withoutPrefix(arena: Arena, leaf: number, length: number): number {
  return rebuild(arena, leaf, 0, length);
}

/** Returns a copy of the leaf whose suffixes start with `bytes[start, end)`. */
export function withPrefix(
  arena: Arena,
  leaf: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  copyRun(bytes, start, suffix, 0, end - start);
  return rebuild(arena, leaf, end - start, 0);
}

/**
 * Reads each suffix into `suffix` at `readAt`, and gives the copy what is there from `keepFrom`.
 */
function rebuild(arena: Arena, leaf: number, readAt: number, keepFrom: number): number {
  const count = countOf(arena.viewOf(leaf), arena.offsetOf(leaf));
  const length = lengthOf(arena.viewOf(leaf), arena.offsetOf(leaf));
  // With room for the most that it can take, the copy never grows, so nothing moves meanwhile.
  const copy = createLeaf(arena, count, length + count * readAt);
  const view = arena.viewOf(leaf);
  const at = arena.offsetOf(leaf);
  const top = topOf(view, at);
  for (let index = 0; index < count; index++) {
    const end = readSuffix(view, at, index, suffix, readAt);
    const value = insertEntry(arena, copy, index, suffix, keepFrom, end);
    const size = slotBytesAt(view, at, index);
    const to = size === 0 ? value : resizeSlot(arena, copy, index, size) - size;
    const from = tailEnd(view, top, wordAt(view, at, index));
    copyWords(view, from, arena.viewOf(copy), to, size + VALUE_BYTES);
  }
  return copy;
}
