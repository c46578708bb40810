/** A correction backwards by more than this is a clock that was set, and not drift. */
const MAX_DRIFT_MS = 1000;

/**
 * PostgreSQL's clock, as well as a replica can know it. Deadlines are set and compared by it, so
 * that a key expires on all machines together, whatever their own clocks say.
 *
 * It runs a little behind, by the time that a reply takes, and is never behind a reply. So a
 * transaction never sees a key alive that an earlier one saw expired.
 */
export class DatabaseClock {
  /** What to add to `performance.now()`, which does not jump when the machine's clock is set. */
  #originMs = Date.now() - performance.now();
  #latestMs = 0;
  #isSet = false;
  #isStopped = false;

  /** Milliseconds since 1970. */
  now(): number {
    if (this.#isStopped) return this.#latestMs;
    return this.#latestMs = Math.max(
      this.#latestMs,
      Math.floor(this.#originMs + performance.now()),
    );
  }

  /** How far the database's clock is ahead of this machine's. */
  get leadMs(): number {
    return this.now() - Date.now();
  }

  /** Goes by an earlier process's `leadMs` until the database answers. */
  assumeLead(leadMs: number): void {
    this.#originMs = Date.now() + leadMs - performance.now();
    this.#latestMs = 0;
  }

  /** Takes in a time that the database read after `sentAt`, by `performance.now()`. */
  observe(databaseMs: number, sentAt: number): void {
    const [earliest, latest] = [databaseMs - performance.now(), databaseMs - sentAt];
    if (!this.#isSet || this.#originMs > latest + MAX_DRIFT_MS) this.#latestMs = 0;
    if (!this.#isSet || this.#originMs < earliest || this.#originMs > latest) {
      this.#originMs = earliest;
    }
    this.#isSet = true;
  }

  /** Runs `run` at one instant, so that no key expires in the middle of it. */
  whileStopped<T>(run: () => T): T {
    this.now();
    this.#isStopped = true;
    try {
      return run();
    } finally {
      this.#isStopped = false;
    }
  }
}
