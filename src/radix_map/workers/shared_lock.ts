// A reader-writer lock in shared memory.
//
//   | state: writer 1 bit, readers 30 bits | sleepers | the writer's token: 2 words |
//
// A writer sets its bit first, which keeps new readers out, and then waits for the old ones.

/** How many 32-bit words the lock takes. They are zero at first. */
export const LOCK_WORDS = 4;

const STATE = 0;
const SLEEPERS = 1;
const TOKEN = 2;
const WRITER = 1 << 30;
/** Most holds are over sooner than a thread can sleep and wake. */
const SPINS = 200;

/** Tells this thread from others. Never zero, which stands for no writer. */
const [TOKEN_LOW, TOKEN_HIGH] = crypto.getRandomValues(new Int32Array(2)).map((word) => word | 1);

/**
 * The thread that holds the write lock may take either lock again, through any `SharedLock` on the
 * same words. A thread must take no lock while it holds only the read lock.
 */
export class SharedLock {
  readonly #words: Int32Array;

  constructor(words: Int32Array) {
    this.#words = words;
  }

  /** Takes the read lock. Returns false, with nothing to undo, if this thread is the writer. */
  lockRead(): boolean {
    const words = this.#words;
    for (;;) {
      const state = Atomics.load(words, STATE);
      if (state < WRITER) {
        if (Atomics.compareExchange(words, STATE, state, state + 1) === state) return true;
      } else if (this.#isWriter()) return false;
      else this.#awaitChange(state);
    }
  }

  /** Undoes a `lockRead` that returned true. */
  unlockRead(): void {
    if (Atomics.sub(this.#words, STATE, 1) === WRITER + 1) this.#wake();
  }

  /** Takes the write lock. Returns false, with nothing to undo, if this thread already has it. */
  lockWrite(): boolean {
    const words = this.#words;
    let state: number;
    while ((state = Atomics.or(words, STATE, WRITER)) >= WRITER) {
      if (this.#isWriter()) return false;
      this.#awaitChange(state);
    }
    while ((state = Atomics.load(words, STATE)) !== WRITER) this.#awaitChange(state);
    words[TOKEN] = TOKEN_LOW;
    words[TOKEN + 1] = TOKEN_HIGH;
    return true;
  }

  /** Undoes a `lockWrite` that returned true. */
  unlockWrite(): void {
    this.#words[TOKEN] = this.#words[TOKEN + 1] = 0;
    Atomics.store(this.#words, STATE, 0);
    this.#wake();
  }

  /** Needs no atomic read: only this thread ever writes this token. */
  #isWriter(): boolean {
    return this.#words[TOKEN] === TOKEN_LOW && this.#words[TOKEN + 1] === TOKEN_HIGH;
  }

  #awaitChange(state: number): void {
    const words = this.#words;
    for (let spin = 0; spin < SPINS; spin++) {
      if (Atomics.load(words, STATE) !== state) return;
    }
    Atomics.add(words, SLEEPERS, 1);
    Atomics.wait(words, STATE, state);
    Atomics.sub(words, SLEEPERS, 1);
  }

  #wake(): void {
    if (Atomics.load(this.#words, SLEEPERS) > 0) Atomics.notify(this.#words, STATE);
  }
}
