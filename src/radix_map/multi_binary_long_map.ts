import { checkFunction, rejection, wrongType } from "../internal/mod.ts";
import { BackedMap } from "./backed_map.ts";
import type { BinaryLongMap } from "./binary_long_map.ts";
import { ChildBacking } from "./child_backing.ts";
import { PrimaryBacking, type PrimaryMapListener } from "./primary_backing.ts";
import { ColumnTree } from "./tree/column_tree.ts";

const LISTENER_METHODS = ["onKeyAdded", "onKeyRemoving", "onClear"] as const;

/**
 * Several maps over one set of keys, which is stored once. Only the primary map adds or deletes
 * keys. A child map has a value for any of those keys, and loses it when the key is deleted. A key
 * pays for child values only once it has one.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { MultiBinaryLongMap } from "@tessera/store/radix-map";
 *
 * const pages = new MultiBinaryLongMap();
 * const hits = pages.createIntMap();
 * const home = new TextEncoder().encode("/home");
 *
 * pages.primary.set(home, 4096n);
 * hits.visit(home, (entry) => entry.value++);
 * assert.equal(hits.get(home), 1n);
 *
 * pages.primary.delete(home);
 * assert.equal(hits.size, 0);
 * ```
 */
export class MultiBinaryLongMap {
  readonly #tree = new ColumnTree();
  readonly #backing = new PrimaryBacking(this.#tree);
  readonly #primary = new BackedMap(this.#backing);
  readonly #children = new Map<BinaryLongMap, ChildBacking>();

  /** The map that owns the keys. */
  get primary(): BinaryLongMap {
    return this.#primary;
  }

  /** The bytes of the keys and of every map's values, unused room included. */
  get byteSize(): number {
    return this.#tree.byteSize;
  }

  /** Creates an empty child map of signed 64-bit values. */
  createLongMap(): BinaryLongMap {
    return this.createBitMap(64);
  }

  /** Creates an empty child map of signed 32-bit values. A wider value is a `RangeError`. */
  createIntMap(): BinaryLongMap {
    return this.createBitMap(32);
  }

  /**
   * Creates an empty child map of signed values of 1 to 64 bits, so 4 bits hold `-8n` to `7n` and
   * one bit holds `-1n`. Any other value is a `RangeError`. Such maps share words of memory.
   */
  createBitMap(bits: number): BinaryLongMap {
    if (!Number.isInteger(bits) || bits < 1 || bits > 64) {
      const rule = "bits must be a whole number from 1 to 64";
      throw rejection(bits, "number", rule, "create a bit map");
    }
    const backing = new ChildBacking(this.#tree, bits);
    const map = new BackedMap(backing);
    this.#children.set(map, backing);
    this.#backing.children.add(backing);
    return map;
  }

  /** Frees a child map's values. Every call on that map throws from then on. */
  releaseMap(map: BinaryLongMap): void {
    const backing = this.#children.get(map);
    if (backing === undefined) {
      const reason = map === this.#primary
        ? "it is the primary map"
        : "it is not a child of this MultiBinaryLongMap, or is already released";
      throw new TypeError(`Cannot release the map: ${reason}`);
    }
    backing.release();
    this.#children.delete(map);
    this.#backing.children.delete(backing);
  }

  /** Adds a listener, unless it is already there. Listeners are called in the order added. */
  addListener(listener: PrimaryMapListener): void {
    const action = "add a listener";
    const methods = LISTENER_METHODS.filter((name) => listener?.[name] !== undefined);
    if (methods.length === 0) {
      const wanted = `an object with any of ${LISTENER_METHODS.join(", ")}`;
      throw wrongType(listener, "it", wanted, action);
    }
    for (const name of methods) checkFunction(listener[name], name, action);
    this.#backing.listeners.add(listener);
  }

  /** Removes a listener, and returns whether it was there. */
  removeListener(listener: PrimaryMapListener): boolean {
    return this.#backing.listeners.delete(listener);
  }

  /** Repacks all the maps into the least memory. Deletes free most of it without this call. */
  compact(): void {
    this.#tree.compact();
  }
}
