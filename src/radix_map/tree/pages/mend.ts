// Gives the unloaded nodes of a tree their keys from elsewhere, when their pages are lost.

import { type Arena, blockBytes, copyRun } from "../arena.ts";
import { addKeys, childAt, keysBefore, keysUnder, route, setChild } from "../branch.ts";
import type { ColumnTree } from "../column_tree.ts";
import * as layout from "../layout.ts";
import { countOf, isLeaf, isUnloaded, kindOf, lengthOf } from "../node.ts";
import type { Column } from "../slot.ts";
import type { TreeReader } from "../tree_reader.ts";

const { BRANCH, KIND, LINK_KEYS } = layout;

/** Where a key's way through the loaded branches ends. */
interface Stop {
  readonly node: number;
  /** How many bytes of the key the branches above have taken. */
  readonly depth: number;
  /** How many keys the tree counts under the node. */
  readonly keys: number;
}

/**
 * Loads every node of `tree` from `truth`, which has the right keys wherever the tree is not
 * loaded, or if it `isPartial`, some of them. The keys of each node are gathered in `spare`, an
 * empty tree.
 */
export function mendTree(
  tree: TreeReader,
  truth: TreeReader,
  spare: ColumnTree,
  columns: readonly Column[],
  isPartial: boolean,
): void {
  function finish(stop: Stop | undefined): void {
    if (stop === undefined) return;
    if (spare.size > stop.keys || (spare.size < stop.keys && !isPartial)) {
      throw new Error(
        `Cannot mend the tree: it counts ${stop.keys} keys in place of ${spare.size}`,
      );
    }
    graft(spare, tree.arena, stop.node);
    spare.clear();
  }
  let current: Stop | undefined;
  for (const cursor = truth.cursor(undefined, undefined, false); cursor.next();) {
    const { key, keyLength, high, low, slot } = cursor;
    const stop = follow(tree, key, keyLength);
    if (!isUnloaded(tree.arena, stop.node)) continue;
    if (stop.node !== current?.node) finish(current);
    current = stop;
    spare.put(key, stop.depth, keyLength, high, low);
    for (const column of columns) {
      if (truth.isZeroAt(column, slot)) continue;
      const [columnHigh, columnLow] = [truth.highAt(column, slot), truth.lowAt(column, slot)];
      spare.setColumn(column, key, stop.depth, keyLength, columnHigh, columnLow);
    }
  }
  finish(current);
  // What is still not loaded has no keys.
  for (const stop of unloadedNodes(tree)) finish(stop);
}

/** Counts the keys under every link anew, and returns those of the whole tree, which is loaded. */
export function recount({ arena, root }: TreeReader): number {
  const keysOf = (node: number): number => {
    const [view, at] = [arena.viewOf(node), arena.offsetOf(node)];
    return isLeaf(arena, node) ? countOf(view, at) : keysBefore(view, at, countOf(view, at));
  };
  const links: [branch: number, index: number, child: number][] = [];
  for (const pending = [root]; pending.length > 0;) {
    const node = pending.pop()!;
    const [view, at] = [arena.viewOf(node), arena.offsetOf(node)];
    for (let i = 0; kindOf(view, at) === BRANCH && i < countOf(view, at); i++) {
      links.push([node, i, childAt(view, at, i)]);
      pending.push(childAt(view, at, i));
    }
  }
  // In reverse, a node's own links come before the link to it.
  for (const [branch, index, child] of links.reverse()) {
    const [view, at] = [arena.viewOf(branch), arena.offsetOf(branch)];
    addKeys(view, at, index, keysOf(child) - keysUnder(view, at, index));
  }
  return keysOf(root);
}

function follow({ arena, root, size }: TreeReader, key: Uint8Array, keyLength: number): Stop {
  for (let node = root, depth = 0, keys = size;;) {
    const view = arena.viewOf(node);
    const at = arena.offsetOf(node);
    const link = kindOf(view, at) === BRANCH ? route(view, at, key, depth, keyLength) : 0;
    if (link === 0) return { node, depth, keys };
    depth += lengthOf(view, at);
    node = view.getInt32(link, true);
    keys = view.getInt32(link + LINK_KEYS, true);
  }
}

function* unloadedNodes({ arena, root, size }: TreeReader): Generator<Stop> {
  for (const pending = [{ node: root, depth: 0, keys: size }]; pending.length > 0;) {
    const stop = pending.pop()!;
    if (isUnloaded(arena, stop.node)) yield stop;
    const view = arena.viewOf(stop.node);
    const at = arena.offsetOf(stop.node);
    if (kindOf(view, at) !== BRANCH) continue;
    const depth = stop.depth + lengthOf(view, at);
    for (let i = 0; i < countOf(view, at); i++) {
      pending.push({ node: childAt(view, at, i), depth, keys: keysUnder(view, at, i) });
    }
  }
}

/** Copies all nodes of `source` into `arena`, with the root as the unloaded node `top`. */
function graft(source: TreeReader, arena: Arena, top: number): void {
  for (const pending = [[source.root, top]]; pending.length > 0;) {
    const [original, node] = pending.pop()!;
    const view = source.arena.viewOf(original);
    const from = source.arena.offsetOf(original);
    const size = blockBytes(view, from);
    arena.giveBlock(node, size);
    const at = arena.offsetOf(node);
    copyRun(
      source.arena.bytesOf(original),
      from + KIND,
      arena.bytesOf(node),
      at + KIND,
      size - KIND,
    );
    if (kindOf(view, from) !== BRANCH) continue;
    const first = arena.allocateBlockless(countOf(view, from));
    for (let i = 0; i < countOf(view, from); i++) {
      setChild(arena.viewOf(node), at, i, first + i);
      pending.push([childAt(view, from, i), first + i]);
    }
  }
}
