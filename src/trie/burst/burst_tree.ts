/**
 * The structure under the burst tries: branches over sorted containers.
 *
 *     Branch, units 0..1     bounds:    a          c          d
 *                                       |          |          |
 *                              [ant bee bus]    Branch     [dog elk fox]
 *                                             units 1..3
 *                                              |      |
 *                                       [cab cat]    [cod cow]
 *
 * A key's *chunk* is its code units in a branch's span. A branch below has exactly one chunk; a
 * container has every chunk from its bound up to the next. A container that overflows divides
 * between two chunks, or bursts into a branch if it has only one. Sharing containers in this way
 * keeps them well filled and the branches narrow, even where nearly every chunk is different.
 */

import type { BurstSettings } from "./burst_options.ts";
import { KEY_END, SortedRun } from "./sorted_run.ts";

/** Whole keys with their values. Never empty while in a tree. */
export type Container<V> = SortedRun<V>;

/** Its items are its children, and its keys their bounds: each has its child's least chunk. */
interface Branch<V> extends SortedRun<Branch<V> | Container<V>> {}

/** Both kinds of node are one class, which keeps the search monomorphic. */
function isBranch<V>(node: Branch<V> | Container<V>): node is Branch<V> {
  return node.end !== KEY_END;
}

/** A place in a container. */
export interface Place<V> {
  readonly container: Container<V>;
  readonly index: number;
}

/** The index nearest the middle at which the chunk changes, or 0 if all keys have the same one. */
function dividingIndex(keys: string[], start: number, end: number): number {
  const chunkAt = (index: number): string => keys[index].slice(start, end);
  if (chunkAt(0) === chunkAt(keys.length - 1)) return 0;
  const middle = keys.length >> 1;
  const chunk = chunkAt(middle);
  for (let step = 1;; step++) {
    if (step <= middle && chunkAt(middle - step) !== chunk) return middle - step + 1;
    if (middle + step < keys.length && chunkAt(middle + step) !== chunk) return middle + step;
  }
}

/** An ordered map from strings. A place from `above` holds while `version` stays the same. */
export class BurstTree<V> {
  size = 0;
  /** Changes whenever a key comes or goes. */
  version = 0;

  readonly #settings: BurstSettings;
  #root: Branch<V> = new SortedRun(0, 1);

  constructor(settings: BurstSettings) {
    this.#settings = settings;
  }

  /** Where `key` is stored. */
  find(key: string): Place<V> | undefined {
    for (let branch = this.#root;;) {
      const found = branch.search(key);
      if (found === ~0) return undefined;
      const child = branch.items[found < 0 ? ~found - 1 : found];
      if (!isBranch(child)) {
        const index = child.indexOf(key);
        return index < 0 ? undefined : { container: child, index };
      }
      if (found < 0) return undefined;
      branch = child;
    }
  }

  get(key: string): V | undefined {
    const place = this.find(key);
    return place?.container.items[place.index];
  }

  /** Adds an entry. If `key` is there already, stores what `merge` makes of the two values. */
  set(key: string, value: V, merge?: (stored: V, value: V) => V): void {
    let branch = this.#root;
    let slot = branch.search(key);
    for (let child; slot >= 0 && isBranch(child = branch.items[slot]);) {
      branch = child;
      slot = branch.search(key);
    }
    if (slot < 0) slot = this.#containerSlot(branch, ~slot, key);
    const container = branch.items[slot] as Container<V>;
    const index = container.put(key, value);
    if (index >= 0) {
      container.items[index] = merge ? merge(container.items[index], value) : value;
      return;
    }
    this.size++;
    this.version++;
    if (container.keys.length > this.#settings.burstFactor) this.#burst(branch, slot, key);
  }

  delete(key: string): boolean {
    // If the container empties, so does the chain of single-child branches under this fork.
    let fork = this.#root;
    let forkSlot = 0;
    for (let branch = this.#root;;) {
      const found = branch.search(key);
      if (found === ~0) return false;
      const slot = found < 0 ? ~found - 1 : found;
      if (branch.items.length > 1) [fork, forkSlot] = [branch, slot];
      const child = branch.items[slot];
      if (isBranch(child)) {
        if (found < 0) return false;
        branch = child;
        continue;
      }
      const index = child.indexOf(key);
      if (index < 0) return false;
      child.remove(index);
      if (child.keys.length === 0) fork.remove(forkSlot);
      this.size--;
      this.version++;
      return true;
    }
  }

  clear(): void {
    this.#root = new SortedRun(0, 1);
    this.size = 0;
    this.version++;
  }

  /** The place of the first key above `key`, or at it if `inclusive`. */
  above(key: string, inclusive: boolean): Place<V> | undefined {
    // The nearest subtree to the right of the path.
    let following: Branch<V> | Container<V> | undefined;
    for (let branch = this.#root;;) {
      const found = branch.search(key);
      const slot = found < 0 ? ~found - 1 : found;
      if (slot + 1 < branch.items.length) following = branch.items[slot + 1];
      if (slot < 0) break;
      const child = branch.items[slot];
      if (!isBranch(child)) {
        child.settle();
        const match = child.search(key);
        const index = match < 0 ? ~match : inclusive ? match : match + 1;
        if (index < child.keys.length) return { container: child, index };
        break;
      }
      if (found < 0) break;
      branch = child;
    }
    while (following && isBranch(following)) following = following.items[0];
    following?.settle();
    return following && { container: following, index: 0 };
  }

  /** The slot of a container for `key`, whose chunk lies between the bounds around `gap`. */
  #containerSlot(branch: Branch<V>, gap: number, key: string): number {
    const children = branch.items;
    if (gap > 0 && !isBranch(children[gap - 1])) return gap - 1;
    if (gap < children.length && !isBranch(children[gap])) branch.replaceKey(gap, key);
    else branch.insert(gap, key, new SortedRun<V>(branch.start, KEY_END));
    return gap;
  }

  /** Divides and bursts until the container of the new `key` is within the burst factor. */
  #burst(branch: Branch<V>, slot: number, key: string): void {
    const { burstFactor, growthFactor } = this.#settings;
    let container = branch.items[slot] as Container<V>;
    container.settle();
    while (container.keys.length > burstFactor) {
      const { keys } = container;
      const { start, end } = branch;
      // Even a plain trie needs somewhere to keep a key that has no units left.
      if (keys.length === 1 && key.length <= end) return;
      const cut = dividingIndex(keys, start, end);
      if (cut > 0) {
        const upper = container.splitOff(cut);
        branch.insert(slot + 1, keys[cut], upper);
        if (key >= keys[cut]) [container, slot] = [upper, slot + 1];
        continue;
      }
      const width = (end - start) * growthFactor;
      const deeper: Branch<V> = new SortedRun(end, Math.min(end + width, KEY_END - 1));
      container.advance(end);
      deeper.insert(0, keys[0], container);
      branch.replaceKey(slot, key);
      branch.items[slot] = deeper;
      branch = deeper;
      slot = 0;
    }
  }
}
