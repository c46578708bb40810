// The promises that writers get. None has to be awaited, so none is ever an unhandled rejection.
// Instead each knows whether anyone looked at it, and an error that nobody saw is reported later.

/** Beyond this many unseen refusals, writes share one promise, so that a loop takes no memory. */
const MAX_UNSEEN = 1024;

/** Stands for a commit that has nothing to wait for. */
export const DONE: Promise<void> = Promise.resolve();

function ignore(): void {}

/** A promise that knows whether it was awaited or given a handler. */
export class Outcome<T> extends Promise<T> {
  #resolve: (value: T) => void;
  #reject: (error: unknown) => void;
  #isSeen = false;
  #onSeen: (() => void) | undefined;

  constructor() {
    let resolve!: (value: T) => void, reject!: (error: unknown) => void;
    super((...settlers) => {
      resolve = settlers[0];
      reject = settlers[1];
    });
    this.#resolve = resolve;
    this.#reject = reject;
  }

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<Fulfilled = T, Rejected = never>(
    onFulfilled?: ((value: T) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    if (!this.#isSeen) {
      this.#isSeen = true;
      this.#onSeen?.();
    }
    return super.then(onFulfilled, onRejected);
  }

  /** Calls `action` at the first look, or at once if that has been. It replaces an earlier one. */
  whenSeen(action: () => void): void {
    if (this.#isSeen) action();
    else this.#onSeen = action;
  }

  resolve(value: T): void {
    this.#resolve(value);
  }

  reject(error: unknown): void {
    super.then(undefined, ignore);
    this.#reject(error);
  }

  /** Settles with `source`, but only if it is looked at: until then it is no burden on `source`. */
  followLazily(source: Promise<unknown>, result: T): this {
    this.whenSeen(() => source.then(() => this.resolve(result), (error) => this.reject(error)));
    return this;
  }
}

/** A promise that was rejected before its write changed anything. */
export class Refusal extends Outcome<never> {}

/** Makes the promises of one store's writes, and remembers the errors that nobody has seen. */
export class Outcomes {
  #unseen = new Map<Refusal, unknown>();
  readonly #seenErrors = new WeakSet<object>();
  #committed = DONE;
  /** The promises that follow `#committed`, for the results undefined, false and true. */
  #shared: Outcome<unknown>[] = [];

  /** The promise of a write that resolves with `result` once its commit is durable. */
  after<T>(committed: Promise<void>, result: T): Promise<T> {
    if (committed === DONE) {
      return result === undefined ? DONE as Promise<T> : Promise.resolve(result);
    }
    if (result !== undefined && typeof result !== "boolean") return this.#follow(committed, result);
    // Writes of one commit share their promise, so that a loop of them takes no memory.
    if (committed !== this.#committed) [this.#committed, this.#shared] = [committed, []];
    const index = result === undefined ? 0 : result ? 2 : 1;
    return (this.#shared[index] ??= this.#follow<unknown>(committed, result)) as Promise<T>;
  }

  /** The promise of a write that the store turned down. It may be an earlier one's. */
  refuse(error: Error): Promise<never> {
    if (this.#unseen.size < MAX_UNSEEN) return this.reject(error);
    const [shared] = this.#unseen.keys();
    // One look can no longer stand for all who hold it.
    shared.whenSeen(ignore);
    return shared;
  }

  /** A promise of its own that rejects with `error`. */
  reject(error: unknown): Promise<never> {
    const unseen = this.#unseen;
    const refusal = new Refusal();
    refusal.reject(error);
    unseen.set(refusal, error);
    refusal.whenSeen(() => {
      unseen.delete(refusal);
      this.noteSeen(error);
    });
    return refusal;
  }

  /** Records that the user has been given `error`. */
  noteSeen(error: unknown): void {
    if (typeof error === "object" && error !== null) this.#seenErrors.add(error);
  }

  wasSeen(error: unknown): boolean {
    return this.#seenErrors.has(error as object);
  }

  /** Takes the refusals so far. The returned function throws if one is unseen by then. */
  takeRefusals(): () => void {
    const unseen = this.#unseen;
    this.#unseen = new Map();
    return () => {
      for (const error of unseen.values()) throw error;
    };
  }

  #follow<T>(committed: Promise<void>, result: T): Outcome<T> {
    const outcome = new Outcome<T>();
    committed.then(() => outcome.resolve(result), (error) => {
      outcome.reject(error);
      outcome.whenSeen(() => this.noteSeen(error));
    });
    return outcome;
  }
}
