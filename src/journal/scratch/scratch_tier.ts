import { attempt, type Host, nextTurn } from "../../internal/machine.ts";
import { ClosedError, JournalFullError, MiB, type Slice } from "../../internal/mod.ts";
import { Collector } from "../collector/collector.ts";
import type { Evacuator } from "../collector/evacuator.ts";
import { GarbageFiles } from "../collector/garbage_files.ts";
import { CollectorTally } from "../collector/tally.ts";
import { BlockPool } from "../files/block_pool.ts";
import { Budget } from "../files/budget.ts";
import type { JournalFile } from "../files/journal_file.ts";
import { recordSize } from "../files/record.ts";
import { Volume } from "../files/volume.ts";
import type { Limits } from "../limits.ts";
import { type JournalStats, journalStats } from "../stats.ts";
import { sizeBits, sizeOf } from "../ticket.ts";
import { Admission } from "./admission.ts";
import { ScratchFolder } from "./scratch_folder.ts";

/** Where a manager is in its life. It only moves forward. */
export type JournalManagerState = "configured" | "running" | "stopping" | "stopped";

/** How much of the backlog one turn of the event loop writes. */
const WRITE_SLICE_BYTES = MiB;

export interface ScratchSettings extends Limits {
  /** Without one, the tier is RAM. */
  readonly directory?: string;
  readonly minFileBytes: number;
  readonly blockBytes: number;
  readonly maxPoolBytes: number;
  readonly maxBacklogBytes: number;
  /** Whether a cache has the tier to itself. */
  readonly isCache?: boolean;
}

/** A journal, as a tier that holds its records sees it. */
export interface TierJournal {
  /** Moves this journal's records out of `file`, and yields after each short step. */
  evacuate(tier: ScratchTier, file: JournalFile): Iterable<unknown>;
  dedupe(): void;
  onTierStopped(tier: ScratchTier): void;
}

/** What a value takes in a file. A long record is padded to the size that its ticket can hold. */
export function storedSize(valueBytes: number): number {
  return sizeOf(sizeBits(recordSize(valueBytes)));
}

/** The files of one manager, RAM or flash, with their collector and their write-behind. */
export class ScratchTier implements Evacuator {
  readonly settings: ScratchSettings;
  readonly volume: Volume;
  readonly garbageFiles: GarbageFiles;
  readonly collector: Collector;
  readonly admission: Admission;
  readonly journals: Set<TierJournal> = new Set();
  state: JournalManagerState = "configured";
  /** Names the last file in which a consumer left tickets. That does not fail a compaction. */
  leftBehindError: Error | undefined;

  readonly #host: Host;
  readonly #folder: ScratchFolder | undefined;
  #maxCapacityBytes = Infinity;
  #isWriteScheduled = false;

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
    this.admission = new Admission(volume, this.collector, settings.maxBacklogBytes);
    volume.onRelease = (file) => this.#retireOrWake(file);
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

  /** Whether a value of this length is within the limits on one value and one file. */
  takes(valueBytes: number): boolean {
    const { maxValueBytes, maxFileBytes } = this.settings;
    return valueBytes <= maxValueBytes && recordSize(valueBytes) <= maxFileBytes;
  }

  /** Keeps the offsets of all later records under `bytes`. */
  limitOffsets(bytes: number): void {
    this.#maxCapacityBytes = bytes;
    if ((this.volume.active?.capacityBytes ?? 0) > bytes) this.rotate();
  }

  /** Why a value was just turned down, with whatever keeps the collector from making room. */
  refusal(valueBytes: number): Error {
    const { diskError } = this.admission;
    if (diskError !== undefined) return diskError;
    const error = this.volume.fullError(valueBytes);
    if (this.garbageFiles.hasPins) {
      return new JournalFullError(`${error.message}. Open snapshots keep files from being freed`);
    }
    const cause = this.#collectorError;
    if (cause === undefined || !this.admission.mayGrowBy(storedSize(valueBytes))) return error;
    const message = `${error.message}. The collector's last error was: ${cause?.message ?? cause}`;
    return new JournalFullError(message, { cause });
  }

  /** Appends a value that was admitted, as a live record. Its ticket is left in the volume. */
  append(value: Slice): void {
    const { volume } = this;
    const size = storedSize(value.length);
    if (!this.admission.fitsActiveFile(size)) {
      this.rotate();
      const usualBytes = Math.min(volume.nextCapacity(0), this.#maxCapacityBytes);
      volume.startFile(Math.max(usualBytes, size), this.#host.random());
    }
    const target = volume.beginRecord(value.length);
    value.copyTo(target.bytes, target.start);
    const recordBytes = volume.endRecord();
    if (recordBytes < size) {
      const paddedBytes = Math.min(size, this.settings.maxFileBytes);
      volume.appendBytes(new Uint8Array(paddedBytes - recordBytes));
    }
    volume.retain(volume.active!, size);
    this.#scheduleWrite();
  }

  mayStep(): boolean {
    return this.state === "running";
  }

  *evacuate(file: JournalFile): Iterator<unknown> {
    for (const journal of [...this.journals]) yield* journal.evacuate(this, file);
  }

  rotate(): void {
    const file = this.volume.active;
    this.volume.endFile();
    if (file !== undefined) this.#retireOrWake(file);
  }

  /** Scratch files are never synced, so garbage can go as soon as no snapshot holds it. */
  removeGarbageNow(): void {
    this.garbageFiles.allowRemoval(this.garbageFiles.awaitingSync());
    // A backlog that a full disk refused may fit now.
    this.#scheduleWrite();
  }

  removeGarbage(): Promise<void> {
    return Promise.resolve(this.removeGarbageNow());
  }

  afterRun(): void {
    for (const journal of [...this.journals]) journal.dedupe();
  }

  stats(): JournalStats {
    const stats = journalStats(this.volume, this.collector, this.settings);
    return { ...stats, collectorError: this.#collectorError };
  }

  resetStats(): void {
    this.collector.tally = new CollectorTally();
    this.volume.appendedBytes = 0;
    this.admission.congestionCount = 0;
    this.leftBehindError = undefined;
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
    for (const journal of this.journals) journal.onTierStopped(this);
    this.journals.clear();
  }

  get #collectorError(): Error | undefined {
    return this.collector.tally.lastError ?? this.leftBehindError;
  }

  /** A full file with nothing live goes at once. Any other is for the collector to judge. */
  #retireOrWake(file: JournalFile): void {
    if (file.liveBytes === 0 && file.state === "full") {
      this.collector.retire(file);
      this.removeGarbageNow();
    } else if (file.releasedBytes > 0) {
      this.collector.wake();
    }
  }

  #scheduleWrite(): void {
    if (this.#isWriteScheduled || this.volume.backlogBytes === 0) return;
    this.#isWriteScheduled = true;
    this.#host.defer(() => this.#writeSlice());
  }

  #writeSlice(): void {
    const { volume } = this;
    this.#isWriteScheduled = false;
    // What fails stays in memory. The writer that finds the backlog full gets the error.
    const keptBytes = Math.max(volume.backlogBytes - WRITE_SLICE_BYTES, 0);
    if (!attempt(() => volume.writeBehind(keptBytes))) return;
    if (volume.backlogBytes > 0) this.#scheduleWrite();
    else if (volume.active?.state === "congested") volume.active.moveTo("appending");
  }
}
