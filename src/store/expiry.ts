import { attempt, type Host } from "../internal/machine.ts";
import { Slice } from "../internal/mod.ts";
import type { WriteLock } from "./backend.ts";
import type { KeyIndex } from "./index/key_index.ts";

/** Keys that expire within this time of one another go in one commit. */
const GATHER_MS = 50;
/** Timers do not follow the clock when it jumps, so none is set for longer than this. */
const MAX_DELAY_MS = 1000;
const SLICE_KEYS = 500;
/** More than one, so that a loop which never yields cannot pile up expired keys. */
const KEYS_PER_WRITE = 2;

/** How expired keys are removed. */
export interface ExpiryTarget {
  /** Held from the look at a key's deadline to its delete, so that no process renews it between. */
  readonly lock: Pick<WriteLock, "tryEnter" | "leave"> | undefined;
  delete(key: Slice): void;
}

/**
 * Deletes expired keys, to get their space back and to tell the watchers. Readers do not depend on
 * it: they compare deadlines themselves. These are ordinary deletes, so that the journal and the
 * index always agree, and a clock that is set back revives none of them.
 */
export class Expiry {
  readonly #host: Host;
  readonly #index: KeyIndex;
  readonly #target: ExpiryTarget;
  readonly #key = new Slice();
  /** No key expires before this. */
  #earliest = Infinity;
  #cancel: (() => void) | undefined;

  constructor(host: Host, index: KeyIndex, target: ExpiryTarget) {
    this.#host = host;
    this.#index = index;
    this.#target = target;
  }

  /** Takes on the deadlines that the index has now. */
  start(): void {
    // If the first deadline cannot be read now, the timer tries again. The store opens all the same.
    let earliest = this.#host.now();
    attempt(() => earliest = this.#index.firstToExpire(this.#key));
    this.note(earliest);
  }

  /** Called after a key was given a deadline, by any process. */
  note(deadline: number): void {
    if (deadline >= this.#earliest) return;
    this.#earliest = deadline;
    this.#arm(GATHER_MS);
  }

  /** The same for a write of this store, which also does its share of the deleting. */
  noteWritten(deadline: number): void {
    if (deadline < this.#earliest) this.note(deadline);
    else if (this.#isDue) this.sweep(KEYS_PER_WRITE);
  }

  /** Called before a key is set, so that watchers hear of its expiry before its new value. */
  deleteIfExpired(key: Slice): void {
    if (!this.#isDue) return;
    const keys = this.#index.keysAt(key);
    const isExpired = keys.find(key.bytes, key.start, key.end) && this.#index.isExpired(keys.slot);
    if (isExpired) this.#target.delete(key);
  }

  /** Deletes up to `limit` expired keys, and returns how many. It stops if the store refuses. */
  sweep(limit: number): number {
    const { lock } = this.#target;
    if (!this.#isDue || lock?.tryEnter() === false) return 0;
    const now = this.#host.now();
    let count = 0;
    attempt(() => {
      for (; count < limit; count++) {
        this.#earliest = this.#index.firstToExpire(this.#key);
        if (this.#earliest > now) return;
        this.#target.delete(this.#key);
      }
    });
    lock?.leave();
    return count;
  }

  /** Deletes a slice's worth of expired keys, and tells whether there may be more. */
  sweepSlice(): boolean {
    return this.sweep(SLICE_KEYS) === SLICE_KEYS;
  }

  stop(): void {
    // No deadline comes before this, so none arms the timer again.
    this.#earliest = -Infinity;
    this.#cancel?.();
  }

  get #isDue(): boolean {
    return Number.isFinite(this.#earliest) && this.#earliest <= this.#host.now();
  }

  #arm(minDelayMs: number): void {
    this.#cancel?.();
    if (!Number.isFinite(this.#earliest)) return;
    const delayMs = Math.max(Math.min(this.#earliest - this.#host.now(), MAX_DELAY_MS), minDelayMs);
    this.#cancel = this.#host.after(delayMs, () => {
      const now = this.#host.now();
      if (this.sweepSlice()) this.#arm(0);
      else this.#arm(this.#earliest <= now ? MAX_DELAY_MS : GATHER_MS);
    });
  }
}
