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
  valueTooLong,
} from "../../journal/for_layers.ts";
import type { BackendWriter, Change } from "../backend.ts";
import type { Bounds, KeyIndex } from "../key_index.ts";
import type { DurableSettings } from "../options.ts";
import { appendSet, appendTombstone } from "./appender.ts";
import { Checkpointer } from "./checkpointer.ts";
import { evacuate } from "./evacuation.ts";
import { CLEAR, DELETE, EXPIRING_SET, NO_VALUE, operationSize, setKind } from "./operation.ts";
import type { Rebuilt } from "./rebuild.ts";
import { releaseTicket } from "./replay.ts";

/** What a write would append. */
interface Need {
  readonly bytes: number;
  readonly files: number;
}

/** The writing side of a durable store: finds room, appends, and updates the index. */
export class DurableWriter implements BackendWriter, Evacuator {
  readonly collector: Collector;
  readonly checkpointer: Checkpointer;
  readonly #log: CommitLog;
  readonly #index: KeyIndex;
  readonly #settings: DurableSettings;

  constructor(log: CommitLog, index: KeyIndex, settings: DurableSettings, rebuilt?: Rebuilt) {
    this.#log = log;
    this.#index = index;
    this.#settings = settings;
    const { volume, garbageFiles, commits, folder: { host } } = log;
    const { loadFactor, minCheckpointWork } = settings;
    const collector = new Collector({ host, volume, garbageFiles, evacuator: this, loadFactor });
    const checkpointer = new Checkpointer(log, index, rebuilt, minCheckpointWork);
    this.collector = collector;
    this.checkpointer = checkpointer;
    volume.onRelease = () => collector.wake();
    commits.isDiskBusy = () => collector.isEvacuating || checkpointer.isWriting;
    commits.onSynced = () => void checkpointer.poll();
  }

  checkSize(keyBytes: number, valueBytes: number): void {
    const { maxValueBytes, maxFileBytes } = this.#settings;
    if (valueBytes > maxValueBytes) throw valueTooLong(valueBytes, maxValueBytes);
    const needed = recordSize(operationSize(EXPIRING_SET, keyBytes, valueBytes)) +
      FILE_OVERHEAD_BYTES;
    if (needed > maxFileBytes) throw recordTooLong(needed, maxFileBytes);
  }

  set(key: Slice, value: Slice, deadline: number): void {
    this.#admitRecord(operationSize(setKind(deadline), key.length, value.length), "write");
    this.#set(key, value, deadline);
  }

  delete(key: Slice): boolean {
    this.#checkSound();
    if (!this.#index.keys.find(key.bytes, key.start, key.end)) return false;
    this.#admitRecord(operationSize(DELETE, key.length, 0), "delete");
    this.#delete(key);
    return true;
  }

  clear(bounds: Bounds): void {
    this.#checkSound();
    if (!this.#index.keys.cursor(bounds.from, bounds.to, false).next()) return;
    const [key, to] = [bounds.from, bounds.to].map((bound) =>
      bound === undefined ? NO_VALUE : new Slice().point(bound, 0, bound.length)
    );
    this.#admitRecord(operationSize(CLEAR, key.length, to.length), "delete");
    let horizon = 0;
    this.#index.removeAll(bounds, (high) => {
      horizon = Math.max(horizon, releaseTicket(this.#log.volume, high));
    });
    appendTombstone(this.#log, { kind: CLEAR, key, to, horizon });
    this.checkpointer.recordCount++;
  }

  apply(changes: readonly Change[]): void {
    const { writer } = this.#log;
    const sizes = changes.map(({ key, value, deadline }) =>
      operationSize(value ? setKind(deadline) : DELETE, key.length, value?.length ?? 0)
    );
    const purpose = changes.some((change) => change.value !== undefined) ? "write" : "delete";
    for (const { key, deadline } of changes) this.#index.prepare(key, deadline);
    this.collector.pace(sizes.reduce((sum, size) => sum + size, 0));
    const { capacity } = this.#admit(() => writer.measure(sizes), purpose);
    writer.beginBatch(changes.length, capacity);
    for (const { key, value, deadline } of changes) {
      if (value === undefined) this.#delete(key);
      else this.#set(key, value, deadline);
    }
  }

  committed(): Promise<void> {
    const { commits } = this.#log;
    return this.#settings.isRelaxed ? commits.written() : commits.synced();
  }

  flush(): Promise<void> {
    return this.#log.commits.synced();
  }

  flushNow(): void {
    const { syncer } = this.#log;
    if (syncer.hasWork) syncer.syncNow();
    this.#checkSound();
  }

  async compact(exhaustive: boolean): Promise<void> {
    await this.collector.compact(exhaustive);
    await this.checkpointer.poll();
    await this.checkpointer.poll();
    await this.#log.folder.removed();
  }

  /** Ends all background work, and leaves the files as a clean close does. */
  async close(): Promise<void> {
    const { commits, folder, garbageFiles } = this.#log;
    commits.onSynced = () => {};
    await this.collector.stop();
    garbageFiles.unpinAll();
    try {
      await this.#log.seal();
    } finally {
      await this.checkpointer.close();
      await commits.stop();
      await folder.removed();
    }
  }

  mayStep(): boolean {
    return this.#log.syncer.failure === undefined;
  }

  *evacuate(file: JournalFile): Iterator<unknown> {
    for (const moved of evacuate(this.#log, this.#index, file)) {
      this.checkpointer.recordCount += moved;
      yield;
    }
  }

  rotate(): void {
    this.#log.writer.rotate();
  }

  settle(): Promise<void> {
    return this.#log.commits.synced();
  }

  settleNow(): void {
    const { garbageFiles, syncer, folder } = this.#log;
    if (garbageFiles.awaitingSync().length > 0) syncer.syncNow();
    folder.removeNow();
  }

  #set(key: Slice, value: Slice, deadline: number): void {
    const { volume } = this.#log;
    try {
      appendSet(this.#log, key, value, deadline);
      releaseTicket(volume, this.#index.put(key, volume.high, volume.low, deadline));
    } catch (error) {
      // Out of memory, or at the index's limit. The journal and the index may disagree now.
      throw this.#log.syncer.fail(error);
    }
    this.checkpointer.recordCount++;
  }

  #delete(key: Slice): void {
    const horizon = releaseTicket(this.#log.volume, this.#index.remove(key));
    appendTombstone(this.#log, { kind: DELETE, key, to: NO_VALUE, horizon });
    this.checkpointer.recordCount++;
  }

  #checkSound(): void {
    const { failure } = this.#log.syncer;
    if (failure !== undefined) throw failure;
  }

  #admitRecord(payloadBytes: number, purpose: Purpose): void {
    const { writer, volume, syncer } = this.#log;
    this.collector.pace(payloadBytes);
    const bytes = recordSize(payloadBytes) + FILE_OVERHEAD_BYTES;
    // The common case, without the closure.
    const isRoomy = volume.hasRoom(bytes + this.checkpointer.diskBytes, 1, purpose);
    if (isRoomy && syncer.failure === undefined) return;
    this.#admit(() => ({ bytes, files: writer.fitsActiveFile(payloadBytes) ? 0 : 1 }), purpose);
  }

  /** Makes room for what `measure` says, and returns its last answer. Throws if there is none. */
  #admit<Measured extends Need>(measure: () => Measured, purpose: Purpose): Measured {
    const { volume } = this.#log;
    this.#checkSound();
    let need = measure();
    if (volume.hasRoom(need.bytes + this.checkpointer.diskBytes, need.files, purpose)) return need;
    if (this.checkpointer.diskBytes > 0) this.checkpointer.discard();
    const fits = () => {
      need = measure();
      return volume.hasRoom(need.bytes, need.files, purpose);
    };
    const hasRoom = fits() || this.collector.makeRoom(need.bytes, fits);
    this.#checkSound();
    // Deletes are the way out of a full store, so only the limit on files can stop them.
    const mayOverrun = purpose === "delete" && volume.hasRoom(-Infinity, need.files, purpose);
    if (hasRoom || mayOverrun) return need;
    throw volume.fullError(need.bytes);
  }
}
