// What branches and leaves have in common: the header in layout.ts.

import type { Arena } from "./arena.ts";
import * as layout from "./layout.ts";

const { COUNT, END, KIND, LEAF, LENGTH, UNLOADED } = layout;

/** Returns `LEAF`, `BRANCH` or `UNLOADED`. */
export function kindOf(view: DataView, at: number): number {
  return view.getUint8(at + KIND);
}

/** Whether the node with this id is a leaf. */
export function isLeaf(arena: Arena, node: number): boolean {
  return kindOf(arena.viewOf(node), arena.offsetOf(node)) === LEAF;
}

/** Whether the node with this id is still to be loaded from its page. */
export function isUnloaded(arena: Arena, node: number): boolean {
  return kindOf(arena.viewOf(node), arena.offsetOf(node)) === UNLOADED;
}

/** Returns the node, after loading it if need be. */
export function loaded(arena: Arena, node: number): number {
  if (isUnloaded(arena, node)) arena.pager!.load(node);
  return node;
}

/** Returns the node's count of children or entries. */
export function countOf(view: DataView, at: number): number {
  return view.getUint16(at + COUNT, true);
}

/** Returns the bytes of a branch's prefix or of a leaf's entries. */
export function lengthOf(view: DataView, at: number): number {
  return view.getUint32(at + LENGTH, true);
}

/** Sets what `countOf` and `lengthOf` return. */
export function setExtent(view: DataView, at: number, count: number, length: number): void {
  view.setUint16(at + COUNT, count, true);
  view.setInt32(at + LENGTH, length, true);
}

/** Allocates a node of `size` bytes, with a count and a length of 0. */
export function createNode(arena: Arena, kind: number, size: number): number {
  const node = arena.allocate(size);
  const view = arena.viewOf(node);
  view.setUint8(arena.offsetOf(node) + KIND, kind);
  setExtent(view, arena.offsetOf(node), 0, 0);
  return node;
}

/** Returns the key's byte at `position`, or `END`. */
export function symbolAt(bytes: Uint8Array, position: number, end: number): number {
  return position < end ? bytes[position] : END;
}
