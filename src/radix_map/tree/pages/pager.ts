import type { Slice } from "../../../internal/mod.ts";
import { type Arena, blockBytes, copyRun } from "../arena.ts";
import { childAt } from "../branch.ts";
import * as layout from "../layout.ts";
import { directoryBytes } from "../leaf.ts";
import { countOf, isUnloaded, kindOf } from "../node.ts";
import {
  countIn,
  isLeafPage,
  type PageSource,
  readPage,
  REFERENCE_BYTES,
  viewOfBytes,
} from "./page.ts";
import { PageTable } from "./page_table.ts";

const { BRANCH, KIND, LINK_BYTES } = layout;

/**
 * Loads a tree's nodes from their pages, each when it is first needed.
 *
 * A node that is not loaded has an id and a reference, but no block. It gets its block under the
 * same id, so the tree and its snapshots load it once between them. Loading moves no other block,
 * so cursors and slots stay good. And every write loads its path, so the keys under an unloaded
 * node are still those that it was opened with.
 */
export class Pager {
  readonly table: PageTable = new PageTable();
  /** What the table's references lead into. */
  source: PageSource | undefined;
  /** Called when a page is not to be had. It must mend the tree, or throw. */
  onDamage: () => void = () => {};
  readonly #arena: Arena;

  constructor(arena: Arena) {
    this.#arena = arena;
  }

  /** Whether any node may still have to be loaded. */
  get hasUnloaded(): boolean {
    return this.#arena.blocklessCount > 0 && this.source !== undefined;
  }

  /** Returns an unloaded node for the root of a tree in `source`. */
  open(source: PageSource, root: Uint8Array): number {
    const node = this.#arena.allocateBlockless(1);
    this.source = source;
    this.table.setRun(node, root);
    return node;
  }

  /** Loads an unloaded node. A branch's children are unloaded in their turn. */
  load(node: number): void {
    const page = this.#read(node);
    if (page === undefined) return this.#mend(node);
    if (isLeafPage(page)) this.#loadLeaf(node, page);
    else this.#loadBranch(node, page);
  }

  /** Loads a node and all under it. */
  loadAll(root: number): void {
    const arena = this.#arena;
    for (const pending = [root]; pending.length > 0 && this.hasUnloaded;) {
      const node = pending.pop()!;
      if (isUnloaded(arena, node)) this.load(node);
      const view = arena.viewOf(node);
      const at = arena.offsetOf(node);
      if (kindOf(view, at) !== BRANCH) continue;
      for (let i = countOf(view, at) - 1; i >= 0; i--) pending.push(childAt(view, at, i));
    }
  }

  /**
   * For a node that was loaded after its pages were copied to the present source: gives the nodes
   * under it their references there. One that this cannot reach will fail its checksum.
   */
  redirectBelow(top: number): void {
    const arena = this.#arena;
    for (const pending = [top]; pending.length > 0;) {
      const node = pending.pop()!;
      const view = arena.viewOf(node);
      const at = arena.offsetOf(node);
      const page = kindOf(view, at) === BRANCH ? this.#read(node) : undefined;
      if (page === undefined) continue;
      const references = viewOfBytes(referencesIn(page));
      for (let i = 0; i < countOf(view, at); i++) {
        this.table.set(childAt(view, at, i), references, i * REFERENCE_BYTES);
        pending.push(childAt(view, at, i));
      }
    }
  }

  #read(node: number): Slice | undefined {
    return this.source && readPage(this.source, this.table.view, node * REFERENCE_BYTES);
  }

  #mend(node: number): void {
    this.onDamage();
    if (isUnloaded(this.#arena, node)) throw new Error("Cannot load a page of the tree");
  }

  #loadLeaf(node: number, page: Slice): void {
    const arena = this.#arena;
    const { bytes, start, end } = page;
    arena.giveBlock(node, KIND + end - start);
    const target = arena.bytesOf(node);
    const at = arena.offsetOf(node);
    const entries = start + directoryBytes(countIn(page)) - KIND;
    const top = at + blockBytes(arena.viewOf(node), at);
    copyRun(bytes, start, target, at + KIND, entries - start);
    copyRun(bytes, entries, target, top - (end - entries), end - entries);
  }

  #loadBranch(node: number, page: Slice): void {
    const arena = this.#arena;
    const count = countIn(page);
    const size = KIND + page.length - count * REFERENCE_BYTES;
    const first = arena.allocateBlockless(count);
    this.table.setRun(first, referencesIn(page));
    arena.giveBlock(node, size);
    const view = arena.viewOf(node);
    const at = arena.offsetOf(node);
    copyRun(page.bytes, page.start, arena.bytesOf(node), at + KIND, size - KIND);
    const links = at + size - count * LINK_BYTES;
    for (let i = 0; i < count; i++) view.setInt32(links + i * LINK_BYTES, first + i, true);
  }
}

function referencesIn(branch: Slice): Uint8Array {
  return branch.bytes.subarray(branch.end - countIn(branch) * REFERENCE_BYTES, branch.end);
}
