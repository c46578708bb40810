import { describe } from "../../internal/mod.ts";
import type { KeyAnalyzer } from "../key_analyzers.ts";
import type { KeyRange } from "../key_range.ts";
import { NONE, type PatriciaTree } from "./patricia_tree.ts";

/** What a trie or a view can see: a range of a tree, with keys read through an analyzer. */
export class PatriciaScope<K, V> {
  readonly tree: PatriciaTree<V>;
  readonly analyzer: KeyAnalyzer<K>;
  readonly range: KeyRange;

  constructor(tree: PatriciaTree<V>, analyzer: KeyAnalyzer<K>, range: KeyRange) {
    this.tree = tree;
    this.analyzer = analyzer;
    this.range = range;
  }

  encode(key: K): string {
    const units = this.analyzer.encode(key);
    if (typeof units === "string") return units;
    throw new TypeError(
      `Cannot use key: the analyzer's encode must return a string, got ${describe(units)}`,
    );
  }

  keyOf(leaf: number): K | undefined {
    return leaf === NONE ? undefined : this.analyzer.decode(this.tree.keys[leaf]);
  }

  entryOf(leaf: number): [K, V] | undefined {
    return leaf === NONE ? undefined : [this.keyOf(leaf) as K, this.tree.values[leaf] as V];
  }
}
