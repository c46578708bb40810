import { Outcome, type Outcomes } from "../store/for_layers.ts";
import { UnavailableError, UnknownOutcomeError } from "./errors.ts";

/** What a run of a request came to. It holds only if PostgreSQL agrees with the state that it saw. */
export type Verdict = { hasChanges: boolean } & ({ result: unknown } | { error: unknown });

/** A transaction that waits for PostgreSQL. A plain write is one too, and so is a `refresh`. */
export interface Request {
  /** Only a write's failure is reported by `flush`, and only writes are waited for. */
  readonly action: "write" | "refresh" | "remove expired keys";
  readonly run: () => unknown;
  readonly outcome: Outcome<unknown>;
  /** By the clock of `Requests`. */
  readonly madeAt: number;
  /** What it may take beyond the timeout, since it is in a large commit. */
  extraMs: number;
  verdict?: Verdict;
  /** Whether its changes have been sent, with no answer so far. */
  isInDoubt: boolean;
}

const MAX_LOOK_MS = 1000;

/**
 * The requests of a replica that are not settled, oldest first.
 *
 * They time out by a clock that leaves out most of a long pause of this process. PostgreSQL cannot
 * be asked or heard while the program computes or is suspended, so that time is not its delay.
 */
export class Requests implements Iterable<Request> {
  readonly #waiting = new Set<Request>();
  readonly #outcomes: Outcomes;
  readonly #timeoutMs: number;
  readonly #obstacle: () => string;
  /** Those who wait for a request to be settled, without counting as having seen its error. */
  readonly #followers = new Map<Request, PromiseWithResolvers<void>>();
  /** The longest time between two looks for overdue requests, unless the process pauses. */
  readonly #lookMs: number;
  /** The last look, by `performance.now()` and by the requests' clock. */
  #look = { realMs: 0, countedMs: 0 };
  #progressAt = 0;
  /** It also keeps the process alive while anything waits. */
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `obstacle` says why requests are not getting through. */
  constructor(outcomes: Outcomes, timeoutMs: number, obstacle: () => string) {
    this.#outcomes = outcomes;
    this.#timeoutMs = timeoutMs;
    this.#lookMs = Math.min(timeoutMs / 4, MAX_LOOK_MS);
    this.#obstacle = obstacle;
  }

  get size(): number {
    return this.#waiting.size;
  }

  get hasWrites(): boolean {
    return this.#waiting.values().some(({ action }) => action === "write");
  }

  get areAllRefreshes(): boolean {
    return this.#waiting.values().every(({ action }) => action === "refresh");
  }

  [Symbol.iterator](): Iterator<Request> {
    return this.#waiting.values();
  }

  has(request: Request): boolean {
    return this.#waiting.has(request);
  }

  add(action: Request["action"], run: () => unknown): Request {
    const outcome = new Outcome<unknown>();
    if (this.#timer === undefined) this.#lookAgain(this.#timeoutMs);
    const request = { action, run, outcome, madeAt: this.#now(), extraMs: 0, isInDoubt: false };
    this.#waiting.add(request);
    return request;
  }

  /** Settles requests as their last runs came out. */
  conclude(requests: readonly Request[]): void {
    // A long queue that moves is not kept waiting by PostgreSQL, so its time starts again.
    this.#progressAt = this.#now();
    for (const request of requests) {
      const verdict = request.verdict!;
      if ("error" in verdict) this.reject(request, verdict.error);
      else if (this.#remove(request)) request.outcome.resolve(verdict.result);
    }
  }

  reject(request: Request, error: unknown): void {
    if (!this.#remove(request)) return;
    request.outcome.reject(error);
    if (request.action !== "write") return;
    const unseen = this.#outcomes.refuse(error as Error);
    request.outcome.whenSeen(() => void unseen.catch(() => {}));
  }

  /** Rejects a request that PostgreSQL has not answered, and says whether it may have been made. */
  giveUp(request: Request, cause: string): void {
    this.reject(
      request,
      request.isInDoubt
        ? new UnknownOutcomeError(
          `Cannot confirm the write: the outcome is unknown, and it may have been committed. ` +
            `It was sent, and ${cause}`,
        )
        : new UnavailableError(`Cannot ${request.action}: ${cause}. Nothing was changed`),
    );
  }

  /** Resolves once the writes so far are settled, either way. */
  async settled(): Promise<void> {
    const writes = [...this.#waiting].filter(({ action }) => action === "write");
    // Once the last is settled, the others nearly always are.
    for (const write of writes.reverse()) {
      if (!this.#waiting.has(write)) continue;
      if (!this.#followers.has(write)) this.#followers.set(write, Promise.withResolvers());
      await this.#followers.get(write)!.promise;
    }
  }

  #remove(request: Request): boolean {
    if (!this.#waiting.delete(request)) return false;
    this.#followers.get(request)?.resolve();
    this.#followers.delete(request);
    if (this.#waiting.size === 0) {
      clearTimeout(this.#timer);
      this.#timer = undefined;
    }
    return true;
  }

  #now(): number {
    const { realMs, countedMs } = this.#look;
    return countedMs + Math.min(performance.now() - realMs, 2 * this.#lookMs);
  }

  #lookAgain(leftMs: number): void {
    this.#look = { realMs: performance.now(), countedMs: this.#now() };
    this.#timer = setTimeout(() => this.#rejectOverdue(), Math.min(leftMs, this.#lookMs));
  }

  /** A request is never overdue before those ahead of it. */
  #rejectOverdue(): void {
    const now = this.#now();
    for (const request of this.#waiting) {
      const limitMs = this.#timeoutMs + request.extraMs;
      const leftMs = Math.max(request.madeAt, this.#progressAt) + limitMs - now;
      if (leftMs > 0) return this.#lookAgain(leftMs);
      this.giveUp(request, `PostgreSQL did not answer within ${limitMs} ms (${this.#obstacle()})`);
    }
  }
}
