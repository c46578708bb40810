import { JournalFullError, KiB } from "../../internal/mod.ts";
import type { Collector } from "../collector/collector.ts";
import type { Volume } from "../files/volume.ts";

/**
 * On a full disk, overwrites may take the backlog over its limit by this share of the live bytes
 * and this much more. By then they have left enough garbage for the collector to free.
 */
const OVERWRITE_BACKLOG_SHARE = 1 / 32;
const OVERWRITE_BACKLOG_BYTES = 64 * KiB;

/** A write under way that will release records once its own are appended. */
interface Replacement {
  /** What it will release. */
  readonly releasedBytes: number;
  /** How far it may take the files over their limit meanwhile. */
  readonly overdraftBytes: number;
  /** The live bytes when it began. */
  readonly liveBytes: number;
}

/** Decides whether a scratch tier takes a record: by its live bytes, its files and its backlog. */
export class Admission {
  /** How often the active file became congested. */
  congestionCount = 0;
  /** What the disk answered, if that is why the last record was turned down. */
  diskError: Error | undefined;

  readonly #volume: Volume;
  readonly #collector: Collector;
  readonly #maxBacklogBytes: number;
  #replacement: Replacement | undefined;

  constructor(volume: Volume, collector: Collector, maxBacklogBytes: number) {
    this.#volume = volume;
    this.#collector = collector;
    this.#maxBacklogBytes = maxBacklogBytes;
  }

  get isReplacing(): boolean {
    return this.#replacement !== undefined;
  }

  /** Whether the files take more than writes may, which leaves the collector short of reserve. */
  get isOverLimit(): boolean {
    return !this.#volume.hasRoom(0, 0, "write");
  }

  fitsActiveFile(recordBytes: number): boolean {
    const file = this.#volume.active;
    return file !== undefined && file.lengthBytes + recordBytes <= file.capacityBytes;
  }

  /** Whether the live bytes may grow by this much. If not, no collecting can help. */
  mayGrowBy(recordBytes: number): boolean {
    const { liveBytes, budget } = this.#volume;
    return liveBytes + recordBytes - (this.#replacement?.releasedBytes ?? 0) <= budget.maxLiveBytes;
  }

  /**
   * Whether a record can be appended as things are. The writer pays for a backlog that is over its
   * limit here, before the append, so that a write that fails leaves nothing behind.
   */
  admits(recordBytes: number): boolean {
    const isMove = this.#collector.isStepping;
    this.diskError = undefined;
    if (!(isMove || this.mayGrowBy(recordBytes)) || !this.#hasRoom(recordBytes, isMove)) {
      return false;
    }
    if (this.#volume.backlogBytes > this.#maxBacklogBytes) this.#payForBacklog();
    // On a full disk, the collector's moves wait in memory for the room that they are making.
    return this.diskError === undefined || isMove || this.#mayWaitForDisk(recordBytes);
  }

  /** Collects while the writer waits, and tells whether the record can be appended after that. */
  makeRoom(recordBytes: number): boolean {
    if (!this.mayGrowBy(recordBytes)) return false;
    const growthBytes = recordBytes - (this.#replacement?.releasedBytes ?? 0);
    return this.#collector.makeRoom(growthBytes, () => this.admits(recordBytes));
  }

  /**
   * Counts `releasedBytes` as free already, until `endReplacement`. An overwrite has to append its
   * new records before it releases the old, so the files go over their limit for that moment. That
   * needs `isReclaimable`: no snapshot may be holding the old records.
   */
  beginReplacement(releasedBytes: number, isReclaimable: boolean): void {
    // No overdraft while the last is not paid back. This limit leaves a cache's index out.
    const isPaidUp = this.#volume.hasRoom(0, 0, "delete");
    const overdraftBytes = isReclaimable && isPaidUp ? releasedBytes : 0;
    this.#replacement = { releasedBytes, overdraftBytes, liveBytes: this.#volume.liveBytes };
  }

  /** Collects until the files are within their limit again. */
  endReplacement(): void {
    try {
      const isOverdrawn = this.#replacement!.overdraftBytes > 0 && this.isOverLimit;
      if (isOverdrawn) this.#collector.makeRoom(0, () => !this.isOverLimit);
    } finally {
      this.#replacement = undefined;
    }
  }

  #hasRoom(recordBytes: number, isMove: boolean): boolean {
    const overdraftBytes = this.#replacement?.overdraftBytes ?? 0;
    // An overdraft may also borrow one slot.
    const newFiles = (this.fitsActiveFile(recordBytes) ? 0 : 1) -
      (overdraftBytes > 0 && !isMove ? 1 : 0);
    const purpose = isMove ? "collector" : "write";
    return this.#volume.hasRoom(recordBytes - overdraftBytes, newFiles, purpose);
  }

  /** Whether a record that the disk has no room for is part of a write that frees as much. */
  #mayWaitForDisk(recordBytes: number): boolean {
    const replacement = this.#replacement;
    if (replacement === undefined || !(this.diskError instanceof JournalFullError)) return false;
    const { liveBytes, backlogBytes } = this.#volume;
    const extraBytes = replacement.overdraftBytes + liveBytes * OVERWRITE_BACKLOG_SHARE +
      OVERWRITE_BACKLOG_BYTES;
    return liveBytes + recordBytes <= replacement.liveBytes + replacement.overdraftBytes &&
      backlogBytes <= this.#maxBacklogBytes + extraBytes;
  }

  #payForBacklog(): void {
    const { active } = this.#volume;
    if (active?.state === "appending") {
      active.moveTo("congested");
      this.congestionCount++;
    }
    try {
      this.#volume.writeBehind(this.#maxBacklogBytes);
    } catch (error) {
      this.diskError = error as Error;
    }
  }
}
