import { KEYS, type Projection, VALUES } from "../projection.ts";
import type { BurstTree, Container } from "./burst_tree.ts";

/**
 * Walks the keys with a prefix, a container at a time. It finds its place by key at the end of each
 * container and whenever the tree has changed, so it needs no stack.
 */
export class BurstIterator<V, T> extends Iterator<T, undefined> {
  /** The key of the last item yielded. */
  lastKey: string | undefined;

  readonly #tree: BurstTree<V>;
  readonly #prefix: string;
  readonly #projection: Projection;
  #version = -1;
  #container: Container<V> | undefined;
  #index = 0;
  #end = 0;
  #done = false;

  constructor(tree: BurstTree<V>, prefix: string, projection: Projection) {
    super();
    this.#tree = tree;
    this.#prefix = prefix;
    this.#projection = projection;
  }

  next(): IteratorResult<T, undefined> {
    if (this.#index === this.#end || this.#version !== this.#tree.version) {
      this.#done ||= !this.#seek();
    }
    let value: unknown;
    if (!this.#done) {
      const { keys, items } = this.#container!;
      const index = this.#index++;
      this.lastKey = keys[index];
      if (this.#projection === VALUES) value = items[index];
      else value = this.#projection === KEYS ? keys[index] : [keys[index], items[index]];
    }
    return { done: this.#done, value } as IteratorResult<T, undefined>;
  }

  /** Finds the next run of matching keys, and says whether there is one. */
  #seek(): boolean {
    const tree = this.#tree;
    const prefix = this.#prefix;
    if (this.#version === tree.version && this.#end < this.#container!.keys.length) return false;
    const place = tree.above(this.lastKey ?? prefix, this.lastKey === undefined);
    if (place === undefined) return false;
    const end = place.container.prefixEnd(prefix, place.index);
    this.#container = place.container;
    this.#index = place.index;
    this.#end = end;
    this.#version = tree.version;
    return place.index < end;
  }
}
