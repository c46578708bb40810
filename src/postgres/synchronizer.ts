import { nextTurn } from "../internal/machine.ts";
import { ClosedError } from "../internal/mod.ts";
import type { Change } from "../store/for_layers.ts";
import { Committer } from "./committer.ts";
import { cannot, UnavailableError } from "./errors.ts";
import type { LocalCopy } from "./local/copy.ts";
import type { Settings } from "./options.ts";
import { isConflict, isPassing, isRolledBack, type Pool } from "./remote/database.ts";
import { RemoteStore } from "./remote/remote_store.ts";
import { type Request, Requests } from "./requests.ts";

const MIN_RETRY_MS = 20;
const MAX_RETRY_MS = 1000;
/** While a request waits, its time is running out. */
const MAX_URGENT_RETRY_MS = 100;
const EXPIRED_KEYS_A_COMMIT = 2000;

/**
 * Keeps a copy and PostgreSQL in step. One loop does all the talking, one statement at a time, so
 * nothing changes the copy while a commit that was rehearsed on it is under way.
 */
export class Synchronizer {
  readonly requests: Requests;
  isConnected = false;
  /** Why the last try failed, until one works. */
  failure: Error | undefined;
  rebuildCount = 0;
  fetchedChangeCount = 0;

  readonly #copy: LocalCopy;
  readonly #settings: Settings;
  readonly #remote: RemoteStore;
  readonly #committer: Committer;
  /** The token that the latest notification named, if it came after the last read of the log. */
  #announced: string | undefined;
  #polledAt = 0;
  #pruneAt = 0;
  #expireAt = 0;
  #wake: (() => void) | undefined;
  #loop: Promise<void> | undefined;
  #isClosed = false;

  constructor(database: string[] | Pool, settings: Settings, copy: LocalCopy) {
    this.#copy = copy;
    this.#settings = settings;
    const remote = this.#remote = new RemoteStore(database, settings, copy.clock, {
      onNews: (token) => {
        this.#announced = token;
        this.#wake?.();
      },
      onLoss: () => {
        this.isConnected = false;
        this.#wake?.();
      },
    });
    const obstacle = () =>
      this.failure?.message ?? (remote.isInLine ? "other writers had the turn" : "no reply came");
    this.requests = new Requests(copy.engine.writes.outcomes, settings.timeoutMs, obstacle);
    this.#committer = new Committer({
      copy,
      remote,
      requests: this.requests,
      catchUp: () => this.#catchUp(),
      sleep: (delayMs) => this.#sleep(delayMs),
    });
  }

  /** Brings the copy up to date and starts the loop. A whole copy starts without PostgreSQL too. */
  async start(): Promise<void> {
    const { timeoutMs } = this.#settings;
    let deadline = performance.now() + timeoutMs;
    let mostFetched = 0;
    while (true) {
      const fetchedBefore = this.fetchedChangeCount;
      try {
        await this.#connect(true);
        this.failure = undefined;
        break;
      } catch (error) {
        this.#noteFailure(error);
        if (!isPassing(error)) throw cannot("open the replica", error as Error);
        if (this.#copy.position !== undefined) break;
        // A first copy may outlast the timeout. While each try gets further, the time starts again.
        if (this.fetchedChangeCount - fetchedBefore > mostFetched) {
          mostFetched = this.fetchedChangeCount - fetchedBefore;
          deadline = performance.now() + timeoutMs;
        }
        const leftMs = deadline - performance.now();
        if (leftMs > 0) await this.#sleep(Math.min(leftMs, MAX_URGENT_RETRY_MS));
        if (leftMs > MAX_URGENT_RETRY_MS) continue;
        throw new UnavailableError(
          `Cannot open the replica: PostgreSQL did not answer within ${timeoutMs} ms ` +
            `(${this.failure!.message})`,
        );
      }
    }
    this.#loop = this.#run();
  }

  request(action: Request["action"], run: () => unknown): Request {
    // Later ones find the loop busy, or waiting to try again.
    if (this.requests.size === 0) this.#wake?.();
    return this.requests.add(action, run);
  }

  /** Stops at once, whatever is under way. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.isConnected = false;
    for (const request of this.requests) {
      this.requests.reject(
        request,
        new ClosedError(`Cannot ${request.action}: the replica is closed`),
      );
    }
    this.#wake?.();
    await Promise.all([this.#remote.close(), this.#loop]);
  }

  get #isBehind(): boolean {
    return this.#announced !== undefined && this.#announced !== this.#copy.position!.token;
  }

  async #run(): Promise<void> {
    let retryMs = 0;
    while (!this.#isClosed) {
      try {
        await this.#step();
        this.failure = undefined;
        retryMs = 0;
      } catch (error) {
        if (isConflict(error)) {
          this.failure = error as Error;
          continue;
        }
        this.#noteFailure(error);
        if (!isPassing(error)) this.#refuseRequests(error as Error);
        if (retryMs > 0) await this.#sleep(retryMs * (0.5 + Math.random() / 2));
        const maxMs = this.requests.size > 0 ? MAX_URGENT_RETRY_MS : MAX_RETRY_MS;
        retryMs = Math.min(Math.max(2 * retryMs, MIN_RETRY_MS), maxMs);
      }
    }
  }

  async #step(): Promise<void> {
    const { requests } = this;
    // A store that is missing may be in the middle of a restore, so it is made only on demand.
    if (!this.isConnected) return await this.#connect(requests.size > 0);
    const now = performance.now();
    if (now >= this.#expireAt) this.#removeExpired();
    if (requests.size > 0) {
      // Lets the program make its other writes of this turn, which then share the round trip.
      await nextTurn(this.#copy.engine.host);
      if (!this.isConnected) return;
      if (this.#committer.isInDoubt) return await this.#committer.resolveDoubt();
      if (this.#isBehind && !this.#remote.isOthersTurn) await this.#catchUp();
      await this.#committer.step();
      if (now >= this.#pruneAt && !this.#remote.isInLine) await this.#prune();
    } else if (this.#remote.isInLine) await this.#remote.leaveLine();
    else if (this.#isBehind || now >= this.#polledAt + this.#settings.pollMs) await this.#catchUp();
    else if (now >= this.#pruneAt) await this.#prune();
    else await this.#sleep(this.#polledAt + this.#settings.pollMs - now);
  }

  async #connect(mayCreate: boolean): Promise<void> {
    await this.#remote.connect(mayCreate);
    if (this.#committer.isInDoubt && this.requests.size > 0) await this.#committer.resolveDoubt();
    if (this.#copy.position === undefined) await this.#copy.fill(this.#streamEntries);
    await this.#catchUp();
    this.isConnected = !this.#isClosed;
  }

  /** Brings in all that was committed before the call. */
  async #catchUp(): Promise<void> {
    const copy = this.#copy;
    while (true) {
      const askedAt = Date.now();
      this.#announced = undefined;
      const progress = await this.#remote.readLog(copy.position!, (changes, position) => {
        copy.apply(changes, position);
        this.fetchedChangeCount += changes.length;
      });
      if (progress === "behind") continue;
      if (progress === "history is gone") {
        await copy.rebuild(this.#streamEntries);
        this.rebuildCount++;
      }
      copy.upToDateAt = askedAt;
      this.#polledAt = performance.now();
      return;
    }
  }

  readonly #streamEntries = (onEntry: (entry: Change) => void) =>
    this.#remote.readEntries((entry) => {
      this.fetchedChangeCount++;
      onEntry(entry);
    });

  /** Deletes expired keys in a commit. All replicas try, and the later ones find nothing left. */
  #removeExpired(): void {
    const copy = this.#copy;
    const { pollMs, pruneEveryMs } = this.#settings;
    this.#expireAt = performance.now() + pollMs / 2;
    if (copy.expired(1).length === 0) return;

    const { outcome } = this.request("remove expired keys", () => {
      // An earlier write of the same group may have renewed a key.
      copy.engine.prepareRead("remove expired keys");
      copy.engine.writes.stage(copy.expired(EXPIRED_KEYS_A_COMMIT));
    });
    this.#expireAt = Infinity;
    outcome.then(() => this.#expireAt = 0, () => this.#expireAt = performance.now() + pruneEveryMs);
  }

  async #prune(): Promise<void> {
    this.#pruneAt = performance.now() + this.#settings.pruneEveryMs;
    try {
      if (await this.#remote.prune()) this.#pruneAt = 0;
    } catch (error) {
      // A role that may only read leaves the pruning to the others.
      if (!isRolledBack(error)) throw error;
    }
  }

  #noteFailure(error: unknown): void {
    this.failure = error as Error;
    this.isConnected = false;
    this.#remote.disconnect();
  }

  /** Waiting would not help, so the requests get the cause at once. */
  #refuseRequests(error: Error): void {
    for (const request of this.requests) {
      if (request.isInDoubt) this.requests.giveUp(request, error.message);
      else this.requests.reject(request, cannot(request.action, error));
    }
  }

  /** Resolves after the delay, or at a notification, a request, a lost connection or the end. */
  #sleep(delayMs: number): Promise<void> {
    if (this.#isClosed) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = this.#wake = () => {
        this.#wake = undefined;
        cancel();
        resolve();
      };
      const cancel = this.#copy.engine.host.after(delayMs, wake);
    });
  }
}
