import { type Host, nextTurn } from "../internal/machine.ts";
import { ClosedError, type Slice, TesseraError } from "../internal/mod.ts";
import type { Backend, Follower } from "./backend.ts";
import { copyStore } from "./durable/copy.ts";
import { ALL_KEYS } from "./index/index_reader.ts";
import type { KeyIndex } from "./index/key_index.ts";
import type { Outcomes } from "./outcomes.ts";
import { type SnapshotHold, SnapshotSource } from "./source.ts";
import type { StoreStats } from "./stats.ts";
import type { Target } from "./target.ts";
import { PENDING } from "./transaction.ts";
import { Watchers } from "./watch.ts";
import { Writes } from "./writes.ts";

/** A store in terms of bytes: what its views share, and what all kinds of store have in common. */
export class Engine implements Target {
  readonly host: Host;
  readonly index: KeyIndex;
  readonly watchers: Watchers = new Watchers();
  readonly writes: Writes;
  readonly onGet: Backend["onGet"];

  readonly #backend: Backend;
  readonly #follower: Follower | undefined;
  readonly #snapshots = new Set<SnapshotHold>();
  /** Compactions and backups, which `close` waits for. */
  readonly #tasks = new Set<Promise<void>>();
  readonly #cancelExitTask: (() => void) | undefined;
  #cancelReclaim: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor(host: Host, backend: Backend) {
    this.host = host;
    this.index = backend.index;
    this.onGet = backend.onGet;
    this.#backend = backend;
    this.#follower = backend.follower;
    this.index.onSnapshotEnd = () => this.#reclaimSoon();
    this.writes = new Writes(this, backend);
    const { expiry } = this.writes;
    backend.start?.({ watchers: this.watchers, onDeadline: (deadline) => expiry.note(deadline) });
    if (backend.writer?.flushNow !== undefined) {
      this.#cancelExitTask = host.onExit((isLast) => this.#beginExit(isLast));
    } else if (backend.writer !== undefined) {
      this.#cancelExitTask = reportRefusalsAtExit(host, this, this.writes.outcomes);
    }
  }

  checkOpen(action: string): void {
    if (this.#closing !== undefined) throw new ClosedError(`Cannot ${action}: the store is closed`);
    this.#backend.checkOpen?.(action);
  }

  prepareRead(action: string): void {
    this.checkOpen(action);
    this.#follower?.keepUp();
    this.writes.running?.show();
  }

  value(high: number, low: number): Slice {
    return high === PENDING ? this.writes.running!.value(low) : this.#backend.value(high, low);
  }

  prefetch(halves: Int32Array, count: number): void {
    this.#backend.prefetch(halves, count);
  }

  refresh(): void {
    this.checkOpen("refresh");
    this.#follower?.catchUp();
  }

  watchersToJoin(): Watchers {
    // What other processes wrote before now is no change to a new watcher.
    this.prepareRead("watch");
    if (this.#backend.writer !== undefined || this.#follower !== undefined) return this.watchers;
    throw new TesseraError(`Cannot watch: the store is read-only, and option "follow" is not set`);
  }

  /** Inside a transaction, this is the store without that transaction's writes. */
  snapshot(): SnapshotSource {
    this.checkOpen("take a snapshot");
    this.#follower?.keepUp();
    this.writes.running?.hide();
    return new SnapshotSource(this, this.#backend, this.#snapshots);
  }

  async flush(): Promise<void> {
    this.checkOpen("flush");
    const { outcomes, running } = this.writes;
    // The transaction's writes are earlier writes too, and reach the journal when it returns.
    if (running !== undefined) await undefined;
    const reportRefusals = outcomes.takeRefusals();
    try {
      await this.#backend.writer?.flush();
    } catch (error) {
      outcomes.noteSeen(error);
      throw error;
    }
    reportRefusals();
  }

  compact(exhaustive: boolean): Promise<void> {
    const writer = this.writes.writer("compact");
    return this.#task(async () => {
      if (this.writes.running !== undefined) await undefined;
      while (this.writes.expiry.sweepSlice()) await nextTurn(this.host);
      await writer.compact(exhaustive);
    });
  }

  backup(path: string): Promise<void> {
    const snapshot = this.snapshot();
    return this.#task(() => copyStore(this.host, path, snapshot).finally(() => snapshot.release()));
  }

  stats(): StoreStats {
    this.prepareRead("get the statistics");
    return {
      size: this.index.count(ALL_KEYS),
      indexBytes: this.index.byteSize,
      snapshotCount: this.#snapshots.size,
      ...this.#backend.stats(),
    };
  }

  /** Only the first call reports a failure. */
  close(): Promise<void> {
    if (this.#closing !== undefined) return this.#closing;
    const closed = this.#close();
    this.#closing = closed.catch(() => {});
    return closed.then();
  }

  /** Closes while the caller waits. A compaction or a backup that is under way is cut short. */
  closeNow(): void {
    if (this.#closing !== undefined) return;
    const reportRefusals = this.#beginClosing();
    this.#closing = Promise.resolve();
    for (const snapshot of this.#snapshots) snapshot.release();
    try {
      if (this.#backend.closeNow === undefined) void this.#backend.close();
      else this.#backend.closeNow();
    } finally {
      this.#endClosing();
    }
    reportRefusals();
  }

  async #close(): Promise<void> {
    const reportRefusals = this.#beginClosing();
    await Promise.allSettled(this.#tasks);
    for (const snapshot of this.#snapshots) snapshot.release();
    try {
      await this.#backend.close();
    } finally {
      this.#endClosing();
    }
    reportRefusals();
  }

  #beginClosing(): () => void {
    const { outcomes, expiry, running } = this.writes;
    running?.hide();
    if (this.watchers.all.size > 0) expiry.sweep(Infinity);
    expiry.stop();
    for (const watcher of this.watchers.all) watcher.finish();
    return outcomes.takeRefusals();
  }

  #endClosing(): void {
    this.#cancelExitTask?.();
    this.#cancelReclaim?.();
    this.index.clear();
  }

  /** Saves the writes so far, and each that a later listener of the program's goes on to make. */
  #beginExit(isLast: boolean): void {
    const { host, writes } = this;
    const saveAgain = writes.afterWrite = () => host.runExitTask(() => this.#saveAtExit(isLast));
    // A program that gets another turn has survived its uncaught error.
    if (!isLast) {
      host.defer(() => {
        if (writes.afterWrite === saveAgain) writes.afterWrite = undefined;
      });
    }
    this.#saveAtExit(isLast);
  }

  /** Syncs all writes while the caller waits, and throws any error that the user has not seen. */
  #saveAtExit(isLast: boolean): void {
    const { outcomes, running } = this.writes;
    running?.hide();
    try {
      this.#backend.writer!.flushNow!();
    } catch (error) {
      if (outcomes.wasSeen(error)) return;
      if (isLast) outcomes.noteSeen(error);
      throw error;
    }
    if (isLast) outcomes.takeRefusals()();
  }

  /** Frees what only ended snapshots held. Writes do that too, but there may be none. */
  #reclaimSoon(): void {
    this.#cancelReclaim ??= this.host.after(0, () => {
      this.#cancelReclaim = undefined;
      if (this.index.reclaim()) this.#reclaimSoon();
    });
  }

  async #task(run: () => Promise<void>): Promise<void> {
    const task = run();
    this.#tasks.add(task);
    try {
      await task;
    } finally {
      this.#tasks.delete(task);
    }
  }
}

/**
 * For a store with nothing to save, until the returned function is called. The task refers only to
 * `outcomes`, so a store that is dropped without `close` can still be garbage-collected.
 */
function reportRefusalsAtExit(host: Host, engine: Engine, outcomes: Outcomes): () => void {
  const cancelTask = host.onExit((isLast) => {
    if (isLast) outcomes.takeRefusals()();
  });
  const cancelCleanUp = host.onCollected(engine, cancelTask);
  return () => {
    cancelTask();
    cancelCleanUp();
  };
}
