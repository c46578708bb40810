/** What a loop needs of an abstract-level iterator. Its `next` gives `undefined` at the end. */
export interface Steps {
  next(): Promise<unknown>;
  close(): Promise<void>;
}

type Result = IteratorResult<unknown, unknown>;

/** What gives async generators `Symbol.asyncDispose`, and helpers where the runtime has them. */
const ASYNC_ITERATOR = Object.getPrototypeOf(
  Object.getPrototypeOf(async function* () {}.prototype),
);

/**
 * `for await` over an iterator, which it closes at the end. abstract-level does this with an async
 * generator, whose extra promises cost a fifth of the whole loop's time.
 */
export class Loop implements AsyncIterator<unknown> {
  readonly #steps: Steps;
  /** The step under way. As in a generator, a call that is made meanwhile waits for it. */
  #pending: Promise<Result> | undefined;
  #isDone = false;

  static {
    Object.setPrototypeOf(this.prototype, ASYNC_ITERATOR);
  }

  constructor(steps: Steps) {
    this.#steps = steps;
  }

  next(): Promise<Result> {
    if (this.#pending !== undefined) return this.#pending.then(this.#again, this.#again);
    if (this.#isDone) return this.return();
    return this.#pending = this.#steps.next().then(this.#onItem, this.#onError);
  }

  async return(value?: unknown): Promise<Result> {
    this.#isDone = true;
    await this.#steps.close();
    return { done: true, value };
  }

  async throw(error: unknown): Promise<never> {
    await this.return();
    throw error;
  }

  readonly #again = () => this.next();

  readonly #onItem = (value: unknown): Result | Promise<Result> => {
    this.#pending = undefined;
    return value === undefined ? this.return() : { done: false, value };
  };

  readonly #onError = (error: unknown): Promise<never> => {
    this.#pending = undefined;
    return this.throw(error);
  };
}
