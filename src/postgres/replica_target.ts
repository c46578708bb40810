import type { Host } from "../internal/machine.ts";
import { ClosedError, compareBytes, KiB, type Slice, TesseraError } from "../internal/mod.ts";
import {
  type Bounds,
  type Change,
  type Engine,
  type KeyIndex,
  pendingWrites,
  type ResolvedRange,
  type SnapshotSource,
  type Target,
  type Watchers,
  type WriteTarget,
} from "../store/for_layers.ts";
import { sizeOfChange } from "./commit.ts";
import { isBookmarkKey } from "./local/bookmark.ts";
import { LocalCopy } from "./local/copy.ts";
import type { Settings } from "./options.ts";
import type { Pool } from "./remote/database.ts";
import { Synchronizer } from "./synchronizer.ts";

/** Plain writes in a row share a request and its promise, up to this size. */
const SHARED_REQUEST_BYTES = 128 * KiB;
const FOREVER_MS = 2 ** 30;

/** A replica in terms of bytes. Reads go to the copy, and writes wait for the synchronizer. */
export class ReplicaTarget implements Target, WriteTarget {
  readonly host: Host;
  readonly index: KeyIndex;
  readonly writes: WriteTarget = this;
  readonly copy: LocalCopy;
  readonly synchronizer: Synchronizer;

  readonly #engine: Engine;
  readonly #bounds: Bounds;
  readonly #cancelExitTask: () => void;
  /** The request that a plain write may join: the newest, if it was made in this synchronous run. */
  #shared: { changes: Change[]; bytes: number; outcome: Promise<void> } | undefined;
  /** The connection does not keep the process alive, so this does while somebody waits on it. */
  #keepAlive: ReturnType<typeof setInterval> | undefined;
  #closing: Promise<void> | undefined;

  static async open(database: string[] | Pool, settings: Settings): Promise<ReplicaTarget> {
    const target = new ReplicaTarget(database, settings, await LocalCopy.open(settings));
    target.#keepProcessAlive(true);
    try {
      await target.synchronizer.start();
      return target;
    } catch (error) {
      await target.close().catch(() => {});
      throw error;
    } finally {
      target.#keepProcessAlive(false);
    }
  }

  private constructor(database: string[] | Pool, settings: Settings, copy: LocalCopy) {
    this.copy = copy;
    this.#engine = copy.engine;
    this.host = copy.engine.host;
    this.index = copy.engine.index;
    this.#bounds = settings.bounds;
    this.synchronizer = new Synchronizer(database, settings, copy);
    copy.watchers.onWaiting = () => this.#keepProcessAlive(copy.watchers.isAnyWaiting);
    this.#cancelExitTask = this.host.onExit((isLast) => {
      if (!isLast) return;
      if (this.synchronizer.requests.hasWrites) {
        throw new TesseraError("PostgreSQL had not confirmed it: await the write, flush or close");
      }
      this.#engine.writes.outcomes.takeRefusals()();
    });
  }

  checkOpen(action: string): void {
    // The transactions that `close` waits for still read and write.
    if (this.#closing === undefined || this.#isRehearsing) return;
    throw new ClosedError(`Cannot ${action}: the replica is closed`);
  }

  prepareRead(action: string): void {
    this.checkOpen(action);
    this.#engine.prepareRead(action);
  }

  readonly onMiss = (key: Slice): void => this.#checkHeld(key, "read");

  value(high: number, low: number): Slice {
    return this.#engine.value(high, low);
  }

  prefetch(halves: Int32Array, count: number): void {
    this.#engine.prefetch(halves, count);
  }

  watchersToJoin(): Watchers {
    return this.copy.watchers;
  }

  snapshot(): SnapshotSource {
    this.checkOpen("take a snapshot");
    return Object.assign(this.#engine.snapshot(), { onMiss: this.onMiss });
  }

  check(action: string, keyBytes: number, valueBytes: number): void {
    this.checkOpen(action);
    this.#engine.writes.check(action, keyBytes, valueBytes);
  }

  set(key: Slice, value: Slice, deadline: number): Promise<void> {
    this.check("set", key.length, value.length);
    this.#checkWritable(key, "set");
    if (this.#isRehearsing) return this.#engine.writes.set(key, value, deadline);
    return this.#enqueue({
      key: pendingWrites.keep(key),
      value: pendingWrites.keep(value),
      deadline,
    });
  }

  delete(key: Slice): Promise<void> {
    this.checkOpen("delete");
    this.#checkWritable(key, "delete");
    if (this.#isRehearsing) return this.#engine.writes.delete(key);
    return this.#enqueue({ key: pendingWrites.keep(key), value: undefined, deadline: 0 });
  }

  clear(range: ResolvedRange): Promise<void> {
    this.checkOpen("clear");
    if (endsBefore(range, this.#bounds) || endsBefore(this.#bounds, range)) {
      throw new RangeError("Cannot clear the range: it is outside the replica's prefix");
    }
    if (this.#isRehearsing) return this.#engine.writes.clear(range);
    return this.transaction(() => void this.#engine.writes.clear(range));
  }

  transaction<T>(run: () => T): Promise<T> {
    this.checkOpen("run the transaction");
    if (this.#isRehearsing) return this.#engine.writes.transaction(run);
    this.#shared = undefined;
    return this.synchronizer.request("write", run).outcome as Promise<T>;
  }

  stage(changes: readonly Change[]): void {
    for (const { key } of changes) this.#checkWritable(key, "commit the batch with");
    this.#engine.writes.stage(changes);
  }

  refresh(): Promise<void> {
    this.checkOpen("refresh");
    return this.synchronizer.request("refresh", () => {}).outcome as Promise<void>;
  }

  async flush(): Promise<void> {
    this.checkOpen("flush");
    await this.synchronizer.requests.settled();
    // A `close` that came meanwhile does the same.
    await (this.#closing ?? this.#engine.flush());
  }

  /** Only the first call reports a failure. */
  close(): Promise<void> {
    if (this.#closing !== undefined) return this.#closing.catch(() => {});
    return this.#closing = this.#close();
  }

  async #close(): Promise<void> {
    await this.synchronizer.requests.settled();
    const keepAlive = setInterval(() => {}, FOREVER_MS);
    try {
      await this.synchronizer.close();
      await this.copy.close();
    } finally {
      clearInterval(keepAlive);
      this.#cancelExitTask();
    }
  }

  get #isRehearsing(): boolean {
    return this.#engine.writes.running !== undefined;
  }

  #enqueue(change: Change): Promise<void> {
    const bytes = sizeOfChange(change);
    if (this.#shared === undefined || this.#shared.bytes + bytes > SHARED_REQUEST_BYTES) {
      const changes: Change[] = [];
      const outcome = this.transaction(() => {
        // A write that joined it from now on would not be sent.
        if (this.#shared?.changes === changes) this.#shared = undefined;
        this.#engine.writes.stage(changes);
      });
      this.#shared = { changes, bytes: 0, outcome };
      queueMicrotask(() => this.#shared = undefined);
    }
    this.#shared.changes.push(change);
    this.#shared.bytes += bytes;
    return this.#shared.outcome;
  }

  #checkHeld(key: Slice, action: string): void {
    if (this.copy.holds(key)) return;
    throw new RangeError(`Cannot ${action} the key: it is outside the replica's prefix`);
  }

  #checkWritable(key: Slice, action: string): void {
    this.#checkHeld(key, action);
    if (isBookmarkKey(key)) throw new RangeError(`Cannot ${action} the key: replicas reserve it`);
  }

  #keepProcessAlive(isWanted: boolean): void {
    if (isWanted) this.#keepAlive ??= setInterval(() => {}, FOREVER_MS);
    else this.#keepAlive = void clearInterval(this.#keepAlive);
  }
}

function endsBefore({ to }: Bounds, { from }: Bounds): boolean {
  return to !== undefined && from !== undefined && compareBytes(to, from) <= 0;
}
