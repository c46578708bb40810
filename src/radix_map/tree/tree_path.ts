import { type Arena, blockBytes, copyRun, ROOT, SIZE } from "./arena.ts";
import {
  branchBytes,
  childAt,
  createBranch,
  divideChild,
  fitBranch,
  joinChildren,
  keysUnder,
  matchPrefix,
  reserveChild,
  route,
  separatorAfter,
  setChild,
  shiftPrefix,
} from "./branch.ts";
import type { CopyOnWrite } from "./copy_on_write.ts";
import * as layout from "./layout.ts";
import { firstSymbol, prefetchNode } from "./leaf.ts";
import {
  copyEntries,
  createLeaf,
  fitLeaf,
  roomIn,
  sharedLength,
  splitLeaf,
  withoutPrefix,
  withPrefix,
} from "./leaf_edit.ts";
import { countOf, isLeaf, isUnloaded, kindOf, lengthOf, symbolAt } from "./node.ts";

const {
  KIND,
  LEAF,
  LENGTH,
  LINK_BYTES,
  LINK_KEYS,
  MAX_ENTRIES,
  MAX_ENTRY_BYTES,
  PREFIX,
  UNLOADED,
} = layout;

/** A leaf looks for a neighbour to merge with once it is down to this share of its limits. */
const SPARSE = 1 / 4;
/** Merging fills a leaf to this share of its limits at most, so that it does not split again. */
const MERGED = 2 / 3;
/** A leaf moves to a smaller block once it has this many unused bytes, and a fifth is unused. */
const MIN_SHRINK_BYTES = 96;

function isUnder(share: number, count: number, length: number): boolean {
  return count <= MAX_ENTRIES * share && length <= MAX_ENTRY_BYTES * share;
}

/**
 * The way from the root to the node that a write is about, and the changes to the tree's shape
 * along it. No snapshot shares a node on the path, and no page counts as holding one.
 */
export class TreePath {
  /** The node at the end of the path. */
  node = 0;
  /** Where in the key's array that node's prefix or suffixes begin. */
  position = 0;
  readonly #arena: Arena;
  readonly #state: Int32Array;
  readonly #copyOnWrite: CopyOnWrite;
  /** The branches above `node`, from the root down, and where in each is the link taken. */
  readonly #branches: number[] = [];
  readonly #links: number[] = [];
  #level = 0;

  constructor(arena: Arena, copyOnWrite: CopyOnWrite) {
    this.#arena = arena;
    this.#state = arena.memory.state;
    this.#copyOnWrite = copyOnWrite;
  }

  /** Follows a key. Returns true at its leaf, or false at a branch whose prefix it lacks. */
  descend(bytes: Uint8Array, start: number, end: number): boolean {
    const arena = this.#arena;
    const mayBeShared = this.#copyOnWrite.isActive;
    const { pager } = arena;
    let node = this.#state[ROOT];
    let position = start;
    let level = 0;
    let atLeaf: boolean;
    for (let keys = MAX_ENTRIES + 1;;) {
      if (mayBeShared && this.#copyOnWrite.isShared(node)) {
        this.#level = level;
        node = this.#replace(this.#copyOnWrite.unshare(node));
      }
      const view = arena.viewOf(node);
      const at = arena.offsetOf(node);
      prefetchNode(view, at, keys, end - position);
      const kind = view.getUint8(at + KIND);
      if (kind === UNLOADED) {
        pager!.load(node);
        continue;
      }
      pager?.table.forget(node);
      atLeaf = kind === LEAF;
      const link = atLeaf ? 0 : route(view, at, bytes, position, end);
      if (link === 0) break;
      position += view.getInt32(at + LENGTH, true);
      this.#branches[level] = node;
      this.#links[level++] = link - at;
      node = view.getInt32(link, true);
      keys = view.getInt32(link + LINK_KEYS, true);
    }
    this.node = node;
    this.position = position;
    this.#level = level;
    return atLeaf;
  }

  get isAtRoot(): boolean {
    return this.#level === 0;
  }

  /** The lowest byte that is past the node's range, or 256. */
  nextSeparator(): number {
    if (this.#level === 0) return 256;
    const parent = this.#parent;
    return separatorAfter(this.#arena.viewOf(parent), this.#arena.offsetOf(parent), this.#index);
  }

  /** Records that the leaf gained or lost keys. */
  countKeys(change: number): void {
    for (let level = 0; level < this.#level; level++) {
      const branch = this.#branches[level];
      const view = this.#arena.viewOf(branch);
      const keys = this.#arena.offsetOf(branch) + this.#links[level] + LINK_KEYS;
      view.setInt32(keys, view.getInt32(keys, true) + change, true);
    }
    this.#state[SIZE] += change;
  }

  /**
   * Takes one step towards a leaf with room for the key, from a full leaf or a branch whose prefix
   * the key lacks. The caller then descends again; a few steps always suffice.
   */
  makeRoom(bytes: Uint8Array, end: number): void {
    const { node, position } = this;
    const arena = this.#arena;
    const view = arena.viewOf(node);
    const at = arena.offsetOf(node);
    const atLeaf = kindOf(view, at) === LEAF;
    const shared = (atLeaf ? sharedLength : matchPrefix)(view, at, bytes, position, end);
    if (shared > 0 || this.#level === 0) return this.addParent(bytes, shared);
    const first = atLeaf ? firstSymbol(view, at, 0) : view.getUint8(at + PREFIX);
    if (atLeaf && first !== firstSymbol(view, at, countOf(view, at) - 1)) this.#split();
    else this.#addSibling(first, symbolAt(bytes, position, end));
  }

  /** After the leaf lost bytes: merges and shrinks nodes, from the leaf up. */
  tidy(): void {
    const arena = this.#arena;
    while (this.#level > 0 && this.#isSparse()) {
      if (this.#mergeWithNeighbour()) continue;
      if (!this.#absorbParent()) break;
    }
    const view = arena.viewOf(this.node);
    const at = arena.offsetOf(this.node);
    if (kindOf(view, at) !== LEAF) return;
    const room = roomIn(view, at);
    if (room >= MIN_SHRINK_BYTES && room * 5 >= blockBytes(view, at)) fitLeaf(arena, this.node, 0);
  }

  get #parent(): number {
    return this.#branches[this.#level - 1];
  }

  get #index(): number {
    const prefixBytes = lengthOf(
      this.#arena.viewOf(this.#parent),
      this.#arena.offsetOf(this.#parent),
    );
    return (this.#links[this.#level - 1] - PREFIX - prefixBytes) / LINK_BYTES;
  }

  /** How many keys are under the node. */
  get #keys(): number {
    if (this.#level === 0) return this.#state[SIZE];
    const parent = this.#parent;
    return keysUnder(this.#arena.viewOf(parent), this.#arena.offsetOf(parent), this.#index);
  }

  /** Puts `node` at the end of the path, in place of what was there. */
  #replace(node: number): number {
    if (this.#level === 0) this.#state[ROOT] = node;
    else {
      const parent = this.#parent;
      setChild(this.#arena.viewOf(parent), this.#arena.offsetOf(parent), this.#index, node);
    }
    return this.node = node;
  }

  /** Moves the node's first `length` bytes, which the key has too, to a new branch above it. */
  addParent(bytes: Uint8Array, length: number): void {
    const { node, position } = this;
    const arena = this.#arena;
    const strip = length > 0 && isLeaf(arena, node);
    const child = strip ? withoutPrefix(arena, node, length) : node;
    this.#replace(createBranch(arena, bytes, position, position + length, child, this.#keys));
    if (strip) {
      arena.free(node);
      fitLeaf(arena, child, 0);
    } else if (length > 0) shiftPrefix(arena, node, -length);
  }

  /**
   * Gives an empty leaf the range on `symbol`'s side of the node, whose keys start with `first`.
   */
  #addSibling(first: number, symbol: number): void {
    if (symbol >= first) return this.divideAt(first + 1);
    const arena = this.#arena;
    reserveChild(arena, this.#parent);
    const leaf = createLeaf(arena, 0, 0);
    divideChild(arena, this.#parent, this.#index, first, leaf, this.node, this.#keys);
  }

  /** Gives an empty leaf the part of the node's range from `separator` on, where it has no key. */
  divideAt(separator: number): void {
    const arena = this.#arena;
    reserveChild(arena, this.#parent);
    const leaf = createLeaf(arena, 0, 0);
    divideChild(arena, this.#parent, this.#index, separator, this.node, leaf, 0);
  }

  /** Splits the leaf where the first byte changes, as near the middle as can be. */
  #split(): void {
    const arena = this.#arena;
    const leaf = this.node;
    reserveChild(arena, this.#parent);
    const view = arena.viewOf(leaf);
    const at = arena.offsetOf(leaf);
    const count = countOf(view, at);
    let cut = 0;
    for (let index = 1; index < count - cut; index++) {
      if (firstSymbol(view, at, index) !== firstSymbol(view, at, index - 1)) cut = index;
    }
    const separator = firstSymbol(view, at, cut);
    const right = splitLeaf(arena, leaf, cut);
    divideChild(arena, this.#parent, this.#index, separator, leaf, right, count - cut);
    fitLeaf(arena, leaf, 0);
  }

  /** Whether the node is a nearly empty leaf or an only child. */
  #isSparse(): boolean {
    const arena = this.#arena;
    const view = arena.viewOf(this.node);
    const at = arena.offsetOf(this.node);
    if (kindOf(view, at) === LEAF && isUnder(SPARSE, countOf(view, at), lengthOf(view, at))) {
      return true;
    }
    return countOf(arena.viewOf(this.#parent), arena.offsetOf(this.#parent)) === 1;
  }

  #mergeWithNeighbour(): boolean {
    return isLeaf(this.#arena, this.node) &&
      (this.#mergeWith(this.#index - 1) || this.#mergeWith(this.#index + 1));
  }

  /** Joins the leaf and its parent's child at `otherIndex`, if one node can hold both. */
  #mergeWith(otherIndex: number): boolean {
    const arena = this.#arena;
    const leaf = this.node;
    const parent = this.#parent;
    const parentView = arena.viewOf(parent);
    const parentAt = arena.offsetOf(parent);
    if (otherIndex < 0 || otherIndex === countOf(parentView, parentAt)) return false;
    const other = childAt(parentView, parentAt, otherIndex);
    // Tidying reads no page, so it cannot fail halfway through a write.
    if (isUnloaded(arena, other)) return false;
    const count = countOf(arena.viewOf(leaf), arena.offsetOf(leaf));
    if (count > 0) {
      const view = arena.viewOf(other);
      const at = arena.offsetOf(other);
      const length = lengthOf(arena.viewOf(leaf), arena.offsetOf(leaf)) + lengthOf(view, at);
      if (kindOf(view, at) !== LEAF || !isUnder(MERGED, count + countOf(view, at), length)) {
        return false;
      }
      copyEntries(arena, other, 0, leaf, otherIndex < this.#index ? 0 : count);
    }
    if (otherIndex < this.#index) this.#links[this.#level - 1] -= LINK_BYTES;
    joinChildren(arena, parent, this.#index, count > 0 ? leaf : other);
    this.#copyOnWrite.releaseLeaf(count > 0 ? other : leaf);
    if (count === 0) this.#replace(this.#copyOnWrite.unshare(other));
    arena.pager?.table.forget(this.node);
    const view = arena.viewOf(parent);
    const at = arena.offsetOf(parent);
    if (branchBytes(view, at) * 3 < blockBytes(view, at) * 2) fitBranch(arena, parent);
    return true;
  }

  /** Takes the place and the prefix of a parent that has no other child, if there is room. */
  #absorbParent(): boolean {
    const arena = this.#arena;
    const parent = this.#parent;
    if (countOf(arena.viewOf(parent), arena.offsetOf(parent)) > 1) return false;
    const length = lengthOf(arena.viewOf(parent), arena.offsetOf(parent));
    let node = this.node;
    if (isLeaf(arena, node)) {
      const count = countOf(arena.viewOf(node), arena.offsetOf(node));
      const grown = lengthOf(arena.viewOf(node), arena.offsetOf(node)) + count * length;
      if (count > 1 && !isUnder(MERGED, count, grown)) return false;
      const prefix = arena.offsetOf(parent) + PREFIX;
      node = withPrefix(arena, node, arena.bytesOf(parent), prefix, prefix + length);
      arena.free(this.node);
    } else {
      shiftPrefix(arena, node, length);
      const from = arena.offsetOf(parent) + PREFIX;
      const to = arena.offsetOf(node) + PREFIX;
      copyRun(arena.bytesOf(parent), from, arena.bytesOf(node), to, length);
    }
    this.#level--;
    this.#replace(node);
    arena.free(parent);
    return true;
  }
}
