import { type ENTRIES, VALUES } from "../projection.ts";
import { BurstIterator } from "./burst_iterator.ts";
import type { BurstTree } from "./burst_tree.ts";
import { ValueBucket } from "./value_bucket.ts";

/** Walks the pairs of a multi-map whose keys have a prefix, opening each bucket on the way. */
export class MultiMapIterator<V, T> extends Iterator<T, undefined> {
  readonly #stored: BurstIterator<V | ValueBucket<V>, V | ValueBucket<V>>;
  readonly #withKeys: boolean;
  #bucket: Iterator<V> | undefined;

  constructor(
    tree: BurstTree<V | ValueBucket<V>>,
    prefix: string,
    projection: typeof VALUES | typeof ENTRIES,
  ) {
    super();
    this.#stored = new BurstIterator(tree, prefix, VALUES);
    this.#withKeys = projection !== VALUES;
  }

  next(): IteratorResult<T, undefined> {
    for (;;) {
      const { done, value } = this.#bucket ? this.#bucket.next() : this.#stored.next();
      if (value instanceof ValueBucket) this.#bucket = value.values();
      else if (done && this.#bucket) this.#bucket = undefined;
      else {
        const item = this.#withKeys && !done ? [this.#stored.lastKey, value] : value;
        return { done, value: item } as IteratorResult<T, undefined>;
      }
    }
  }
}
