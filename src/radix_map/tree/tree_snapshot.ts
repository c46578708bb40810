import { NO_BLOCK, ROOT, SIZE } from "./arena.ts";
import { TreeReader } from "./tree_reader.ts";

/** A tree as it was at one moment, columns included. */
export class TreeSnapshot extends TreeReader {
  readonly #onRelease: (root: number) => void;

  constructor(tree: TreeReader, onRelease: (root: number) => void) {
    super(tree.arena, new Int32Array(2));
    this.state[ROOT] = tree.root;
    this.state[SIZE] = tree.size;
    this.#onRelease = onRelease;
  }

  /** Lets go of the nodes. Reading throws from then on, and a second call does nothing. */
  release(): void {
    const root = this.state[ROOT];
    if (root === NO_BLOCK) return;
    this.state[ROOT] = NO_BLOCK;
    this.arena.touch();
    this.#onRelease(root);
  }
}
