import { ALL_KEYS } from "../key_range.ts";
import { KEYS, type Projection, VALUES } from "../projection.ts";
import type { PatriciaScope } from "./patricia_scope.ts";
import { NONE } from "./patricia_tree.ts";

/** Walks the leaves in order, and finds its place again by key whenever the tree has changed. */
export class PatriciaIterator<K, V, T> extends Iterator<T, undefined> {
  readonly #scope: PatriciaScope<K, V>;
  readonly #projection: Projection;
  #version = -1;
  #subtrees: number[] | undefined;
  #end = NONE;
  #lastKey: string | undefined;
  #done = false;

  constructor(scope: PatriciaScope<K, V>, projection: Projection) {
    super();
    this.#scope = scope;
    this.#projection = projection;
  }

  next(): IteratorResult<T, undefined> {
    const scope = this.#scope;
    const { tree } = scope;
    if (this.#version !== tree.version && !this.#done) this.#seek();
    const leaf = this.#done ? this.#end : tree.takeLeaf(this.#subtrees!);
    const done = this.#done = leaf === this.#end;
    let value: unknown;
    if (!done) {
      this.#lastKey = tree.keys[leaf];
      if (this.#projection === VALUES) value = tree.values[leaf];
      else value = this.#projection === KEYS ? scope.keyOf(leaf) : scope.entryOf(leaf);
    }
    // V8 can leave out the result object if only one place makes it.
    return { done, value } as IteratorResult<T, undefined>;
  }

  #seek(): void {
    const { tree, range } = this.#scope;
    const from = this.#lastKey ?? range.low;
    const prefix = range.isPrefix ? range.low : "";
    this.#subtrees = tree.subtreesAbove(from, this.#lastKey === undefined, prefix);
    if (!range.isPrefix && range.high !== undefined) {
      this.#end = tree.above(ALL_KEYS, range.high, true);
    }
    this.#version = tree.version;
  }
}
