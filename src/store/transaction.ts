// A transaction collects its writes in a list, and the journal gets them only at the commit. So a
// rollback has nothing to take back from the journal.
//
// Reads have to see those writes, and there is one reading path. So just before a read, the writes
// are shown in the index, under tickets that lead into the list. They are hidden again before
// anything but a read meets the index. A transaction that reads first and then writes shows none.

import type { Slice } from "../internal/mod.ts";
import type { Change } from "./backend.ts";
import type { KeyIndex } from "./index/key_index.ts";
import { Outcome } from "./outcomes.ts";
import { Slab } from "./slab.ts";

/** The high half of a ticket that leads into the list, whose low half is the place in it. */
export const PENDING = -1;

/** What each shown write displaced in the index: a ticket's halves and a deadline. */
const UNDO_FIELDS = 3;

/** The writes of a transaction and of all that it encloses. */
export class Transaction {
  readonly changes: Change[] = [];
  readonly #index: KeyIndex;
  readonly #undo: number[] = [];
  /** The promise for the writes of the innermost running level, if it has made any. */
  #outcome: Outcome<void> | undefined;
  /** Where the bytes of its writes go. */
  slab: Slab | undefined;

  constructor(index: KeyIndex) {
    this.#index = index;
  }

  /** The promise for a write that is made now. It rejects if the write is undone. */
  get outcome(): Outcome<void> {
    return this.#outcome ??= new Outcome();
  }

  /** Adds a write, with a copy of its bytes. */
  add(key: Slice, value: Slice | undefined, deadline: number): void {
    const slab = this.slab ??= Slab.borrow();
    this.changes.push({ key: slab.keep(key), value: value && slab.keep(value), deadline });
  }

  /** Runs one level. If `run` throws or is not synchronous, this undoes its writes and throws. */
  run<T>(run: () => T, isOutermost: boolean): T {
    const enclosing = this.#outcome;
    const start = this.changes.length;
    this.#outcome = undefined;
    try {
      const result = runSynchronously(run);
      if (isOutermost) return result;
      const inner = this.#outcome as Outcome<void> | undefined;
      this.#outcome = enclosing;
      inner?.followLazily(this.outcome, undefined);
      return result;
    } catch (error) {
      this.hide(start);
      this.changes.length = start;
      (this.#outcome as Outcome<void> | undefined)?.reject(error);
      this.#outcome = enclosing;
      throw error;
    }
  }

  /** Has the promises that the writes were given settle as the whole does. */
  settleWith(whole: Promise<unknown>): void {
    this.#outcome?.followLazily(whole, undefined);
  }

  /** The value behind a `PENDING` ticket. */
  value(low: number): Slice {
    return this.changes[low].value!;
  }

  /** Makes the index show every write so far. */
  show(): void {
    const index = this.#index;
    const undo = this.#undo;
    for (let place = undo.length / UNDO_FIELDS; place < this.changes.length; place++) {
      const { key, value, deadline } = this.changes[place];
      const keys = index.keysAt(key);
      if (keys.find(key.bytes, key.start, key.end)) {
        undo.push(keys.high, keys.low, index.deadlineAt(keys.slot));
      } else undo.push(0, 0, 0);
      if (value === undefined) index.remove(key);
      else index.put(key, PENDING, place, deadline);
    }
  }

  /** Takes the writes out of the index again, but for the first `keptCount`. */
  hide(keptCount: number = 0): void {
    const undo = this.#undo;
    while (undo.length > keptCount * UNDO_FIELDS) {
      const deadline = undo.pop()!;
      const low = undo.pop()!;
      const high = undo.pop()!;
      const { key } = this.changes[undo.length / UNDO_FIELDS];
      if (high === 0) this.#index.remove(key);
      else this.#index.put(key, high, low, deadline);
    }
  }
}

const AsyncFunction = (async () => {}).constructor;
const GeneratorFunction = function* () {}.constructor;
const AsyncGeneratorFunction = async function* () {}.constructor;

function runSynchronously<T>(run: () => T): T {
  // Not even called, since what it wrote after an `await` would be outside the transaction.
  if (run instanceof AsyncFunction) throw notSynchronous("it is an async function");
  if (run instanceof GeneratorFunction || run instanceof AsyncGeneratorFunction) {
    throw notSynchronous("it is a generator");
  }
  const result = run();
  if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function") return result;
  if (result instanceof Promise) result.catch(() => {});
  throw notSynchronous("it returned a promise");
}

function notSynchronous(cause: string): TypeError {
  return new TypeError(
    `Cannot run the transaction: its function must be synchronous, and ${cause}. ` +
      "Await nothing inside it, and do not return the result of a write",
  );
}
