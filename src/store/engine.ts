import { type Host, nextTurn } from "../internal/machine.ts";
import { ClosedError, JournalFullError, Slice, TesseraError } from "../internal/mod.ts";
import type { Backend, BackendWriter, Change } from "./backend.ts";
import { copyStore } from "./durable/copy.ts";
import { Expiry } from "./expiry.ts";
import { ALL_KEYS, type Bounds, type KeyIndex } from "./key_index.ts";
import { Refusals } from "./refusals.ts";
import { SnapshotSource, type Source } from "./source.ts";
import type { StoreStats } from "./stats.ts";
import { Watchers } from "./watch.ts";

/** A store in terms of bytes: what its views share, and what both kinds of store have in common. */
export class Engine implements Source {
  readonly host: Host;
  readonly index: KeyIndex;
  readonly watchers: Watchers = new Watchers();

  readonly #backend: Backend;
  readonly #expiry: Expiry | undefined;
  readonly #refusals = new Refusals();
  readonly #snapshots = new Set<SnapshotSource>();
  /** Compactions and backups, which `close` waits for. */
  readonly #tasks = new Set<Promise<void>>();
  #answers: { committed: Promise<void>; promises: Promise<boolean>[] } | undefined;
  #cancelReclaim: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor(host: Host, backend: Backend) {
    this.host = host;
    this.index = backend.index;
    this.#backend = backend;
    this.index.onSnapshotEnd = () => this.#reclaimSoon();
    const { writer } = backend;
    this.#expiry = writer && new Expiry(host, this.index, (key) => void this.#delete(writer, key));
  }

  checkOpen(action: string): void {
    if (this.#closing !== undefined) throw new ClosedError(`Cannot ${action}: the store is closed`);
    this.#backend.checkOpen?.(action);
  }

  /** The writing side. Throws if the store is closed or read-only. */
  writer(action: string): BackendWriter {
    this.checkOpen(action);
    const { writer } = this.#backend;
    if (writer === undefined) throw new TesseraError(`Cannot ${action}: the store is read-only`);
    return writer;
  }

  value(high: number, low: number): Slice {
    return this.#backend.value(high, low);
  }

  prefetch(halves: Int32Array, count: number): void {
    this.#backend.prefetch(halves, count);
  }

  set(key: Slice, value: Slice, deadline: number): Promise<void> {
    const writer = this.writer("set");
    writer.checkSize(key.length, value.length);
    try {
      writer.set(key, value, deadline);
    } catch (error) {
      return this.#retry(error, () => this.set(key, value, deadline));
    }
    const committed = writer.committed();
    if (this.watchers.all.size > 0) this.watchers.note(key, value, committed);
    if (deadline !== 0) this.#expiry!.note(deadline);
    return committed;
  }

  delete(key: Slice): Promise<void> {
    const writer = this.writer("delete");
    try {
      return this.#delete(writer, key);
    } catch (error) {
      return this.#refuse(error);
    }
  }

  clear(bounds: Bounds): Promise<void> {
    const writer = this.writer("clear");
    const before = this.watchers.all.size > 0 ? this.index.snapshot() : undefined;
    try {
      writer.clear(bounds);
      const committed = writer.committed();
      const cleared = before?.keys.cursor(bounds.from, bounds.to, false);
      for (const key = new Slice(); this.watchers.all.size > 0 && cleared?.next();) {
        this.watchers.note(key.point(cleared.key, 0, cleared.keyLength), undefined, committed);
      }
      return committed;
    } catch (error) {
      return this.#refuse(error);
    } finally {
      before?.release();
    }
  }

  /** Makes all the changes in one commit, or none, and resolves with `result`. */
  apply(changes: readonly Change[], result: boolean): Promise<boolean> {
    const writer = this.writer("commit the batch");
    const visible = this.watchers.all.size > 0 ? this.#withoutIdleDeletes(changes) : [];
    try {
      if (changes.length > 0) writer.apply(changes);
    } catch (error) {
      return this.#retry(error, () => this.apply(changes, result));
    }
    const committed = writer.committed();
    for (const { key, value } of visible) this.watchers.note(key, value, committed);
    for (const { deadline } of changes) if (deadline !== 0) this.#expiry!.note(deadline);
    return this.#answer(committed, result);
  }

  snapshot(): SnapshotSource {
    this.checkOpen("take a snapshot");
    return new SnapshotSource(this, this.#backend, this.#snapshots);
  }

  async flush(): Promise<void> {
    this.checkOpen("flush");
    const reportRefusals = this.#refusals.take();
    await this.#backend.writer?.flush();
    reportRefusals();
  }

  compact(exhaustive: boolean): Promise<void> {
    const writer = this.writer("compact");
    return this.#task(async () => {
      while (this.#expiry!.sweepSlice()) await nextTurn(this.host);
      await writer.compact(exhaustive);
    });
  }

  backup(path: string): Promise<void> {
    const snapshot = this.snapshot();
    return this.#task(() => copyStore(this.host, path, snapshot).finally(() => snapshot.release()));
  }

  stats(): StoreStats {
    this.checkOpen("get the statistics");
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

  async #close(): Promise<void> {
    const reportRefusals = this.#refusals.take();
    this.#expiry?.stop();
    for (const watcher of this.watchers.all) watcher.finish();
    await Promise.allSettled(this.#tasks);
    for (const snapshot of this.#snapshots) snapshot.release();
    try {
      await this.#backend.close();
    } finally {
      this.#cancelReclaim?.();
      this.index.clear();
    }
    reportRefusals();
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

  #delete(writer: BackendWriter, key: Slice): Promise<void> {
    const wasThere = writer.delete(key);
    const committed = writer.committed();
    if (wasThere && this.watchers.all.size > 0) this.watchers.note(key, undefined, committed);
    return committed;
  }

  /** Batches share their promises as sets do, so that a loop of them takes no memory. */
  #answer(committed: Promise<void>, result: boolean): Promise<boolean> {
    if (this.#answers?.committed !== committed) this.#answers = { committed, promises: [] };
    const { promises } = this.#answers;
    if (promises[+result] === undefined) {
      promises[+result] = committed.then(() => result);
      promises[+result].catch(() => {});
    }
    return promises[+result];
  }

  /** The changes less the deletes that will find no key, which watchers do not hear of. */
  #withoutIdleDeletes(changes: readonly Change[]): Change[] {
    if (changes.every(({ value }) => value !== undefined)) return [...changes];
    const isPresent = new Map<string, boolean>();
    return changes.filter(({ key: { bytes, start, end }, value }) => {
      const name = bytes.subarray(start, end).toHex();
      const wasPresent = isPresent.get(name) ?? this.index.keys.find(bytes, start, end);
      isPresent.set(name, value !== undefined);
      return value !== undefined || wasPresent;
    });
  }

  /** A full store may be full of expired keys. */
  #retry<T>(error: unknown, write: () => Promise<T>): Promise<T> {
    const hasMadeRoom = error instanceof JournalFullError && this.#expiry!.sweep(Infinity) > 0;
    return hasMadeRoom ? write() : this.#refuse(error);
  }

  #refuse(error: unknown): Promise<never> {
    if (!(error instanceof TesseraError)) throw error;
    return this.#refusals.refuse(error);
  }
}
