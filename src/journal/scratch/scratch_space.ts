import { attempt, type Host, nextTurn } from "../../internal/machine.ts";
import { ClosedError, MiB, type Slice } from "../../internal/mod.ts";
import { Collector, CollectorTally, type Evacuator } from "../collector/collector.ts";
import { GarbageFiles } from "../collector/garbage_files.ts";
import { BlockPool } from "../files/block_pool.ts";
import { Budget } from "../files/budget.ts";
import type { JournalFile } from "../files/journal_file.ts";
import { recordSize } from "../files/record.ts";
import { Volume } from "../files/volume.ts";
import type { Limits } from "../limits.ts";
import { type JournalStats, journalStats } from "../stats.ts";
import { ScratchFolder } from "./scratch_folder.ts";

/** Where a manager is in its life. It only moves forward. */
export type JournalManagerState = "configured" | "running" | "stopping" | "stopped";

/** How much of the backlog one turn of the event loop writes. */
const WRITE_SLICE_BYTES = MiB;

export interface ScratchSettings extends Limits {
  /** Without one, the space is RAM. */
  readonly directory?: string;
  readonly minFileBytes: number;
  readonly blockBytes: number;
  readonly maxPoolBytes: number;
  readonly maxBacklogBytes: number;
}

/** A journal, as the space that holds its records sees it. */
export interface SpaceUser {
  /** Moves this journal's records out of `file`, and yields after each short step. */
  evacuate(space: ScratchSpace, file: JournalFile): Iterable<unknown>;
  dedupe(): void;
  /** Says that `space` has stopped. */
  onSpaceStopped(space: ScratchSpace): void;
}

/** The files of one manager, RAM or flash, with their collector and their write-behind. */
export class ScratchSpace implements Evacuator {
  readonly settings: ScratchSettings;
  readonly volume: Volume;
  readonly garbageFiles: GarbageFiles;
  readonly collector: Collector;
  readonly users: Set<SpaceUser> = new Set();
  state: JournalManagerState = "configured";
  congestionCount = 0;

  readonly #host: Host;
  readonly #folder: ScratchFolder | undefined;
  #isWriteScheduled = false;
  #writeError: Error | undefined;

  constructor(host: Host, settings: ScratchSettings) {
    this.#host = host;
    this.settings = settings;
    const { directory, loadFactor } = settings;
    this.#folder = directory === undefined ? undefined : new ScratchFolder(host, directory);
    const volume = this.volume = new Volume({
      budget: new Budget({ ...settings, hasTombstones: false }),
      pool: new BlockPool(settings.blockBytes, settings.maxPoolBytes),
      medium: this.#folder,
    });
    const garbageFiles = this.garbageFiles = new GarbageFiles(volume);
    this.collector = new Collector({ host, volume, garbageFiles, evacuator: this, loadFactor });
    volume.onRelease = (file) => this.#review(file);
  }

  mayStep(): boolean {
    return this.state === "running";
  }

  start(): void {
    if (this.state !== "configured") return this.checkRunning("start the manager");
    this.#folder?.open();
    this.state = "running";
  }

  checkRunning(action: string): void {
    if (this.state === "running") return;
    throw new ClosedError(`Cannot ${action}: the journal manager is ${this.state}`);
  }

  /**
   * Whether a payload can be appended as things are. The writer pays for a backlog that is over its
   * limit here, before the append, so that a write that fails leaves nothing behind.
   */
  admits(payloadBytes: number): boolean {
    const size = recordSize(payloadBytes);
    const { isStepping } = this.collector;
    const newFiles = this.#fitsActiveFile(size) ? 0 : 1;
    this.#writeError = undefined;
    if (!this.volume.hasRoom(size, newFiles, isStepping ? "collector" : "write")) return false;
    if (this.volume.backlogBytes > this.settings.maxBacklogBytes) this.#payForBacklog();
    // On a full disk, the collector's moves wait in memory for the room that they are making.
    return this.#writeError === undefined || isStepping;
  }

  /** Tries an exhaustive compaction, and tells whether the payload can be appended after it. */
  makeRoom(payloadBytes: number): boolean {
    return this.collector.makeRoom(recordSize(payloadBytes), () => this.admits(payloadBytes));
  }

  /** Why the payload was last turned down. */
  refusal(payloadBytes: number): Error {
    return this.#writeError ?? this.volume.fullError(payloadBytes);
  }

  /** Appends a payload that was admitted, and leaves its ticket in the volume. */
  append(payload: Slice): void {
    const { volume } = this;
    const size = recordSize(payload.length);
    if (!this.#fitsActiveFile(size)) {
      this.rotate();
      volume.startFile(Math.max(volume.nextCapacity(0), size), this.#host.random());
    }
    const target = volume.beginRecord(payload.length);
    payload.copyTo(target.bytes, target.start);
    volume.endRecord();
    if (volume.backlogBytes > 0) this.#scheduleWrite();
  }

  *evacuate(file: JournalFile): Iterator<unknown> {
    for (const user of [...this.users]) yield* user.evacuate(this, file);
  }

  rotate(): void {
    const file = this.volume.active;
    this.volume.endFile();
    if (file !== undefined) this.#review(file);
  }

  settleNow(): void {
    this.garbageFiles.allowRemoval(this.garbageFiles.awaitingSync());
  }

  settle(): Promise<void> {
    return Promise.resolve(this.settleNow());
  }

  afterRun(): void {
    for (const user of [...this.users]) user.dedupe();
  }

  stats(): JournalStats {
    return journalStats(this.volume, this.collector, this.settings);
  }

  resetStats(): void {
    this.collector.tally = new CollectorTally();
    this.volume.appendedBytes = 0;
    this.congestionCount = 0;
  }

  /** Refuses new writes, lets the collector and the backlog finish, then stops. */
  async shutdown(): Promise<void> {
    if (this.state === "running") this.state = "stopping";
    await this.collector.stop();
    while (this.#isWriteScheduled) await nextTurn(this.#host);
    this.stop();
  }

  stop(): void {
    if (this.state === "stopped") return;
    this.state = "stopped";
    this.collector.noteFill();
    void this.collector.stop();
    this.garbageFiles.unpinAll();
    for (const file of this.volume.files) this.volume.discard(file);
    this.volume.free();
    this.#folder?.close();
    for (const user of this.users) user.onSpaceStopped(this);
    this.users.clear();
  }

  #fitsActiveFile(recordBytes: number): boolean {
    const file = this.volume.active;
    return file !== undefined && file.lengthBytes + recordBytes <= file.capacityBytes;
  }

  /** A full file with nothing live goes at once. Any other is for the collector to judge. */
  #review(file: JournalFile): void {
    if (file.liveBytes === 0 && file.state === "full") {
      this.collector.retire(file);
      this.settleNow();
    } else if (file.releasedBytes > 0) {
      this.collector.wake();
    }
  }

  #payForBacklog(): void {
    const { active } = this.volume;
    if (active?.state === "appending") {
      active.moveTo("congested");
      this.congestionCount++;
    }
    try {
      this.volume.writeBehind(this.settings.maxBacklogBytes);
    } catch (error) {
      this.#writeError = error as Error;
    }
  }

  #scheduleWrite(): void {
    if (this.#isWriteScheduled) return;
    this.#isWriteScheduled = true;
    this.#host.defer(() => {
      const { volume } = this;
      this.#isWriteScheduled = false;
      // What fails stays in memory. The writer that finds the backlog full gets the error.
      const keptBytes = Math.max(volume.backlogBytes - WRITE_SLICE_BYTES, 0);
      if (!attempt(() => volume.writeBehind(keptBytes))) return;
      if (volume.backlogBytes > 0) this.#scheduleWrite();
      else if (volume.active?.state === "congested") volume.active.moveTo("appending");
    });
  }
}
