import type { Host } from "../../internal/machine.ts";
import type { Syncer } from "./syncer.ts";

/** How long a write that nobody waits for stays unsynced. */
const LAZY_SYNC_MS = 1000;
/**
 * Handing a sync to another thread about doubles its time on a fast disk. So while syncs are
 * quicker than this, small ones run on the event loop.
 */
const QUICK_SYNC_MS = 0.5;
/** Processes that share a store wait for each other's syncs, and their threads for the cores. */
const QUICK_SHARED_SYNC_MS = 4;
const QUICK_SYNC_BYTES = 32 * 1024;
/** How much of the time of a sync in the background is taken for the disk's own. */
const BACKGROUND_SHARE = 1 / 2;
/** The weight of the newest time in the running mean of sync times. */
const SMOOTHING = 1 / 8;

const DONE = Promise.resolve();

/** A promise for many writers, which none of them has to handle. */
function sharedPromise(): PromiseWithResolvers<void> {
  const shared = Promise.withResolvers<void>();
  shared.promise.catch(() => {});
  return shared;
}

/** Gathers the writes of one turn of the event loop, or of one sync's duration, into one commit. */
export class GroupCommit {
  /** Whether other work is loading the disk, so that a sync could take long. */
  isDiskBusy: () => boolean = () => false;
  /** Called after each round of syncs that worked. */
  onSynced: () => void = () => {};

  readonly #host: Host;
  readonly #syncer: Syncer;
  readonly #quickSyncMs: number;
  #awaitingWrite: PromiseWithResolvers<void> | undefined;
  #awaitingSync: PromiseWithResolvers<void> | undefined;
  #round: Promise<void> | undefined;
  #isScheduled = false;
  #cancelLazySync: (() => void) | undefined;
  #meanSyncMs = 2 * QUICK_SYNC_MS;

  constructor(host: Host, syncer: Syncer, isShared: boolean) {
    this.#quickSyncMs = isShared ? QUICK_SHARED_SYNC_MS : QUICK_SYNC_MS;
    this.#host = host;
    this.#syncer = syncer;
  }

  /** Resolves once the operating system has all that is appended now. */
  written(): Promise<void> {
    if (this.#awaitingWrite === undefined) {
      this.#awaitingWrite = sharedPromise();
      this.#schedule();
    }
    return this.#awaitingWrite.promise;
  }

  /** Resolves once the disk has all that is appended now. */
  synced(): Promise<void> {
    if (this.#awaitingSync === undefined) {
      if (!this.#syncer.hasWork && this.#syncer.failure === undefined) return DONE;
      this.#awaitingSync = sharedPromise();
      this.#schedule();
    }
    return this.#awaitingSync.promise;
  }

  /**
   * Starts to sync in the background at once, if much is waiting and the disk is idle. It is for a
   * writer that has appended a whole commit, and has more to do before it yields.
   */
  startEarly(): void {
    if (this.#round !== undefined || this.#syncer.unsyncedBytes <= QUICK_SYNC_BYTES) return;
    const waiters = this.#awaitingSync ?? sharedPromise();
    this.#awaitingSync = undefined;
    this.#startRound(waiters);
  }

  /** Resolves once no work is under way or planned. Nothing may be appended meanwhile. */
  async stop(): Promise<void> {
    while (this.#awaitingWrite ?? this.#awaitingSync ?? this.#round) {
      const waits = [this.#awaitingWrite?.promise, this.#awaitingSync?.promise, this.#round];
      await Promise.allSettled(waits);
    }
    this.#cancelLazySync?.();
  }

  /** Ends all waiting at once. The caller has just run a round of syncs. */
  stopNow(): void {
    for (const waiters of [this.#awaitingWrite, this.#awaitingSync]) {
      if (waiters !== undefined) this.#settle(waiters);
    }
    this.#awaitingWrite = this.#awaitingSync = undefined;
    this.#cancelLazySync?.();
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    this.#host.defer(() => this.#turn());
  }

  #turn(): void {
    this.#isScheduled = false;
    const written = this.#awaitingWrite;
    if (written !== undefined) {
      this.#awaitingWrite = undefined;
      this.#syncer.writeOut();
      this.#settle(written);
      this.#syncLazily();
    }
    const synced = this.#awaitingSync;
    if (synced === undefined || this.#round !== undefined) return;
    this.#awaitingSync = undefined;
    this.#startRound(synced);
  }

  #startRound(waiters: PromiseWithResolvers<void>): void {
    const syncer = this.#syncer;
    if (!syncer.hasWork) return this.#settle(waiters);
    const isSmall = syncer.unsyncedBytes <= QUICK_SYNC_BYTES && !syncer.needsManifest;
    const started = this.#host.monotonic();
    const end = () => {
      // Else the cost of handing syncs over would be the reason to go on handing them over.
      const share = this.#round === undefined ? 1 : BACKGROUND_SHARE;
      const elapsedMs = (this.#host.monotonic() - started) * share;
      if (isSmall) this.#meanSyncMs += (elapsedMs - this.#meanSyncMs) * SMOOTHING;
      this.#round = undefined;
      this.#settle(waiters);
      if (this.#awaitingSync !== undefined) this.#schedule();
      if (syncer.failure === undefined) this.onSynced();
    };
    if (isSmall && this.#meanSyncMs < this.#quickSyncMs && !this.isDiskBusy()) {
      syncer.syncNow();
      end();
    } else {
      this.#round = syncer.sync().then(end);
    }
  }

  #syncLazily(): void {
    if (this.#syncer.needsManifest) return void this.synced();
    this.#cancelLazySync ??= this.#host.after(LAZY_SYNC_MS, () => {
      this.#cancelLazySync = undefined;
      this.synced();
    });
  }

  #settle(waiters: PromiseWithResolvers<void>): void {
    const { failure } = this.#syncer;
    if (failure === undefined) waiters.resolve();
    else waiters.reject(failure);
  }
}
