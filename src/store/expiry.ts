import { attempt, type Host } from "../internal/machine.ts";
import { Slice } from "../internal/mod.ts";
import type { KeyIndex } from "./key_index.ts";

/** Keys that expire within this time of one another go in one commit. */
const GATHER_MS = 50;
const RETRY_MS = 1000;
const SLICE_KEYS = 500;
/** More than one, so that a loop which never yields cannot pile up expired keys. */
const KEYS_PER_WRITE = 2;

/**
 * Deletes expired keys, to get their space back. Readers do not depend on it: they compare
 * deadlines themselves. These are ordinary deletes, so that the journal and the index always agree,
 * and a clock that is set back revives none of them.
 */
export class Expiry {
  readonly #host: Host;
  readonly #index: KeyIndex;
  readonly #delete: (key: Slice) => void;
  readonly #key = new Slice();
  /** No key expires before this. */
  #earliest: number;
  #cancel: (() => void) | undefined;

  constructor(host: Host, index: KeyIndex, deleteKey: (key: Slice) => void) {
    this.#host = host;
    this.#index = index;
    this.#delete = deleteKey;
    this.#earliest = index.firstToExpire(this.#key);
    this.#arm(GATHER_MS);
  }

  /** Called after a key was given a deadline. */
  note(deadline: number): void {
    if (deadline < this.#earliest) {
      this.#earliest = deadline;
      this.#arm(GATHER_MS);
    } else if (this.#earliest <= this.#host.now()) {
      this.sweep(KEYS_PER_WRITE);
    }
  }

  /** Deletes up to `limit` expired keys, and returns how many. It stops if the store refuses. */
  sweep(limit: number): number {
    const now = this.#host.now();
    let count = 0;
    for (; this.#earliest <= now && count < limit; count++) {
      this.#earliest = this.#index.firstToExpire(this.#key);
      if (this.#earliest > now || !attempt(() => this.#delete(this.#key))) break;
    }
    return count;
  }

  /** Deletes a slice's worth of expired keys, and tells whether there may be more. */
  sweepSlice(): boolean {
    return this.sweep(SLICE_KEYS) === SLICE_KEYS;
  }

  stop(): void {
    this.#earliest = Infinity;
    this.#cancel?.();
  }

  #arm(minDelayMs: number): void {
    this.#cancel?.();
    if (this.#earliest === Infinity) return;
    const delayMs = Math.max(this.#earliest - this.#host.now(), minDelayMs);
    this.#cancel = this.#host.after(delayMs, () => {
      const now = this.#host.now();
      if (this.sweepSlice()) this.#arm(0);
      else this.#arm(this.#earliest <= now ? RETRY_MS : GATHER_MS);
    });
  }
}
