import type { Arena } from "./arena.ts";
import { childAt } from "./branch.ts";
import { BRANCH } from "./layout.ts";
import { countOf, kindOf, loaded } from "./node.ts";

const NO_COUNTS = new Int32Array(0);
/** Freeing a branch counts as one step, and one more for each so many children. */
const CHILDREN_A_STEP = 32;

/**
 * Copy-on-write for snapshots: counts the references to each node, and frees the nodes that lose
 * their last one a few at a time.
 */
export class CopyOnWrite {
  /** How many snapshots are held. */
  snapshots = 0;
  readonly #arena: Arena;
  /** By id, the references beyond the first. A tree that never had a snapshot needs none. */
  #extra: Int32Array = NO_COUNTS;
  /** Nodes that nothing refers to, which still hold their children. */
  #garbage: number[] = [];

  constructor(arena: Arena) {
    this.#arena = arena;
  }

  /** The memory that the counts take. */
  get byteSize(): number {
    return this.#extra.byteLength;
  }

  /** Whether any node waits to be freed. */
  get hasGarbage(): boolean {
    return this.#garbage.length > 0;
  }

  /** Whether the arena holds more than the live tree. */
  get isActive(): boolean {
    return this.snapshots > 0 || this.#garbage.length > 0;
  }

  /** Whether more than one parent or snapshot refers to the node. */
  isShared(node: number): boolean {
    return node < this.#extra.length && this.#extra[node] > 0;
  }

  /** Adds a reference. */
  retain(node: number): void {
    if (node >= this.#extra.length) {
      const extra = new Int32Array(this.#arena.idLimit);
      extra.set(this.#extra);
      this.#extra = extra;
    }
    this.#extra[node]++;
  }

  /** Takes a reference away. If it was the last, `collect` frees the node and all under it. */
  release(node: number): void {
    if (this.isShared(node)) this.#extra[node]--;
    else this.#garbage.push(node);
  }

  /** Takes away a reference to a leaf, and frees it at once if that was the last. */
  releaseLeaf(leaf: number): void {
    if (this.isShared(leaf)) this.#extra[leaf]--;
    else this.#arena.free(leaf);
  }

  /** Trades a reference to a shared node for a copy that may be changed. */
  unshare(node: number): number {
    // Collecting faster than we copy keeps the garbage bounded.
    this.collect(2);
    if (!this.isShared(node)) return node;
    const copy = this.#arena.duplicate(loaded(this.#arena, node));
    this.#extra[node]--;
    const view = this.#arena.viewOf(copy);
    const at = this.#arena.offsetOf(copy);
    if (kindOf(view, at) === BRANCH) {
      for (let i = countOf(view, at) - 1; i >= 0; i--) this.retain(childAt(view, at, i));
    }
    return copy;
  }

  /** Frees up to `steps` nodes. */
  collect(steps: number): void {
    while (steps-- > 0 && this.#garbage.length > 0) {
      const node = this.#garbage.pop()!;
      const view = this.#arena.viewOf(node);
      const at = this.#arena.offsetOf(node);
      if (kindOf(view, at) === BRANCH) {
        const count = countOf(view, at);
        for (let i = 0; i < count; i++) this.release(childAt(view, at, i));
        steps -= Math.floor(count / CHILDREN_A_STEP);
      }
      this.#arena.free(node);
    }
  }

  /** Forgets every count, once the arena holds only the live tree or nothing. */
  reset(): void {
    this.#extra = NO_COUNTS;
    this.#garbage = [];
  }
}
