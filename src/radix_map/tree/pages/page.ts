// A saved tree has one page for each node. All numbers are little-endian.
//
//   leaf       | the node from its kind to the end of its directory | its entries |
//   branch     | the node from its kind to its last link, with 0 for each id | a reference a child |
//   reference  | offset: 40 bits | length: 24 bits | checksum: u32 | bytes under it / 8: u32 |
//
// A page's checksum is in the reference to it. So a root's reference vouches for the whole tree,
// and a page that is sound but from another time or file fails like a damaged one.

import type { Slice } from "../../../internal/mod.ts";
import * as layout from "../layout.ts";
import { directoryBytes } from "../leaf.ts";

const { BRANCH, COUNT, KIND, LEAF, LENGTH, LINK_BYTES, PREFIX } = layout;

/** Changes whenever the layout of a page or a node does. */
export const PAGE_VERSION: number = 4;
/** The size of a reference. */
export const REFERENCE_BYTES: number = 16;

const OFFSET_HIGH = 4;
/** The length shares a word with the offset's highest byte. */
const LENGTH_SHIFT = 8;
const CHECKSUM = 8;
const TREE_UNITS = 12;
const UNIT_BYTES = 8;

/** Where pages are read from. */
export interface PageSource {
  /** The page, valid until the next call, or `undefined` if it is damaged or cannot be read. */
  read(offset: number, length: number, checksum: number): Slice | undefined;
}

/** Where pages are written to, one after another. */
export interface PageSink {
  /** The offset that the next page gets. */
  readonly offset: number;
  /** Whether the writer should pause, so that the pages so far can be stored. */
  readonly isFull: boolean;
  /** Starts a page. The caller fills the slice, then calls `endPage`. */
  beginPage(length: number): Slice;
  /** Returns the page's checksum. */
  endPage(): number;
}

/** What leads to a saved tree. */
export interface SavedTree {
  /** The reference to the root's page. */
  readonly root: Uint8Array;
  /** The count of keys. */
  readonly size: number;
}

/** Returns a view of exactly these bytes. */
export function viewOfBytes(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Returns the length of the page that a reference leads to, or 0 if it leads to none. */
export function pageLength(view: DataView, at: number): number {
  return view.getUint32(at + OFFSET_HIGH, true) >>> LENGTH_SHIFT;
}

/** Returns about how many bytes a page and all pages under it take. */
export function treeBytes(view: DataView, at: number): number {
  return view.getUint32(at + TREE_UNITS, true) * UNIT_BYTES;
}

/** Returns about how many bytes the pages of a tree take. */
export function savedBytes({ root }: SavedTree): number {
  return treeBytes(viewOfBytes(root), 0);
}

/** Makes a reference lead to no page. */
export function clearReference(view: DataView, at: number): void {
  view.setUint32(at + OFFSET_HIGH, 0, true);
}

/** Copies a reference. */
export function copyReference(source: DataView, from: number, target: DataView, to: number): void {
  for (let i = 0; i < REFERENCE_BYTES; i += 4) target.setInt32(to + i, source.getInt32(from + i));
}

/** Ends the sink's page of `length` bytes, and writes the reference to it. */
export function endPage(
  sink: PageSink,
  length: number,
  bytesBelow: number,
  view: DataView,
  at: number,
): void {
  const { offset } = sink;
  view.setUint32(at, offset >>> 0, true);
  view.setUint32(at + OFFSET_HIGH, (length << LENGTH_SHIFT) | Math.floor(offset / 2 ** 32), true);
  view.setUint32(at + CHECKSUM, sink.endPage(), true);
  view.setUint32(at + TREE_UNITS, Math.round((length + bytesBelow) / UNIT_BYTES), true);
}

/** Returns the page that a reference leads to, or `undefined` if it is not to be had. */
export function readPage(source: PageSource, view: DataView, at: number): Slice | undefined {
  const offset = view.getUint32(at, true) + view.getUint8(at + OFFSET_HIGH) * 2 ** 32;
  const page = source.read(offset, pageLength(view, at), view.getUint32(at + CHECKSUM, true));
  return page !== undefined && isWellFormed(page) ? page : undefined;
}

/** Whether the page holds a leaf. */
export function isLeafPage({ bytes, start }: Slice): boolean {
  return bytes[start] === LEAF;
}

/** Returns the count of entries or children in a page. */
export function countIn({ bytes, start }: Slice): number {
  const at = start - KIND + COUNT;
  return bytes[at] | (bytes[at + 1] << 8);
}

/** Whether the page is as long as its header says. Only the checksum vouches for the rest. */
function isWellFormed(page: Slice): boolean {
  const { bytes, start, end } = page;
  const at = start - KIND + LENGTH;
  const length = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  const count = countIn(page);
  const rest = end - start + KIND - length;
  if (bytes[start] === LEAF) return rest === directoryBytes(count);
  return bytes[start] === BRANCH && rest === PREFIX + count * (LINK_BYTES + REFERENCE_BYTES);
}
