import type { Span } from "./arguments.ts";
import { TreeBacking } from "./backing.ts";
import { highHalf, joinHalves, lowHalf } from "./halves.ts";
import { type Column, type ColumnTree, NO_SLOT, type TreeCursor } from "./tree/column_tree.ts";

/** Keeps the values in a column of a tree whose keys belong to another map. */
export class ChildBacking extends TreeBacking {
  override readonly bits: number;
  #column: Column | undefined;
  #size = 0;

  constructor(tree: ColumnTree, bits: number) {
    super(tree);
    this.bits = bits;
    this.#column = tree.addColumn(bits);
  }

  override isReleased(): boolean {
    return this.#column === undefined;
  }

  override size(): number {
    this.#liveColumn();
    return this.#size;
  }

  override get(key: Uint8Array): bigint {
    return this.#valueAt(this.tree.find(key, 0, key.length) ? this.tree.slot : NO_SLOT);
  }

  override put(key: Uint8Array, value: bigint): void {
    const column = this.#liveColumn();
    if (!this.tree.find(key, 0, key.length)) {
      throw new Error("Cannot set a value in a child map: the key is not in the primary map");
    }
    const isNew = !this.#holds(this.tree.slot);
    this.tree.setColumn(column, key, 0, key.length, highHalf(value), lowHalf(value));
    if (isNew) this.#size++;
  }

  override remove(key: Uint8Array): boolean {
    if (this.get(key) === 0n) return false;
    this.tree.setColumn(this.#liveColumn(), key, 0, key.length, 0, 0);
    this.#size--;
    return true;
  }

  override clear(): void {
    if (this.size() > 0) this.tree.clearColumn(this.#liveColumn());
    this.#size = 0;
  }

  override count(span: Span): number {
    if (span.from === undefined && span.to === undefined) return this.size();
    let count = 0;
    for (const cursor = this.cursor(span); count < span.limit && cursor.next();) {
      if (this.#holds(cursor.slot)) count++;
    }
    return count;
  }

  override cursor(span: Span): TreeCursor {
    this.#liveColumn();
    return super.cursor(span);
  }

  override step(cursor: TreeCursor): bigint {
    if (this.size() === 0) return 0n;
    while (cursor.next()) {
      if (this.#holds(cursor.slot)) return this.#valueAt(cursor.slot);
    }
    return 0n;
  }

  /** Accounts for a key with this slot that is about to leave the tree. */
  forgetKey(slot: number): void {
    if (this.#holds(slot)) this.#size--;
  }

  /** Accounts for the tree's having been cleared. */
  forgetAllKeys(): void {
    this.#size = 0;
  }

  /** Gives the column back to the tree. */
  release(): void {
    this.clear();
    this.tree.removeColumn(this.#liveColumn());
    this.#column = undefined;
  }

  #liveColumn(): Column {
    if (this.#column === undefined) throw new Error("Cannot use the map: it has been released");
    return this.#column;
  }

  #holds(slot: number): boolean {
    return !this.tree.isZeroAt(this.#liveColumn(), slot);
  }

  #valueAt(slot: number): bigint {
    const column = this.#liveColumn();
    return joinHalves(this.tree.highAt(column, slot), this.tree.lowAt(column, slot));
  }
}
