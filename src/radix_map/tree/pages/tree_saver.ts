import { type Arena, copyRun, NO_BLOCK } from "../arena.ts";
import { branchBytes, childAt, setChild } from "../branch.ts";
import * as layout from "../layout.ts";
import { directoryBytes, topOf } from "../leaf.ts";
import { countOf, isLeaf, isUnloaded, lengthOf } from "../node.ts";
import type { TreeReader } from "../tree_reader.ts";
import {
  copyReference,
  countIn,
  endPage,
  isLeafPage,
  type PageSink,
  type PageSource,
  readPage,
  REFERENCE_BYTES,
  type SavedTree,
  treeBytes,
} from "./page.ts";
import { PageTable } from "./page_table.ts";
import type { Pager } from "./pager.ts";

const { KIND } = layout;

const FIRST_STACK_BYTES = 8 * 1024;

/** A branch whose page waits on the stack for the references to its children. */
interface OpenBranch {
  /** `NO_BLOCK` for a page under an unloaded node. */
  readonly node: number;
  /** Whether the page comes from the source, with its old references. */
  readonly isCopy: boolean;
  /** Where on the stack the page starts and ends, and where the reference to it goes. */
  readonly start: number;
  readonly end: number;
  readonly referenceAt: number;
  readonly count: number;
  visited: number;
}

/**
 * Writes a snapshot as pages, children before their parents. The live tree may change meanwhile.
 * It writes either the nodes that have changed, to the end of the tree's source, or the whole tree
 * to a new place. For that it copies the pages of unloaded nodes, and does not load them.
 */
export class TreeSaver {
  readonly #snapshot: TreeReader;
  readonly #arena: Arena;
  readonly #pager: Pager;
  readonly #source: PageSource | undefined;
  readonly #sink: PageSink;
  readonly #isWhole: boolean;
  /** The nodes that were written and their new references, and those that were copied unloaded. */
  readonly #written: number[] = [];
  readonly #references = new PageTable();
  readonly #copied: number[] = [];
  /** The root's reference, and then the page of each open branch. */
  #stack = new Uint8Array(FIRST_STACK_BYTES);
  #view = new DataView(this.#stack.buffer);
  readonly #open: OpenBranch[] = [];

  constructor(snapshot: TreeReader, sink: PageSink, isWhole: boolean) {
    this.#snapshot = snapshot;
    this.#arena = snapshot.arena;
    this.#pager = snapshot.pager;
    this.#source = this.#pager.source;
    this.#sink = sink;
    this.#isWhole = isWhole;
  }

  /** Writes the pages, and yields whenever the sink is full. Throws if the tree has to be mended. */
  *write(): Generator<void, SavedTree> {
    this.#checkUnchanged();
    this.#visit(this.#snapshot.root, 0);
    while (this.#fillSink()) {
      yield;
      this.#checkUnchanged();
    }
    return { root: this.#stack.slice(0, REFERENCE_BYTES), size: this.#snapshot.size };
  }

  /**
   * Has the tree rely on the written pages from now on, which `source` reads. The snapshot must
   * still be held. Until this call, a failure leaves the tree as it was.
   */
  commit(source: PageSource): void {
    const pager = this.#pager;
    // A tree that was mended meanwhile has other nodes than the pages have.
    if (pager.source !== this.#source) return;
    pager.source = source;
    const { view } = this.#references;
    for (const node of this.#written) pager.table.set(node, view, node * REFERENCE_BYTES);
    for (const node of this.#copied) pager.redirectBelow(node);
  }

  #checkUnchanged(): void {
    // Throws if the snapshot was released.
    void this.#snapshot.root;
    if (this.#pager.source !== this.#source) throw new Error("Cannot save the tree: it was mended");
  }

  /** Goes on until the sink is full, and tells whether anything is left. */
  #fillSink(): boolean {
    const arena = this.#arena;
    const open = this.#open;
    while (open.length > 0) {
      if (this.#sink.isFull) return true;
      const branch = open[open.length - 1];
      const { node, count, end } = branch;
      const index = branch.visited++;
      const referenceAt = end - (count - index) * REFERENCE_BYTES;
      if (index === count) this.#closeBranch(open.pop()!);
      else if (branch.isCopy) this.#copyPage(NO_BLOCK, referenceAt);
      else this.#visit(childAt(arena.viewOf(node), arena.offsetOf(node), index), referenceAt);
    }
    return false;
  }

  /** Sees to it that the reference to a node gets to `referenceAt` on the stack. */
  #visit(node: number, referenceAt: number): void {
    const { table } = this.#pager;
    if (this.#isWhole ? isUnloaded(this.#arena, node) : table.has(node)) {
      copyReference(table.view, node * REFERENCE_BYTES, this.#view, referenceAt);
      if (this.#isWhole) this.#copyPage(node, referenceAt);
    } else if (isLeaf(this.#arena, node)) this.#writeLeaf(node, referenceAt);
    else this.#openNode(node, referenceAt);
  }

  #writeLeaf(leaf: number, referenceAt: number): void {
    const view = this.#arena.viewOf(leaf);
    const source = this.#arena.bytesOf(leaf);
    const at = this.#arena.offsetOf(leaf);
    const front = directoryBytes(countOf(view, at)) - KIND;
    const back = lengthOf(view, at);
    const { bytes, start } = this.#sink.beginPage(front + back);
    copyRun(source, at + KIND, bytes, start, front);
    copyRun(source, topOf(view, at) - back, bytes, start + front, back);
    this.#endPage(leaf, front + back, 0, referenceAt);
  }

  #openNode(branch: number, referenceAt: number): void {
    const view = this.#arena.viewOf(branch);
    const at = this.#arena.offsetOf(branch);
    const count = countOf(view, at);
    const length = branchBytes(view, at) - KIND;
    const start = this.#push(branch, false, count, length + count * REFERENCE_BYTES, referenceAt);
    copyRun(this.#arena.bytesOf(branch), at + KIND, this.#stack, start, length);
    for (let i = 0; i < count; i++) setChild(this.#view, start - KIND, i, NO_BLOCK);
  }

  /** Copies the page that the reference at `referenceAt` leads to. */
  #copyPage(node: number, referenceAt: number): void {
    const page = readPage(this.#source!, this.#view, referenceAt);
    if (page === undefined) {
      this.#pager.onDamage();
      throw new Error("Cannot save the tree: a page is damaged");
    }
    const { length } = page;
    if (isLeafPage(page)) {
      const { bytes, start } = this.#sink.beginPage(length);
      copyRun(page.bytes, page.start, bytes, start, length);
      return this.#endPage(node, length, 0, referenceAt);
    }
    if (node !== NO_BLOCK) this.#copied.push(node);
    const start = this.#push(node, true, countIn(page), length, referenceAt);
    copyRun(page.bytes, page.start, this.#stack, start, length);
  }

  /** Opens a branch, and returns where on the stack its page of `length` bytes goes. */
  #push(node: number, isCopy: boolean, count: number, length: number, referenceAt: number): number {
    const start = this.#open.at(-1)?.end ?? REFERENCE_BYTES;
    const end = start + length;
    if (end > this.#stack.length) {
      const stack = new Uint8Array(2 * end);
      stack.set(this.#stack);
      this.#stack = stack;
      this.#view = new DataView(stack.buffer);
    }
    this.#open.push({ node, isCopy, start, end, referenceAt, count, visited: 0 });
    return start;
  }

  #closeBranch({ node, start, end, referenceAt, count }: OpenBranch): void {
    let bytesBelow = 0;
    for (let i = 1; i <= count; i++) bytesBelow += treeBytes(this.#view, end - i * REFERENCE_BYTES);
    const page = this.#sink.beginPage(end - start);
    copyRun(this.#stack, start, page.bytes, page.start, end - start);
    this.#endPage(node, end - start, bytesBelow, referenceAt);
  }

  #endPage(node: number, length: number, bytesBelow: number, referenceAt: number): void {
    endPage(this.#sink, length, bytesBelow, this.#view, referenceAt);
    if (node === NO_BLOCK) return;
    this.#written.push(node);
    this.#references.set(node, this.#view, referenceAt);
  }
}
