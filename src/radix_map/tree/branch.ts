// Reads and changes a branch, whose bytes are in layout.ts.

import { type Arena, blockBytes, copyRun } from "./arena.ts";
import * as layout from "./layout.ts";
import { fourAt } from "./leaf.ts";
import { countOf, createNode, lengthOf, setExtent } from "./node.ts";

const { BRANCH, LENGTH, LINK_BYTES, LINK_KEYS, PREFIX, RANKS, SEPARATORS, SEPARATOR_WORDS } =
  layout;

function countBits(word: number): number {
  word = (word - ((word >>> 1) & 0x55555555)) | 0;
  word = (word & 0x33333333) + ((word >>> 2) & 0x33333333);
  return Math.imul((word + (word >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

function separatorWord(view: DataView, at: number, word: number): number {
  return view.getInt32(at + SEPARATORS + word * 4, true);
}

function linkOffset(view: DataView, at: number, index: number): number {
  return at + PREFIX + lengthOf(view, at) + index * LINK_BYTES;
}

/** Returns the bytes that the branch uses. */
export function branchBytes(view: DataView, at: number): number {
  return PREFIX + lengthOf(view, at) + countOf(view, at) * LINK_BYTES;
}

/** Returns the index of the child that takes `symbol`, a byte or `END`. */
export function childIndex(view: DataView, at: number, symbol: number): number {
  if (symbol < 0) return 0;
  const word = symbol >> 5;
  const upToSymbol = separatorWord(view, at, word) << (31 - (symbol & 31));
  return view.getUint8(at + RANKS + word) + countBits(upToSymbol);
}

/** Returns the lowest byte of the child after that at `index`, or 256 if there is none. */
export function separatorAfter(view: DataView, at: number, index: number): number {
  if (index + 1 === countOf(view, at)) return 256;
  let word = SEPARATOR_WORDS - 1;
  while (view.getUint8(at + RANKS + word) > index) word--;
  let bits = separatorWord(view, at, word);
  for (let rank = view.getUint8(at + RANKS + word); rank < index; rank++) bits &= bits - 1;
  return word * 32 + 31 - Math.clz32(bits & -bits);
}

/** Returns where the link is that `bytes[start, end)` follows, or 0 if it lacks the prefix. */
export function route(
  view: DataView,
  at: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const length = view.getInt32(at + LENGTH, true);
  if (length > end - start) return 0;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    if (view.getInt32(at + PREFIX + i, true) !== fourAt(bytes, start + i)) return 0;
  }
  for (; i < length; i++) if (view.getUint8(at + PREFIX + i) !== bytes[start + i]) return 0;
  const links = at + PREFIX + length;
  if (start + length === end) return links;
  return links + childIndex(view, at, bytes[start + length]) * LINK_BYTES;
}

/** Returns the id of a child. */
export function childAt(view: DataView, at: number, index: number): number {
  return view.getInt32(linkOffset(view, at, index), true);
}

/** Sets the id of a child. */
export function setChild(view: DataView, at: number, index: number, child: number): void {
  view.setInt32(linkOffset(view, at, index), child, true);
}

/** Returns how many keys are under a child. */
export function keysUnder(view: DataView, at: number, index: number): number {
  return view.getInt32(linkOffset(view, at, index) + LINK_KEYS, true);
}

/** Returns how many keys are under the children before `index`. */
export function keysBefore(view: DataView, at: number, index: number): number {
  const first = linkOffset(view, at, 0) + LINK_KEYS;
  let keys = 0;
  for (let i = 0; i < index; i++) keys += view.getInt32(first + i * LINK_BYTES, true);
  return keys;
}

/** Changes how many keys are counted under a child. */
export function addKeys(view: DataView, at: number, index: number, change: number): void {
  const offset = linkOffset(view, at, index) + LINK_KEYS;
  view.setInt32(offset, view.getInt32(offset, true) + change, true);
}

/** Returns how many bytes of the branch's prefix `bytes[start, end)` starts with. */
export function matchPrefix(
  view: DataView,
  at: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const limit = Math.min(lengthOf(view, at), end - start);
  let matched = 0;
  while (matched < limit && view.getUint8(at + PREFIX + matched) === bytes[start + matched]) {
    matched++;
  }
  return matched;
}

/**
 * Returns 0 if the key starts with the prefix, else -1 or 1 as it is before or after the branch.
 */
export function compareToPrefix(
  view: DataView,
  at: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const matched = matchPrefix(view, at, bytes, start, end);
  if (matched === lengthOf(view, at)) return 0;
  if (start + matched === end) return -1;
  return bytes[start + matched] < view.getUint8(at + PREFIX + matched) ? -1 : 1;
}

/** Creates a branch with the prefix `bytes[start, end)` and one child, which has `keys` keys. */
export function createBranch(
  arena: Arena,
  bytes: Uint8Array,
  start: number,
  end: number,
  child: number,
  keys: number,
): number {
  const branch = createNode(arena, BRANCH, PREFIX + end - start + 2 * LINK_BYTES);
  const view = arena.viewOf(branch);
  const at = arena.offsetOf(branch);
  for (let offset = RANKS; offset < PREFIX; offset += 4) view.setInt32(at + offset, 0);
  setExtent(view, at, 1, end - start);
  copyRun(bytes, start, arena.bytesOf(branch), at + PREFIX, end - start);
  setChild(view, at, 0, child);
  view.setInt32(linkOffset(view, at, 0) + LINK_KEYS, keys, true);
  return branch;
}

/** Makes room for one more child, so that `divideChild` cannot fail. */
export function reserveChild(arena: Arena, branch: number): void {
  const view = arena.viewOf(branch);
  const at = arena.offsetOf(branch);
  const used = branchBytes(view, at);
  if (used + LINK_BYTES > blockBytes(view, at)) arena.resize(branch, used + LINK_BYTES, used, 0);
}

/**
 * Divides the range of the child at `index` between `left` and `right`, which takes the bytes from
 * `separator` on and `rightKeys` of the keys.
 */
export function divideChild(
  arena: Arena,
  branch: number,
  index: number,
  separator: number,
  left: number,
  right: number,
  rightKeys: number,
): void {
  const view = arena.viewOf(branch);
  const at = arena.offsetOf(branch);
  const gap = linkOffset(view, at, index + 1);
  arena.bytesOf(branch).copyWithin(gap + LINK_BYTES, gap, at + branchBytes(view, at));
  setChild(view, at, index, left);
  addKeys(view, at, index, -rightKeys);
  setChild(view, at, index + 1, right);
  view.setInt32(gap + LINK_KEYS, rightKeys, true);
  flipSeparator(view, at, separator, 1);
}

/** Gives the ranges and keys of the children at `index` and `index + 1` to `child`. */
export function joinChildren(arena: Arena, branch: number, index: number, child: number): void {
  const view = arena.viewOf(branch);
  const at = arena.offsetOf(branch);
  setChild(view, at, index, child);
  addKeys(view, at, index, keysUnder(view, at, index + 1));
  const gap = linkOffset(view, at, index + 1);
  arena.bytesOf(branch).copyWithin(gap, gap + LINK_BYTES, at + branchBytes(view, at));
  flipSeparator(view, at, separatorAfter(view, at, index), -1);
}

function flipSeparator(view: DataView, at: number, separator: number, change: number): void {
  const word = separator >> 5;
  const flipped = separatorWord(view, at, word) ^ (1 << (separator & 31));
  view.setInt32(at + SEPARATORS + word * 4, flipped, true);
  for (let later = word + 1; later < SEPARATOR_WORDS; later++) {
    view.setUint8(at + RANKS + later, view.getUint8(at + RANKS + later) + change);
  }
  setExtent(view, at, countOf(view, at) + change, lengthOf(view, at));
}

/** Adds `change` unset bytes to the front of the prefix, or if it is negative takes some off. */
export function shiftPrefix(arena: Arena, branch: number, change: number): void {
  const used = branchBytes(arena.viewOf(branch), arena.offsetOf(branch));
  if (change > 0) arena.resize(branch, used + change, used, 0);
  const view = arena.viewOf(branch);
  const at = arena.offsetOf(branch);
  const kept = at + PREFIX + Math.max(0, -change);
  arena.bytesOf(branch).copyWithin(kept + change, kept, at + used);
  setExtent(view, at, countOf(view, at), lengthOf(view, at) + change);
  if (change < 0) fitBranch(arena, branch);
}

/** Moves the branch to the smallest block that holds it. */
export function fitBranch(arena: Arena, branch: number): void {
  const used = branchBytes(arena.viewOf(branch), arena.offsetOf(branch));
  arena.resize(branch, used, used, 0);
}
