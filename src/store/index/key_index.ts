import { readUnsigned, Slice, Workspace, writeUnsigned } from "../../internal/mod.ts";
import { ColumnTree, type TreeReader, type TreeSnapshot } from "../../radix_map/for_layers.ts";
import { IndexPages } from "./index_pages.ts";
import { type Bounds, DEADLINE_BYTES, IndexReader } from "./index_reader.ts";
import { PendingChanges } from "./pending_changes.ts";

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

/**
 * The live index. A change returns the high half of the ticket that it displaced, or 0.
 *
 * An index that was opened from pages loads them as it goes, and recovers from a damaged one by
 * itself. Only if that fails too does a call throw. `put`, `remove` and `removeAll` then change
 * nothing.
 */
export class KeyIndex extends IndexReader<ColumnTree> {
  onSnapshotEnd: () => void = () => {};
  readonly pages: IndexPages;
  readonly pending: PendingChanges;
  readonly #workspace = new Workspace();

  constructor(now: () => number, maxLeafKeys?: number) {
    const keys = new ColumnTree();
    super(keys, new ColumnTree(), keys.addLongColumn(), now);
    this.pages = new IndexPages(keys, this.queue, () => this.#queueFromKeys());
    this.pending = new PendingChanges(keys);
    if (maxLeafKeys !== undefined) keys.maxLeafKeys = this.queue.maxLeafKeys = maxLeafKeys;
  }

  override get keys(): ColumnTree {
    this.pending.settle();
    return this.tree;
  }

  override keysAt(key: Slice): ColumnTree {
    this.pending.settleAt(key);
    return this.tree;
  }

  override keysWithin({ from, to }: Bounds): ColumnTree {
    this.pending.settleBetween(from, to);
    return this.tree;
  }

  override get editCount(): number {
    this.pending.endLoad();
    return this.tree.editCount;
  }

  get byteSize(): number {
    return this.tree.byteSize + this.queue.byteSize;
  }

  /** A `put` that may wait among `pending`, which hears of the ticket that it displaces. */
  putSoon(key: Slice, high: number, low: number, deadline: number): void {
    const { pending, tree } = this;
    if (deadline !== 0 || this.queue.size > 0) {
      this.#report(this.put(key, high, low, deadline));
    } else if (!pending.offer(key, high, low)) {
      if (tree.put(key.bytes, key.start, key.end, high, low)) pending.onDisplaced(tree.high);
    }
  }

  /** The same for `remove`. */
  removeSoon(key: Slice): void {
    const { pending, tree } = this;
    if (this.queue.size > 0) this.#report(this.remove(key));
    else if (!pending.offer(key, 0, 0)) {
      if (tree.remove(key.bytes, key.start, key.end)) pending.onDisplaced(tree.high);
    }
  }

  put(key: Slice, high: number, low: number, deadline: number): number {
    const keys = this.keysAt(key);
    if (this.queue.hasUnloaded) this.prepare(key, deadline);
    const isReplaced = keys.put(key.bytes, key.start, key.end, high, low);
    const oldHigh = isReplaced ? keys.high : 0;
    const oldDeadline = isReplaced ? this.deadlineAt(keys.slot) : 0;
    if (deadline !== oldDeadline) {
      keys.setNumber(this.column, key.bytes, key.start, key.end, deadline);
      this.#dequeue(key, oldDeadline);
      if (deadline !== 0) {
        this.queue.put(
          queueKey(this.#workspace, key, deadline),
          0,
          DEADLINE_BYTES + key.length,
          0,
          1,
        );
      }
    }
    return oldHigh;
  }

  remove(key: Slice): number {
    const keys = this.keysAt(key);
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
    this.#prepareRange(bounds);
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
    return this.tree.reclaim() || this.queue.reclaim();
  }

  clear(): void {
    // In this order, since a damaged queue is mended from the keys.
    this.queue.clear();
    this.pending.clear();
    this.tree.clear();
  }

  /** Loads the pages that a change of the key will need, so that it cannot fail on one. */
  prepare(key: Slice, deadline: number): void {
    if (!this.pages.hasUnloaded) return;
    const keys = this.keysAt(key);
    if (keys.find(key.bytes, key.start, key.end)) this.#loadQueued(key, this.deadlineAt(keys.slot));
    this.#loadQueued(key, deadline);
  }

  /** Hears of a clear that the collector has moved to a newer file. */
  noteCarriedClear(range: Bounds, horizon: number): void {
    if (this.tree.hasUnloaded) this.pages.carriedClears.push({ range, horizon });
  }

  /** Closes the file of pages. What was not loaded cannot be read afterwards. */
  close(): void {
    this.pages.replaceFile(undefined);
  }

  #report(displacedHigh: number): void {
    if (displacedHigh !== 0) this.pending.onDisplaced(displacedHigh);
  }

  #queueFromKeys(): TreeReader {
    const queue = new ColumnTree();
    // The index's own workspace may hold the key that is being looked for.
    const workspace = new Workspace();
    const key = new Slice();
    // No pending change has a deadline, or displaces one.
    for (const cursor = this.tree.cursor(undefined, undefined, false); cursor.next();) {
      const deadline = this.deadlineAt(cursor.slot);
      if (deadline === 0) continue;
      const bytes = queueKey(workspace, key.point(cursor.key, 0, cursor.keyLength), deadline);
      queue.put(bytes, 0, DEADLINE_BYTES + key.length, 0, 1);
    }
    return queue;
  }

  #prepareRange({ from, to }: Bounds): void {
    if (!this.pages.hasUnloaded) return;
    const key = new Slice();
    for (const cursor = this.keys.cursor(from, to, false); cursor.next();) {
      this.#loadQueued(key.point(cursor.key, 0, cursor.keyLength), this.deadlineAt(cursor.slot));
    }
  }

  #loadQueued(key: Slice, deadline: number): void {
    if (deadline === 0) return;
    this.queue.find(queueKey(this.#workspace, key, deadline), 0, DEADLINE_BYTES + key.length);
  }

  #dequeue(key: Slice, deadline: number): void {
    if (deadline === 0) return;
    this.queue.remove(queueKey(this.#workspace, key, deadline), 0, DEADLINE_BYTES + key.length);
  }
}

function queueKey(workspace: Workspace, key: Slice, deadline: number): Uint8Array {
  const bytes = workspace.take(DEADLINE_BYTES + key.length);
  key.copyTo(bytes, writeUnsigned(bytes, 0, DEADLINE_BYTES, deadline));
  return bytes;
}
