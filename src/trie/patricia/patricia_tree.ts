// The structure under `PatriciaTrie`: a binary tree that branches only where keys differ. Its arrays
// are in patricia_layout.ts.

import {
  bitAt,
  firstDifference,
  isPresenceBit,
  MAX_KEY_UNITS,
  NO_DIFFERENCE,
  positionAfter,
} from "../key_bits.ts";
import { ALL_KEYS, inRange, type KeyRange } from "../key_range.ts";
import * as layout from "./patricia_layout.ts";
import { nearestByXor } from "./patricia_select.ts";

// Copied, since V8 folds a module's own constants into its code, but loads an imported one each time.
const { COUNT, LEFT, NODE_FIELDS, NODE_OF_LINK, OTHER_SIDE, POSITION, RIGHT, ROOT_LINK } = layout;

/** V8 keeps typed arrays of up to 64 bytes on its heap, where they are cheap to make. */
const INITIAL_CAPACITY = 4;
const GROWTH = 1.5;
const MIN_CAPACITY_TO_SHRINK = 256;

/** The leaf that stands for "no such key". */
export const NONE = 0;
const FIRST_LEAF = 1;

/** An ordered map from strings. Leaf numbers hold for as long as `version` stays the same. */
export class PatriciaTree<V> {
  size = 0;
  /** Changes whenever a key comes or goes. */
  version = 0;
  keys: string[] = [];
  values: (V | undefined)[] = [];

  #nodes = new Int32Array(0);
  #freeNode = 0;

  // The links that `#tracedKey` took, up to `#depth`. The next key resumes where it parts from that
  // one, so sorted loads and the two ends of a range skip most of the descent.
  #path: number[] = [ROOT_LINK];
  #depth = 0;
  #tracedKey = "";
  /** Before this position, `#tracedKey` is known to agree with the keys where the path ends. */
  #agreement = 0;

  constructor() {
    this.#reset();
  }

  /** The leaf of `key`. */
  find(key: string): number {
    const nodes = this.#nodes;
    let child = nodes[ROOT_LINK];
    while (child > 0) child = nodes[child + LEFT + bitAt(key, nodes[child + POSITION])];
    return this.keys[~child] === key ? ~child : NONE;
  }

  set(key: string, value: V): void {
    if (key.length > MAX_KEY_UNITS) {
      throw new RangeError(
        `Cannot set key: its ${key.length} code units are over the limit of ${MAX_KEY_UNITS}`,
      );
    }
    if (this.size === 0) {
      this.#nodes[ROOT_LINK] = ~FIRST_LEAF;
      return this.#fillLeaf(FIRST_LEAF, key, value);
    }
    const position = this.#locate(key);
    const nodes = this.#nodes;
    const link = this.#path[this.#depth];
    const sibling = nodes[link];
    if (position === NO_DIFFERENCE) {
      this.values[~sibling] = value;
      return;
    }
    // With nothing free, the used nodes and leaves have no gaps.
    let node = this.size * NODE_FIELDS;
    let leaf = FIRST_LEAF + this.size;
    if (this.#freeNode !== 0) {
      node = this.#freeNode;
      leaf = nodes[node + RIGHT];
      this.#freeNode = nodes[node + LEFT];
    }
    const side = bitAt(key, position);
    nodes[node + POSITION] = position;
    nodes[node + LEFT + side] = ~leaf;
    nodes[node + RIGHT - side] = sibling;
    nodes[node + COUNT] = this.#countBelow(sibling) + 1;
    nodes[link] = node;
    this.#addToCounts(1);
    this.#path[++this.#depth] = node + LEFT + side;
    this.#agreement = NO_DIFFERENCE;
    this.#fillLeaf(leaf, key, value);
    if (this.size * NODE_FIELDS === nodes.length) this.#repack();
  }

  delete(key: string): boolean {
    if (this.size === 0 || this.#locate(key) !== NO_DIFFERENCE) return false;
    if (this.size === 1) {
      this.#reset();
      return true;
    }
    const nodes = this.#nodes;
    const link = this.#path[this.#depth--];
    const leaf = ~nodes[link];
    const node = link & NODE_OF_LINK;
    this.#agreement = nodes[node + POSITION];
    nodes[this.#path[this.#depth]] = nodes[link ^ OTHER_SIDE];
    nodes[node + LEFT] = this.#freeNode;
    nodes[node + RIGHT] = leaf;
    this.#freeNode = node;
    this.#addToCounts(-1);
    this.keys[leaf] = "";
    this.values[leaf] = undefined;
    this.size--;
    this.version++;
    if (this.keys.length > Math.max(MIN_CAPACITY_TO_SHRINK, 4 * this.size)) this.#repack();
    return true;
  }

  /** Deletes every key in `range`. */
  clear(range: KeyRange): void {
    if (range === ALL_KEYS) return this.#reset();
    for (let left = this.count(range); left > 0; left--) {
      this.delete(this.keys[this.#neighbour(range.low, RIGHT, true)]);
    }
  }

  /** The first leaf of `range` above `key`, or at it if `inclusive`. */
  above(range: KeyRange, key: string, inclusive: boolean): number {
    const leaf = key < range.low
      ? this.#neighbour(range.low, RIGHT, true)
      : this.#neighbour(key, RIGHT, inclusive);
    return inRange(range, this.keys[leaf]) ? leaf : NONE;
  }

  /** The last leaf of `range` below `key`, or at it if `inclusive`. `undefined` is above all. */
  below(range: KeyRange, key: string | undefined, inclusive: boolean): number {
    if (key === undefined || (range.high !== undefined && key >= range.high)) {
      key = range.high;
      inclusive = false;
    }
    const leaf = key === undefined
      ? this.#outermost(this.#nodes[ROOT_LINK], RIGHT)
      : this.#neighbour(key, LEFT, inclusive);
    return inRange(range, this.keys[leaf]) ? leaf : NONE;
  }

  /** The number of keys in `range`, without visiting them. */
  count(range: KeyRange): number {
    if (range === ALL_KEYS || this.size === 0) return this.size;
    return (range.high === undefined ? this.size : this.#rank(range.high)) - this.#rank(range.low);
  }

  /**
   * The subtrees that hold the keys above `key`, or from it on if `inclusive`, as a stack for
   * `takeLeaf`. Only keys that start with `prefix` count, and `key` must be one.
   */
  subtreesAbove(key: string, inclusive: boolean, prefix: string): number[] {
    const stack: number[] = [];
    if (this.size === 0) return stack;
    const position = this.#locate(key);
    const prefixBits = positionAfter(prefix);
    if (position < prefixBits) return stack;
    const nodes = this.#nodes;
    for (let depth = 1; depth <= this.#depth; depth++) {
      const link = this.#path[depth];
      const node = link & NODE_OF_LINK;
      if (nodes[node + POSITION] >= prefixBits && link === node + LEFT) {
        stack.push(nodes[node + RIGHT]);
      }
    }
    const isAbove = position === NO_DIFFERENCE ? inclusive : bitAt(key, position) === 0;
    if (isAbove) stack.push(nodes[this.#path[this.#depth]]);
    return stack;
  }

  /** Takes the least leaf out of a stack of subtrees. */
  takeLeaf(stack: number[]): number {
    if (stack.length === 0) return NONE;
    const nodes = this.#nodes;
    let child = stack.pop()!;
    for (; child > 0; child = nodes[child + LEFT]) stack.push(nodes[child + RIGHT]);
    return ~child;
  }

  /** The leaf of the longest key in `range` that `key` starts with. */
  longestPrefix(range: KeyRange, key: string): number {
    if (this.size === 0) return NONE;
    const position = this.#locate(key);
    // If the keys at the end of the path have ended where they differ, there is only one.
    if (position === NO_DIFFERENCE || (isPresenceBit(position) && bitAt(key, position) === 1)) {
      const leaf = ~this.#nodes[this.#path[this.#depth]];
      if (inRange(range, this.keys[leaf])) return leaf;
    }
    // Any other prefix hangs left of a presence bit on the path.
    for (let depth = this.#depth; depth > 0; depth--) {
      const node = this.#path[depth] & NODE_OF_LINK;
      if (!isPresenceBit(this.#nodes[node + POSITION])) continue;
      const leaf = ~this.#nodes[node + LEFT];
      if (inRange(range, this.keys[leaf])) return leaf;
    }
    return NONE;
  }

  /** The leaf in `range` at the least XOR distance from `key`: `key` itself, or the shortest. */
  select(range: KeyRange, key: string): number {
    const exact = this.find(key);
    if (exact !== NONE && inRange(range, key)) return exact;
    const first = this.above(range, range.low, true);
    if (first === NONE) return NONE;
    const last = this.below(range, undefined, false);
    return nearestByXor(this.#nodes, this.keys, key, first, last);
  }

  /**
   * Ends the path at the leaf of `key`, or at the subtree beside which it would go. Returns the
   * position at which `key` differs from the keys there. The tree must not be empty.
   */
  #locate(key: string): number {
    // No stored key is this long, and further units would overflow a position.
    if (key.length > MAX_KEY_UNITS) key = key.slice(0, MAX_KEY_UNITS + 1);
    const nodes = this.#nodes;
    const path = this.#path;
    let position = firstDifference(key, this.#tracedKey);
    const resumeAt = Math.min(position, this.#agreement);
    let depth = this.#depthAt(resumeAt - 1, this.#depth);
    let child = nodes[path[depth]];
    // If all keys below side with the traced key where this one parts from it, that is the answer.
    if (position >= this.#agreement || (child > 0 && nodes[child + POSITION] === position)) {
      while (child > 0) {
        const link = child + LEFT + bitAt(key, nodes[child + POSITION]);
        path[++depth] = link;
        child = nodes[link];
      }
      position = firstDifference(key, this.keys[~child], resumeAt);
      depth = this.#depthAt(position, depth);
    }
    this.#depth = depth;
    this.#tracedKey = key;
    this.#agreement = position;
    return position;
  }

  /** How many of the first `depth` nodes on the path test `position` or an earlier bit. */
  #depthAt(position: number, depth: number): number {
    const nodes = this.#nodes;
    const path = this.#path;
    while (depth > 0 && nodes[(path[depth] & NODE_OF_LINK) + POSITION] > position) depth--;
    return depth;
  }

  /** The nearest leaf to the LEFT or RIGHT of `key`, or its own if `inclusive`. */
  #neighbour(key: string, direction: number, inclusive: boolean): number {
    if (this.size === 0) return NONE;
    const position = this.#locate(key);
    const back = direction ^ OTHER_SIDE;
    if (position === NO_DIFFERENCE ? inclusive : LEFT + bitAt(key, position) === back) {
      return this.#outermost(this.#nodes[this.#path[this.#depth]], back);
    }
    for (let depth = this.#depth; depth > 0; depth--) {
      const node = this.#path[depth] & NODE_OF_LINK;
      if (this.#path[depth] !== node + back) continue;
      return this.#outermost(this.#nodes[node + direction], back);
    }
    return NONE;
  }

  #outermost(child: number, direction: number): number {
    while (child > 0) child = this.#nodes[child + direction];
    return ~child;
  }

  /** The number of keys below `key`. */
  #rank(key: string): number {
    const position = this.#locate(key);
    const isPast = position !== NO_DIFFERENCE && bitAt(key, position) === 1;
    let rank = isPast ? this.#countBelow(this.#nodes[this.#path[this.#depth]]) : 0;
    for (let depth = this.#depth; depth > 0; depth--) {
      const node = this.#path[depth] & NODE_OF_LINK;
      if (this.#path[depth] === node + RIGHT) rank += this.#countBelow(this.#nodes[node + LEFT]);
    }
    return rank;
  }

  #countBelow(child: number): number {
    return child > 0 ? this.#nodes[child + COUNT] : 1;
  }

  #addToCounts(change: number): void {
    const nodes = this.#nodes;
    const path = this.#path;
    for (let depth = this.#depth; depth > 0; depth--) {
      nodes[(path[depth] & NODE_OF_LINK) + COUNT] += change;
    }
  }

  #fillLeaf(leaf: number, key: string, value: V): void {
    this.keys[leaf] = key;
    this.values[leaf] = value;
    this.size++;
    this.version++;
  }

  /**
   * Copies the tree into arrays that fit it with room to grow, nodes depth first and leaves in key
   * order. Descents and scans then touch neighbouring memory.
   */
  #repack(): void {
    const { keys, values } = this;
    const old = this.#nodes;
    this.#allocate(Math.ceil(this.size * GROWTH) + INITIAL_CAPACITY);
    const { keys: newKeys, values: newValues } = this;
    const nodes = this.#nodes;
    let node = 0;
    let leaf = NONE;
    // Links in the new array that still hold a child of the old one.
    const stale = [ROOT_LINK];
    nodes[ROOT_LINK] = old[ROOT_LINK];
    while (stale.length > 0) {
      let link = stale.pop()!;
      let child = nodes[link];
      for (; child > 0; child = old[child + LEFT]) {
        nodes[link] = node += NODE_FIELDS;
        nodes[node + POSITION] = old[child + POSITION];
        nodes[node + RIGHT] = old[child + RIGHT];
        nodes[node + COUNT] = old[child + COUNT];
        stale.push(node + RIGHT);
        link = node + LEFT;
      }
      nodes[link] = ~++leaf;
      newKeys[leaf] = keys[~child];
      newValues[leaf] = values[~child];
    }
  }

  #reset(): void {
    this.#allocate(INITIAL_CAPACITY);
    this.#nodes[ROOT_LINK] = ~NONE;
    this.size = 0;
  }

  #allocate(capacity: number): void {
    this.#nodes = new Int32Array(capacity * NODE_FIELDS);
    this.keys = new Array(FIRST_LEAF + capacity);
    this.values = new Array(FIRST_LEAF + capacity);
    this.keys[NONE] = "";
    this.values[NONE] = undefined;
    this.#freeNode = 0;
    this.#depth = 0;
    this.#tracedKey = "";
    this.#agreement = 0;
    this.version++;
  }
}
