import type { Slice } from "../../internal/mod.ts";
import { type ColumnTree, KeyRun } from "../../radix_map/for_layers.ts";

/**
 * The puts of a bulk load, which wait so that the tree can take many at once and in key order. Any
 * other use of the index settles them first, so only the files' books can tell that they wait: a
 * record counts as live until the put that displaces it is merged.
 */
export class PendingPuts {
  /** So many puts in a row, with no other use of the index between, are taken for a bulk load. */
  loadPuts = Infinity;
  /** The most that the waiting keys take. */
  maxBytes = 0;
  /** Called when the first put of a load waits. */
  onLoad: () => void = () => {};
  /** Called if the tree cannot take the puts. They stay, and each use of the index tries again. */
  onFailure: (error: unknown) => void = () => {};
  readonly run: KeyRun = new KeyRun();
  readonly #tree: ColumnTree;
  /** The puts since the index was last used for anything else. */
  #streak = 0;

  constructor(tree: ColumnTree) {
    this.#tree = tree;
  }

  /** Takes a put if a load is under way, and tells whether it did. */
  offer(key: Slice, high: number, low: number): boolean {
    if (this.#streak <= this.loadPuts) {
      if (this.#streak++ < this.loadPuts) return false;
      this.onLoad();
    }
    const { run } = this;
    run.add(key, high, low);
    if (run.usedBytes >= this.maxBytes) this.merge();
    return true;
  }

  /** Brings the tree up to date, and ends the load. */
  settle(): void {
    this.#streak = 0;
    if (this.run.count > 0) this.merge();
  }

  /** Brings the tree up to date. */
  merge(): void {
    try {
      this.#tree.putAll(this.run);
    } catch (error) {
      this.onFailure(error);
      throw error;
    }
  }
}
