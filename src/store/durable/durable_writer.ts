import { attempt } from "../../internal/machine.ts";
import { Slice } from "../../internal/mod.ts";
import {
  Collector,
  type CommitLog,
  type Evacuator,
  FILE_OVERHEAD_BYTES,
  type JournalFile,
  type Purpose,
  recordSize,
  recordTooLong,
  sizeBits,
  sizeOf,
  valueTooLong,
} from "../../journal/for_layers.ts";
import type { BackendWriter, Change, WriteLock } from "../backend.ts";
import { nameOf } from "../changed_keys.ts";
import type { Bounds } from "../index/index_reader.ts";
import type { KeyIndex } from "../index/key_index.ts";
import type { DurableSettings } from "../options.ts";
import { Admission } from "./admission.ts";
import { Checkpointer } from "./checkpointer.ts";
import { evacuate } from "./evacuation.ts";
import type { JournalFollower } from "./follower.ts";
import { CLEAR, DELETE, EXPIRING_SET, NO_VALUE, operationSize, setKind } from "./operation.ts";
import type { Rebuilt } from "./rebuild.ts";
import { Recorder } from "./recorder.ts";
import { SetIndexer } from "./set_indexer.ts";
import type { Sharing } from "./sharing.ts";

/** From this many changes on, indexing a batch takes long enough to be worth doing during its sync. */
const EARLY_SYNC_CHANGES = 128;

/** What a record with this payload counts as among the live bytes. */
function liveSize(payloadBytes: number): number {
  return sizeOf(sizeBits(recordSize(payloadBytes)));
}

function sizeOfChange({ key, value, deadline }: Change): number {
  return operationSize(value ? setKind(deadline) : DELETE, key.length, value?.length ?? 0);
}

/** The writing side of a durable store: finds room, appends, and updates the index. */
export class DurableWriter implements BackendWriter, Evacuator {
  readonly collector: Collector;
  readonly checkpointer: Checkpointer;
  readonly admission: Admission;
  lock: WriteLock | undefined;
  readonly #log: CommitLog;
  readonly #index: KeyIndex;
  readonly #sets: SetIndexer;
  readonly #recorder: Recorder;
  readonly #settings: DurableSettings;
  #sharing: Sharing | undefined;
  /** While a compaction is awaited, the collector waits for its turn as a write does. */
  #compactionCount = 0;

  constructor(log: CommitLog, index: KeyIndex, settings: DurableSettings, rebuilt?: Rebuilt) {
    this.#log = log;
    this.#index = index;
    this.#settings = settings;
    const { volume, garbageFiles, commits, folder: { host } } = log;
    const { loadFactor, minCheckpointWork } = settings;
    const collector = new Collector({ host, volume, garbageFiles, evacuator: this, loadFactor });
    const checkpointer = new Checkpointer(log, index, collector, rebuilt, minCheckpointWork);
    this.collector = collector;
    this.checkpointer = checkpointer;
    // Another process goes by its own books, and may remove a file that waiting puts keep alive.
    const loadChanges = settings.isShared ? Infinity : settings.loadChanges;
    this.#sets = new SetIndexer(log, index, loadChanges);
    this.#recorder = new Recorder(log, index, this.#sets, checkpointer);
    this.admission = new Admission(log, index.pending, collector, checkpointer);
    checkpointer.tryLock = () => this.#tryLockCheckpoint();
    volume.onRelease = () => collector.wake();
    commits.isDiskBusy = () => collector.isEvacuating || checkpointer.isWriting;
    commits.onSynced = () => checkpointer.pollIfChanged();
  }

  /** Starts the background work, once the store is open. */
  start(): void {
    this.#sets.afterReplay(() => {
      this.collector.wake();
      this.checkpointer.poll();
    });
  }

  /** Makes every write, and every step of the collector, wait for its turn among processes. */
  share(sharing: Sharing, follower: JournalFollower): void {
    this.#sharing = sharing;
    this.lock = sharing.turn;
    // Whoever made the garbage collects it.
    this.#log.volume.onRelease = () => follower.isApplying || this.collector.wake();
  }

  checkSize(keyBytes: number, valueBytes: number): void {
    const { maxValueBytes, maxFileBytes } = this.#settings;
    if (valueBytes > maxValueBytes) throw valueTooLong(valueBytes, maxValueBytes);
    const needed = recordSize(operationSize(EXPIRING_SET, keyBytes, valueBytes)) +
      FILE_OVERHEAD_BYTES;
    if (needed > maxFileBytes) throw recordTooLong(needed, maxFileBytes);
  }

  set(key: Slice, value: Slice, deadline: number): void {
    this.#admitRecord(operationSize(setKind(deadline), key.length, value.length), "write", key);
    this.#recorder.set(key, value, deadline);
    if (this.admission.hasOverrun) this.admission.takeBackOverrun();
  }

  delete(key: Slice): boolean {
    this.admission.checkSound();
    if (!this.#index.keysAt(key).find(key.bytes, key.start, key.end)) return false;
    this.#admitRecord(operationSize(DELETE, key.length, 0), "delete");
    this.#recorder.delete(key);
    return true;
  }

  clear(bounds: Bounds): void {
    this.admission.checkSound();
    if (!this.#index.keys.cursor(bounds.from, bounds.to, false).next()) return;
    const [key, to] = [bounds.from, bounds.to].map((bound) =>
      bound === undefined ? NO_VALUE : new Slice().point(bound, 0, bound.length)
    );
    this.#admitRecord(operationSize(CLEAR, key.length, to.length), "delete");
    this.#recorder.clear(bounds, key, to);
  }

  apply(changes: readonly Change[]): void {
    const { writer } = this.#log;
    const sizes = changes.map(sizeOfChange);
    const purpose = changes.some((change) => change.value !== undefined) ? "write" : "delete";
    if (this.#index.pages.hasUnloaded) {
      for (const { key, deadline } of changes) this.#index.prepare(key, deadline);
    }
    this.collector.pace(sizes.reduce((sum, size) => sum + size, 0));
    const { capacity } = this.admission.admit(
      () => writer.measure(sizes),
      purpose,
      () => this.#growth(changes, sizes),
    );
    writer.beginBatch(changes.length, capacity);
    const maySyncEarly = !this.#settings.isRelaxed && this.lock === undefined;
    this.#recorder.batch(changes, maySyncEarly && changes.length >= EARLY_SYNC_CHANGES);
    if (this.admission.hasOverrun) this.admission.takeBackOverrun();
  }

  committed(): Promise<void> {
    const { commits } = this.#log;
    return this.#settings.isRelaxed ? commits.written() : commits.synced();
  }

  flush(): Promise<void> {
    return this.#log.commits.synced();
  }

  writeOutNow(): void {
    this.#log.syncer.writeOut();
  }

  flushNow(): void {
    const { syncer } = this.#log;
    this.#sharing?.turn.end();
    if (syncer.hasWork) syncer.syncNow();
    this.admission.checkSound();
  }

  async compact(exhaustive: boolean): Promise<void> {
    this.#compactionCount++;
    try {
      // The files that others have written by now are to be compacted too.
      this.mayStep();
      await this.collector.compact(exhaustive);
    } finally {
      this.#compactionCount--;
    }
    await this.checkpointer.poll();
    await this.checkpointer.poll();
    await this.#log.folder.removed();
    if (this.#log.reserve.isDiskFull) attempt(() => this.#log.reserve.restore());
    else this.#log.reserve.keepUp();
  }

  /** Ends all background work, and leaves the files as a clean close does. */
  async close(): Promise<void> {
    const { commits, folder, garbageFiles } = this.#log;
    commits.onSynced = () => {};
    this.#sets.stop();
    await this.collector.stop();
    garbageFiles.unpinAll();
    try {
      await commits.synced();
      this.#markEnd();
      await commits.synced();
    } finally {
      await this.checkpointer.close();
      this.#sharing?.turn.end();
      await commits.stop();
      await folder.removed();
    }
  }

  /** The same while the caller waits. */
  closeNow(): void {
    const { commits, folder, garbageFiles } = this.#log;
    commits.onSynced = () => {};
    this.#sets.stop();
    void this.collector.stop();
    garbageFiles.unpinAll();
    try {
      this.flushNow();
      this.#markEnd();
      this.flushNow();
    } finally {
      this.checkpointer.closeNow();
      this.#sharing?.turn.end();
      commits.stopNow();
      folder.removeNow();
    }
  }

  mayStep(): boolean {
    const { syncer } = this.#log;
    const { pending } = this.#index;
    attempt(() => this.#compactionCount > 0 ? pending.settle() : pending.endLoad());
    // The books are not right until a late replay is through.
    if (syncer.failure !== undefined || pending.isReplaying) return false;
    const sharing = this.#sharing;
    if (sharing !== undefined) {
      if (this.#compactionCount > 0) sharing.turn.enter();
      else if (!sharing.turn.tryEnter()) return false;
      sharing.turn.leave();
      if (!attempt(() => sharing.retireCollected())) return false;
    }
    return true;
  }

  hasRoomFor(keptBytes: number): boolean {
    const { reserve } = this.#log;
    reserve.keepUp();
    return keptBytes === 0 || keptBytes <= reserve.roomBytes;
  }

  *evacuate(file: JournalFile): Iterator<unknown> {
    const steps = evacuate(this.#log, this.#index, file);
    while (true) {
      const { done, value: moved } = this.#log.writer.moving(() => steps.next());
      if (done) return;
      this.checkpointer.recordCount += moved;
      yield;
    }
  }

  rotate(): void {
    this.#log.writer.rotate();
  }

  removeGarbage(): Promise<void> {
    return this.#log.commits.synced();
  }

  removeGarbageNow(): void {
    const { garbageFiles, syncer, folder } = this.#log;
    if (garbageFiles.awaitingSync().length > 0) syncer.syncNow();
    folder.removals.hurry();
  }

  /** `key` is that of a set, which may be an overwrite. */
  #admitRecord(payloadBytes: number, purpose: Purpose, key?: Slice): void {
    this.collector.pace(payloadBytes);
    const bytes = recordSize(payloadBytes) + FILE_OVERHEAD_BYTES;
    if (!this.admission.isRoomy(bytes, 1, purpose)) this.#admitTight(payloadBytes, purpose, key);
  }

  /** Apart, since a function that has closures allocates for them at every call. */
  #admitTight(payloadBytes: number, purpose: Purpose, key?: Slice): void {
    const bytes = recordSize(payloadBytes) + FILE_OVERHEAD_BYTES;
    this.admission.admit(
      () => ({ bytes, files: this.#log.writer.fitsActiveFile(payloadBytes) ? 0 : 1 }),
      purpose,
      () => liveSize(payloadBytes) - this.#storedBytes(key!),
    );
  }

  /** The size of the key's record, or 0. */
  #storedBytes({ bytes, start, end }: Slice): number {
    const { keys } = this.#index;
    return keys.find(bytes, start, end) ? sizeOf(keys.high) : 0;
  }

  /** What the changes, whose payloads have these sizes, would add to the live bytes. */
  #growth(changes: readonly Change[], sizes: readonly number[]): number {
    const growthByKey = new Map<string, number>();
    changes.forEach(({ key, value }, place) => {
      growthByKey.set(nameOf(key), (value ? liveSize(sizes[place]) : 0) - this.#storedBytes(key));
    });
    return growthByKey.values().reduce((sum, bytes) => sum + bytes, 0);
  }

  /** Appends the mark of a clean end, unless another process keeps the turn. */
  #markEnd(): void {
    if (this.#log.volume.appendedBytes === 0 || this.lock?.tryEnter() === false) return;
    this.#log.markEnd();
    this.lock?.leave();
    this.#sharing?.turn.end();
  }

  /** Takes the right to write the checkpoint, with the journal at rest for the rest of this run. */
  #tryLockCheckpoint(): (() => void) | undefined {
    const sharing = this.#sharing;
    if (this.#log.reserve.isDiskFull) return undefined;
    if (sharing === undefined) return () => {};
    const unlock = sharing.tryLockUpkeep();
    if (unlock === undefined || !sharing.turn.tryEnter()) return void unlock?.();
    const isCurrent = attempt(() => sharing.retireCollected());
    sharing.turn.leave();
    return isCurrent ? unlock : void unlock();
  }
}
