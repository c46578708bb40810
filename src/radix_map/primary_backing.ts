import { compareBytes, copyBytes } from "../internal/mod.ts";
import { TreeBacking } from "./backing.ts";
import type { ChildBacking } from "./child_backing.ts";
import { highHalf, lowHalf } from "./halves.ts";
import { NO_SLOT } from "./tree/column_tree.ts";

/**
 * Hears of the keys that come and go in a `MultiBinaryLongMap`, by whichever call. A listener may
 * read and write any of its maps. If one throws, the others are still called and the change is
 * still made; then the call that made it throws that error, or an `AggregateError` of several.
 */
export interface PrimaryMapListener {
  /** Called with a copy of a key just after it is added. */
  onKeyAdded?(key: Uint8Array): void;
  /** Called with a copy of a key just before it is deleted, while it still has all its values. */
  onKeyRemoving?(key: Uint8Array): void;
  /** Called just before the primary map is cleared, in place of `onKeyRemoving` for each key. */
  onClear?(): void;
}

function throwAny(errors: unknown[]): void {
  if (errors.length === 1) throw errors[0];
  if (errors.length > 1) throw new AggregateError(errors, `${errors.length} listeners failed`);
}

/** Owns the keys of a tree with columns, and tells children and listeners when they come and go. */
export class PrimaryBacking extends TreeBacking {
  readonly children: Set<ChildBacking> = new Set();
  readonly listeners: Set<PrimaryMapListener> = new Set();
  // What listeners are being told of. If one of them does the same again, they are not told twice.
  readonly #removing: Uint8Array[] = [];
  #isClearing = false;

  override put(key: Uint8Array, value: bigint): void {
    const replaced = this.tree.put(key, 0, key.length, highHalf(value), lowHalf(value));
    if (replaced || this.listeners.size === 0) return;
    const added = copyBytes(key, key.length);
    throwAny(this.#notify((listener) => listener.onKeyAdded?.(added.slice())));
  }

  override remove(key: Uint8Array): boolean {
    if (this.listeners.size === 0) return this.#removeQuietly(key);
    if (!this.tree.find(key, 0, key.length)) return false;
    if (this.#removing.some((other) => compareBytes(other, key) === 0)) {
      return this.#removeQuietly(key);
    }
    // A listener may reuse the caller's array.
    const removed = copyBytes(key, key.length);
    let errors: unknown[];
    this.#removing.push(removed);
    try {
      errors = this.#notify((listener) => listener.onKeyRemoving?.(removed.slice()));
    } finally {
      this.#removing.pop();
    }
    this.#removeQuietly(removed);
    throwAny(errors);
    return true;
  }

  override clear(): void {
    let errors: unknown[] = [];
    if (!this.#isClearing) {
      this.#isClearing = true;
      try {
        errors = this.#notify((listener) => listener.onClear?.());
      } finally {
        this.#isClearing = false;
      }
    }
    this.tree.clear();
    for (const child of this.children) child.forgetAllKeys();
    throwAny(errors);
  }

  #removeQuietly(key: Uint8Array): boolean {
    const tree = this.tree;
    if (this.children.size > 0 && tree.find(key, 0, key.length) && tree.slot !== NO_SLOT) {
      for (const child of this.children) child.forgetKey(tree.slot);
    }
    return tree.remove(key, 0, key.length);
  }

  /** Calls each listener that is there from the start until its turn, and returns their errors. */
  #notify(call: (listener: PrimaryMapListener) => void): unknown[] {
    const errors: unknown[] = [];
    for (const listener of [...this.listeners]) {
      try {
        if (this.listeners.has(listener)) call(listener);
      } catch (error) {
        errors.push(error);
      }
    }
    return errors;
  }
}
