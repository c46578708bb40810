import type { Binary } from "../buffer/for_layers.ts";
import { wrongType } from "../internal/mod.ts";
import { BackedMap } from "./backed_map.ts";
import { TreeBacking } from "./backing.ts";
import type { BinaryLongMap } from "./binary_long_map.ts";
import { ColumnTree } from "./tree/column_tree.ts";

/**
 * A {@linkcode BinaryLongMap} packed into typed arrays, with no JavaScript object for a key. Keys
 * share their prefixes, and deletes give memory back.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { BinaryRadixTree } from "@tessera/store/radix-map";
 *
 * const key = (text: string) => new TextEncoder().encode(text);
 * const people = new BinaryRadixTree();
 * people.set(key("AT/Wien"), 1_691_468n).set(key("AT/Graz"), 222_326n);
 * people.set(key("CH/Bern"), 121_631n);
 *
 * assert.equal(people.get(key("AT/Graz")), 222_326n);
 * assert.equal(people.get(key("AT/Linz")), 0n);
 * assert.deepEqual([...people.values({ prefix: key("AT/") })], [222_326n, 1_691_468n]);
 * ```
 */
export class BinaryRadixTree extends BackedMap implements BinaryLongMap {
  readonly #tree: ColumnTree;

  /** Creates a tree, and sets each of `entries` in it. */
  constructor(entries: Iterable<readonly [Uint8Array | Binary, bigint]> = []) {
    const tree = new ColumnTree();
    super(new TreeBacking(tree));
    this.#tree = tree;
    if (typeof entries?.[Symbol.iterator] !== "function") {
      throw wrongType(entries, "the entries", "iterable", "create a tree");
    }
    for (const entry of entries) {
      if (!Array.isArray(entry)) {
        throw wrongType(entry, "each entry", "a [key, value] array", "create a tree");
      }
      this.set(entry[0], entry[1]);
    }
  }

  /** The bytes of all the tree's arrays, unused room included. */
  get byteSize(): number {
    return this.#tree.byteSize;
  }

  /** Repacks the tree into the least memory. Deletes free most of it without this call. */
  compact(): void {
    this.#tree.compact();
  }
}
