import { compareBytes, readUnsigned, Slice, Workspace, writeUnsigned } from "../internal/mod.ts";
import {
  type Column,
  ColumnTree,
  NO_SLOT,
  type TreeReader,
  type TreeSnapshot,
} from "../radix_map/for_layers.ts";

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
  /** From key to ticket, with a column for the deadline. */
  readonly keys: Tree;
  /** Each expiring key again, behind its deadline, so that the first to expire comes first. */
  readonly queue: Tree;
  readonly column: Column;
  readonly now: () => number;

  constructor(keys: Tree, queue: Tree, column: Column, now: () => number) {
    this.keys = keys;
    this.queue = queue;
    this.column = column;
    this.now = now;
  }

  /** Whether the key is there and has not expired. If so, `keys` holds its ticket and slot. */
  find({ bytes, start, end }: Slice): boolean {
    return this.keys.find(bytes, start, end) && !this.isExpired(this.keys.slot);
  }

  deadlineAt(slot: number): number {
    return slot === NO_SLOT ? 0 : this.keys.numberAt(this.column, slot);
  }

  isExpired(slot: number): boolean {
    const deadline = this.deadlineAt(slot);
    return deadline !== 0 && deadline <= this.now();
  }

  count(bounds: Bounds): number {
    const { from, to } = bounds;
    const isAll = from === undefined && to === undefined;
    let count = isAll ? this.keys.size : this.keys.count(from, to);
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

/** The index at one moment. Its clock stands still too. */
export class IndexSnapshot extends IndexReader<TreeSnapshot> {
  readonly #live: KeyIndex;

  constructor(live: KeyIndex) {
    const now = live.now();
    super(live.keys.snapshot(), live.queue.snapshot(), live.column, () => now);
    this.#live = live;
  }

  release(): void {
    this.keys.release();
    this.queue.release();
    this.#live.onSnapshotEnd();
  }
}

/** The live index. A change returns the high half of the ticket that it displaced, or 0. */
export class KeyIndex extends IndexReader<ColumnTree> {
  onSnapshotEnd: () => void = () => {};
  /** The checkpoint's file, which `close` closes. */
  file: { close(): void } | undefined;
  readonly #workspace = new Workspace();

  constructor(now: () => number, _maxLeafKeys?: number) {
    const keys = new ColumnTree();
    super(keys, new ColumnTree(), keys.addLongColumn(), now);
  }

  get byteSize(): number {
    return this.keys.byteSize + this.queue.byteSize;
  }

  put(key: Slice, high: number, low: number, deadline: number): number {
    const { keys } = this;
    const isReplaced = keys.put(key.bytes, key.start, key.end, high, low);
    const oldHigh = isReplaced ? keys.high : 0;
    const oldDeadline = isReplaced ? this.deadlineAt(keys.slot) : 0;
    if (deadline !== oldDeadline) {
      keys.setNumber(this.column, key.bytes, key.start, key.end, deadline);
      this.#dequeue(key, oldDeadline);
      if (deadline !== 0) {
        this.queue.put(this.#queueKey(key, deadline), 0, DEADLINE_BYTES + key.length, 0, 1);
      }
    }
    return oldHigh;
  }

  remove(key: Slice): number {
    const { keys } = this;
    if (this.queue.size > 0 && keys.find(key.bytes, key.start, key.end)) {
      this.#dequeue(key, this.deadlineAt(keys.slot));
    }
    return keys.remove(key.bytes, key.start, key.end) ? keys.high : 0;
  }

  /** Removes each key within `bounds` for whose ticket `take` answers true. */
  removeWhere({ from, to }: Bounds, take: (high: number) => boolean): void {
    const key = new Slice();
    const cursor = this.keys.cursor(from, to, false);
    while (cursor.next()) {
      if (take(cursor.high)) this.remove(key.point(cursor.key, 0, cursor.keyLength));
    }
  }

  /** Removes every key within `bounds`, and shows `onTicket` each ticket. */
  removeAll(bounds: Bounds, onTicket: (high: number) => void): void {
    const isAll = bounds.from === undefined && bounds.to === undefined;
    this.removeWhere(bounds, (high) => {
      onTicket(high);
      return !isAll;
    });
    if (isAll) this.clear();
  }

  /** Points `key` at the key that expires first, and returns its deadline, or `Infinity`. */
  firstToExpire(key: Slice): number {
    const cursor = this.queue.cursor(undefined, undefined, false);
    if (!cursor.next()) return Infinity;
    key.point(cursor.key, DEADLINE_BYTES, cursor.keyLength);
    return readUnsigned(cursor.key, 0, DEADLINE_BYTES);
  }

  snapshot(): IndexSnapshot {
    return new IndexSnapshot(this);
  }

  /** Frees a slice of what only ended snapshots held, and tells whether there is more. */
  reclaim(): boolean {
    return this.keys.reclaim() || this.queue.reclaim();
  }

  clear(): void {
    this.keys.clear();
    this.queue.clear();
  }

  /** Loads the pages that a change of the key will need. */
  prepare(_key: Slice, _deadline: number): void {}

  /** Hears of a clear that the collector has moved to a newer file. */
  noteCarriedClear(_range: Bounds, _horizon: number): void {}

  /** Closes the checkpoint's file. */
  close(): void {
    this.file?.close();
    this.file = undefined;
  }

  #dequeue(key: Slice, deadline: number): void {
    if (deadline === 0) return;
    this.queue.remove(this.#queueKey(key, deadline), 0, DEADLINE_BYTES + key.length);
  }

  #queueKey(key: Slice, deadline: number): Uint8Array {
    const bytes = this.#workspace.take(DEADLINE_BYTES + key.length);
    key.copyTo(bytes, writeUnsigned(bytes, 0, DEADLINE_BYTES, deadline));
    return bytes;
  }
}
