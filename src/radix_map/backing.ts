import type { Span } from "./arguments.ts";
import { highHalf, joinHalves, lowHalf } from "./halves.ts";
import type { ColumnTree, TreeCursor } from "./tree/column_tree.ts";

/**
 * Where a map keeps its values. Arguments are already checked, and `0n` means absent.
 *
 * @internal
 */
export interface Backing {
  /** How wide a value may be. */
  readonly bits: number;
  /** Whether every other call would throw. */
  isReleased(): boolean;
  size(): number;
  get(key: Uint8Array): bigint;
  /** Sets a value other than `0n`. */
  put(key: Uint8Array, value: bigint): void;
  /** Returns whether the key was there. */
  remove(key: Uint8Array): boolean;
  clear(): void;
  /** May count past the span's limit. */
  count(span: Span): number;
  cursor(span: Span): TreeCursor;
  /** Moves a cursor to the next key and returns its value, or `0n` at the end. */
  step(cursor: TreeCursor): bigint;
  /** Runs `action` with no other thread's reads or writes in between. */
  atomically<T>(action: () => T): T;
}

/** Keeps the values in a tree's own entries. */
export class TreeBacking implements Backing {
  readonly bits: number = 64;
  protected readonly tree: ColumnTree;

  constructor(tree: ColumnTree) {
    this.tree = tree;
  }

  isReleased(): boolean {
    return false;
  }

  size(): number {
    return this.tree.size;
  }

  get(key: Uint8Array): bigint {
    const tree = this.tree;
    return tree.find(key, 0, key.length) ? joinHalves(tree.high, tree.low) : 0n;
  }

  put(key: Uint8Array, value: bigint): void {
    this.tree.put(key, 0, key.length, highHalf(value), lowHalf(value));
  }

  remove(key: Uint8Array): boolean {
    return this.tree.remove(key, 0, key.length);
  }

  clear(): void {
    this.tree.clear();
  }

  count({ from, to }: Span): number {
    return this.tree.count(from, to);
  }

  cursor({ from, to, reverse }: Span): TreeCursor {
    return this.tree.cursor(from, to, reverse);
  }

  step(cursor: TreeCursor): bigint {
    return cursor.next() ? joinHalves(cursor.high, cursor.low) : 0n;
  }

  atomically<T>(action: () => T): T {
    return action();
  }
}
