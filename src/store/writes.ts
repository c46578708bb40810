import { attempt, type Host } from "../internal/machine.ts";
import { JournalFullError, Slice, TesseraError } from "../internal/mod.ts";
import type { Backend, BackendWriter, Change } from "./backend.ts";
import { nameOf } from "./changed_keys.ts";
import { Expiry } from "./expiry.ts";
import type { Bounds } from "./index/index_reader.ts";
import type { KeyIndex } from "./index/key_index.ts";
import type { ResolvedRange } from "./keyspace.ts";
import { DONE, Outcome, Outcomes } from "./outcomes.ts";
import type { Slab } from "./slab.ts";
import type { WriteTarget } from "./target.ts";
import { Transaction } from "./transaction.ts";
import type { GroupKind, Watchers } from "./watch.ts";

/** What the write path needs of its engine. */
export interface WritesOwner {
  readonly host: Host;
  readonly watchers: Watchers;
  checkOpen(action: string): void;
}

/**
 * The write path of a store. A write goes into the running transaction, or else to the backend,
 * and from there to the watchers and to the timer for expiry.
 */
export class Writes implements WriteTarget {
  readonly outcomes: Outcomes = new Outcomes();
  readonly expiry: Expiry;
  /** The transaction whose function is on the stack. */
  running: Transaction | undefined;
  /** Set once no later turn of the event loop will come. It is called after each write. */
  afterWrite: (() => void) | undefined;

  readonly #owner: WritesOwner;
  readonly #index: KeyIndex;
  readonly #watchers: Watchers;
  readonly #writer: BackendWriter | undefined;

  constructor(owner: WritesOwner, backend: Backend) {
    const writer = this.#writer = backend.writer;
    const { follower } = backend;
    this.#owner = owner;
    this.#index = backend.index;
    this.#watchers = owner.watchers;
    this.expiry = new Expiry(owner.host, backend.index, {
      lock: writer === undefined
        ? { tryEnter: () => attempt(() => follower!.catchUp()), leave() {} }
        : writer.lock,
      delete: (key) => {
        if (writer !== undefined) return void this.#delete(writer, key, "drop");
        // A reader cannot write the delete, and no writer may be running to do it.
        follower!.forget(key);
        this.#watchers.note(key, undefined, DONE, "drop");
      },
    });
    if (writer !== undefined || follower !== undefined) this.expiry.start();
  }

  /** The backend's writing side. Throws if the store is closed or read-only. */
  writer(action: string): BackendWriter {
    this.#owner.checkOpen(action);
    if (this.#writer !== undefined) return this.#writer;
    throw new TesseraError(`Cannot ${action}: the store is read-only`);
  }

  check(action: string, keyBytes: number, valueBytes: number): void {
    this.writer(action).checkSize(keyBytes, valueBytes);
  }

  set(key: Slice, value: Slice, deadline: number): Promise<void> {
    const writer = this.writer("set");
    writer.checkSize(key.length, value.length);
    if (this.running !== undefined) return this.#stageOne(key, value, deadline);
    try {
      writer.lock?.enter();
    } catch (error) {
      return this.#refuse(error);
    }
    try {
      return this.#outcome(this.#set(writer, key, value, deadline), undefined);
    } catch (error) {
      return this.#hasSweptFor(error) ? this.set(key, value, deadline) : this.#refuse(error);
    } finally {
      writer.lock?.leave();
    }
  }

  delete(key: Slice): Promise<void> {
    const writer = this.writer("delete");
    if (this.running !== undefined) return this.#stageOne(key, undefined, 0);
    return this.#locked(writer, () => this.#outcome(this.#delete(writer, key), undefined));
  }

  clear(range: ResolvedRange): Promise<void> {
    const writer = this.writer("clear");
    const { running } = this;
    if (running === undefined) {
      return this.#locked(writer, () => this.#outcome(this.#clear(writer, range), undefined));
    }
    running.show();
    const stageDelete = (key: Slice) => running.add(key, undefined, 0);
    // As a level of its own, so that a page that cannot be read leaves no half of the range cleared.
    running.run(() => this.#eachKey(this.#boundsOf(range), stageDelete), false);
    return running.outcome;
  }

  stage(changes: readonly Change[], slab?: Slab): void {
    const running = this.running!;
    for (let place = 0; place < changes.length; place++) running.changes.push(changes[place]);
    running.slab ??= slab;
  }

  transaction<T>(run: () => T): Promise<T> {
    const writer = this.writer("run the transaction");
    const enclosing = this.running;
    if (enclosing === undefined) return this.#locked(writer, () => this.#runAndCommit(run));
    try {
      const result = enclosing.run(run, false);
      return new Outcome<T>().followLazily(enclosing.outcome, result);
    } catch (error) {
      return this.outcomes.reject(error);
    }
  }

  /**
   * Runs a transaction that is never committed here, and returns its writes, or throws what it
   * throws. The promises that they were given settle with `outcome`.
   */
  rehearse(run: () => void, outcome: Promise<unknown>): Change[] {
    const transaction = new Transaction(this.#index);
    this.#runOutermost(transaction, run);
    transaction.settleWith(outcome);
    return transaction.changes;
  }

  #runOutermost<T>(transaction: Transaction, run: () => T): T {
    this.running = transaction;
    try {
      return transaction.run(run, true);
    } finally {
      this.running = undefined;
      transaction.hide();
    }
  }

  #runAndCommit<T>(run: () => T): Promise<T> {
    const transaction = new Transaction(this.#index);
    let result: T;
    try {
      result = this.#runOutermost(transaction, run);
    } catch (error) {
      return this.outcomes.reject(error);
    }
    const outcome = this.#commit(transaction.changes, result);
    transaction.slab?.giveBack();
    transaction.settleWith(outcome);
    return outcome;
  }

  #commit<T>(changes: readonly Change[], result: T): Promise<T> {
    try {
      return this.#outcome(this.#apply(this.writer("commit"), changes), result);
    } catch (error) {
      return this.#hasSweptFor(error) ? this.#commit(changes, result) : this.#refuse(error);
    }
  }

  #stageOne(key: Slice, value: Slice | undefined, deadline: number): Promise<void> {
    this.running!.add(key, value, deadline);
    return this.running!.outcome;
  }

  /** Runs `write` with no other process writing meanwhile. */
  #locked<T>(writer: BackendWriter, write: () => Promise<T>): Promise<T> {
    try {
      writer.lock?.enter();
      try {
        return write();
      } finally {
        writer.lock?.leave();
      }
    } catch (error) {
      return this.#refuse(error);
    }
  }

  // The next four hand a write to the backend, and return the promise of its commit.

  #set(writer: BackendWriter, key: Slice, value: Slice, deadline: number): Promise<void> {
    this.expiry.deleteIfExpired(key);
    writer.set(key, value, deadline);
    const committed = writer.committed();
    if (this.#watchers.all.size > 0) this.#watchers.note(key, value, committed);
    if (deadline !== 0) this.expiry.noteWritten(deadline);
    return committed;
  }

  #delete(writer: BackendWriter, key: Slice, kind?: GroupKind): Promise<void> {
    const wasThere = writer.delete(key);
    const committed = writer.committed();
    if (wasThere && this.#watchers.all.size > 0) {
      this.#watchers.note(key, undefined, committed, kind);
    }
    return committed;
  }

  #clear(writer: BackendWriter, range: ResolvedRange): Promise<void> {
    const bounds = this.#boundsOf(range);
    const group = this.#watchers.group("clear");
    if (group !== undefined) this.#eachKey(bounds, (key) => group.add(key, undefined));
    writer.clear(bounds);
    const committed = writer.committed();
    group?.publish(committed);
    return committed;
  }

  #apply(writer: BackendWriter, changes: readonly Change[]): Promise<void> {
    changes.forEach(({ key }) => this.expiry.deleteIfExpired(key));
    const group = this.#watchers.group("commit");
    if (group !== undefined) {
      for (const { key, value } of this.#withoutIdleDeletes(changes)) group.add(key, value);
    }
    if (changes.length > 0) writer.apply(changes);
    const committed = writer.committed();
    group?.publish(committed);
    changes.forEach(({ deadline }) => deadline !== 0 && this.expiry.noteWritten(deadline));
    return committed;
  }

  #eachKey({ from, to }: Bounds, visit: (key: Slice) => void): void {
    const key = new Slice();
    const cursor = this.#index.keys.cursor(from, to, false);
    while (cursor.next()) visit(key.point(cursor.key, 0, cursor.keyLength));
  }

  /** The bounds that hold just the first `limit` keys of the range. */
  #boundsOf(range: ResolvedRange): Bounds {
    if (range.limit === Infinity) return range;
    const cursor = this.#index.keys.cursor(range.from, range.to, range.reverse);
    for (let count = 0; count <= range.limit;) {
      if (!cursor.next()) return range;
      if (!this.#index.isExpired(cursor.slot)) count++;
    }
    // The cursor is on the first key to spare. In reverse, the cleared keys start just after that
    // one: at it and a zero byte.
    const bound = new Uint8Array(cursor.keyLength + (range.reverse ? 1 : 0));
    bound.set(cursor.key.subarray(0, cursor.keyLength));
    return range.reverse ? { from: bound, to: range.to } : { from: range.from, to: bound };
  }

  /** The changes less the deletes that will find no key, which watchers do not hear of. */
  #withoutIdleDeletes(changes: readonly Change[]): readonly Change[] {
    if (changes.every(({ value }) => value !== undefined)) return changes;
    const isPresent = new Map<string, boolean>();
    return changes.filter(({ key, value }) => {
      const name = nameOf(key);
      const wasPresent = isPresent.get(name) ??
        this.#index.keysAt(key).find(key.bytes, key.start, key.end);
      isPresent.set(name, value !== undefined);
      return value !== undefined || wasPresent;
    });
  }

  #outcome<T>(committed: Promise<void>, result: T): Promise<T> {
    this.afterWrite?.();
    return this.outcomes.after(committed, result);
  }

  /** A full store may be full of expired keys. Tells whether a second try could work. */
  #hasSweptFor(error: unknown): boolean {
    return error instanceof JournalFullError && this.expiry.sweep(Infinity) > 0;
  }

  #refuse(error: unknown): Promise<never> {
    if (!(error instanceof TesseraError)) throw error;
    const refusal = this.outcomes.refuse(error);
    this.afterWrite?.();
    return refusal;
  }
}
