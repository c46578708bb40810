import { compareBytes, type Slice, writeUnsigned } from "../../internal/mod.ts";
import { type Column, NO_SLOT, type TreeReader } from "../../radix_map/for_layers.ts";

export const MAX_KEY_BYTES = 65_535;
/** A deadline is milliseconds since 1970, and 0 stands for none. */
export const DEADLINE_BYTES = 6;
export const MAX_DEADLINE = 2 ** (8 * DEADLINE_BYTES) - 1;

/** Keys from `from` up to, but not including, `to`. `undefined` leaves an end open. */
export interface Bounds {
  readonly from: Uint8Array | undefined;
  readonly to: Uint8Array | undefined;
}

export const ALL_KEYS: Bounds = { from: undefined, to: undefined };

export function isWithin(key: Uint8Array, { from, to }: Bounds): boolean {
  return (from === undefined || compareBytes(key, from) >= 0) &&
    (to === undefined || compareBytes(key, to) < 0);
}

/** The keys of a store, live or at one moment, with expired ones hidden. */
export class IndexReader<Tree extends TreeReader = TreeReader> {
  /** `keys` without the changes that are pending. It is for the fields that a `find` leaves. */
  readonly tree: Tree;
  /** Each expiring key again, behind its deadline, so that the first to expire comes first. */
  readonly queue: Tree;
  readonly column: Column;
  readonly now: () => number;

  constructor(keys: Tree, queue: Tree, column: Column, now: () => number) {
    this.tree = keys;
    this.queue = queue;
    this.column = column;
    this.now = now;
  }

  /** From key to ticket, with a column for the deadline. */
  get keys(): Tree {
    return this.tree;
  }

  /** `keys` for a use of one key, which need not wait for the rest of a late replay. */
  keysAt(_key: Slice): Tree {
    return this.tree;
  }

  /** The same for a range. */
  keysWithin(_bounds: Bounds): Tree {
    return this.tree;
  }

  /** Differs whenever a key or a ticket may have changed. */
  get editCount(): number {
    return this.tree.editCount;
  }

  /** Whether the key is there and has not expired. If so, `tree` holds its ticket and slot. */
  find(key: Slice): boolean {
    const keys = this.keysAt(key);
    return keys.find(key.bytes, key.start, key.end) && !this.isExpired(keys.slot);
  }

  deadlineAt(slot: number): number {
    return slot === NO_SLOT ? 0 : this.tree.numberAt(this.column, slot);
  }

  isExpired(slot: number): boolean {
    const deadline = this.deadlineAt(slot);
    return deadline !== 0 && deadline <= this.now();
  }

  count(bounds: Bounds): number {
    const { from, to } = bounds;
    const isAll = from === undefined && to === undefined;
    let count = isAll ? this.keys.size : this.keysWithin(bounds).count(from, to);
    if (this.queue.size === 0) return count;
    const firstAlive = new Uint8Array(DEADLINE_BYTES);
    writeUnsigned(firstAlive, 0, DEADLINE_BYTES, this.now() + 1);
    if (isAll) return count - this.queue.count(undefined, firstAlive);
    const expired = this.queue.cursor(undefined, firstAlive, false);
    while (expired.next()) {
      if (isWithin(expired.key.subarray(DEADLINE_BYTES, expired.keyLength), bounds)) count--;
    }
    return count;
  }
}
