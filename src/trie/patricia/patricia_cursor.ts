import type { PatriciaScope } from "./patricia_scope.ts";
import { NONE } from "./patricia_tree.ts";

/**
 * A place between two entries of a {@linkcode PatriciaTrie}. Each move returns the entry that it
 * steps over, so `previous()` after `next()` returns the same entry again. It survives any change.
 */
export interface PatriciaTrieCursor<K, V> {
  /** Steps over the following entry. At the end it stays and returns `undefined`. */
  next(): [K, V] | undefined;
  /** Steps back over the preceding entry. At the start it stays and returns `undefined`. */
  previous(): [K, V] | undefined;
  /** Whether an entry follows. */
  hasNext(): boolean;
  /** Whether an entry precedes. */
  hasPrevious(): boolean;
  /** Moves to just before `key`, which may be absent. */
  seek(key: K): this;
  /** Moves before the first entry. */
  seekStart(): this;
  /** Moves after the last entry. */
  seekEnd(): this;
  /** Replaces the value of the entry just stepped over. `false` if there is none, or it is gone. */
  setValue(value: V): boolean;
  /** Deletes the entry just stepped over. `false` if there is none, or it is gone. */
  delete(): boolean;
}

/** A cursor that keeps its place as a key and a side of it. */
export class KeyedCursor<K, V> implements PatriciaTrieCursor<K, V> {
  readonly #scope: PatriciaScope<K, V>;
  /** `undefined` is past every key. */
  #key: string | undefined = "";
  #isAfterKey = false;
  /** Whether the last move stepped over `#key`. */
  #hasStepped = false;

  constructor(scope: PatriciaScope<K, V>) {
    this.#scope = scope;
  }

  next(): [K, V] | undefined {
    return this.#stepOver(this.#following(), true);
  }

  previous(): [K, V] | undefined {
    return this.#stepOver(this.#preceding(), false);
  }

  hasNext(): boolean {
    return this.#following() !== NONE;
  }

  hasPrevious(): boolean {
    return this.#preceding() !== NONE;
  }

  seek(key: K): this {
    return this.#moveBefore(this.#scope.encode(key));
  }

  seekStart(): this {
    return this.#moveBefore("");
  }

  seekEnd(): this {
    return this.#moveBefore(undefined);
  }

  setValue(value: V): boolean {
    const leaf = this.#hasStepped ? this.#scope.tree.find(this.#key!) : NONE;
    if (leaf !== NONE) this.#scope.tree.values[leaf] = value;
    return leaf !== NONE;
  }

  delete(): boolean {
    return this.#hasStepped && this.#scope.tree.delete(this.#key!);
  }

  #following(): number {
    const { tree, range } = this.#scope;
    return this.#key === undefined ? NONE : tree.above(range, this.#key, !this.#isAfterKey);
  }

  #preceding(): number {
    return this.#scope.tree.below(this.#scope.range, this.#key, this.#isAfterKey);
  }

  #stepOver(leaf: number, forward: boolean): [K, V] | undefined {
    this.#hasStepped = leaf !== NONE;
    if (this.#hasStepped) {
      this.#key = this.#scope.tree.keys[leaf];
      this.#isAfterKey = forward;
    }
    return this.#scope.entryOf(leaf);
  }

  #moveBefore(key: string | undefined): this {
    this.#key = key;
    this.#isAfterKey = false;
    this.#hasStepped = false;
    return this;
  }
}
