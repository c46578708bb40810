import {
  type Collector,
  type CommitLog,
  MAX_FILES,
  type Purpose,
} from "../../journal/for_layers.ts";
import type { PendingChanges } from "../index/pending_changes.ts";
import type { Checkpointer } from "./checkpointer.ts";

/** What a write would append. */
export interface Need {
  readonly bytes: number;
  readonly files: number;
}

/** Decides whether a write fits, under the store's limits and on the disk, and makes room for it. */
export class Admission {
  /** Whether an overwrite has been let past the limit, and `takeBackOverrun` is due. */
  hasOverrun = false;
  readonly #log: CommitLog;
  readonly #pending: PendingChanges;
  readonly #collector: Collector;
  readonly #checkpointer: Checkpointer;

  constructor(
    log: CommitLog,
    pending: PendingChanges,
    collector: Collector,
    checkpointer: Checkpointer,
  ) {
    this.#log = log;
    this.#pending = pending;
    this.#collector = collector;
    this.#checkpointer = checkpointer;
  }

  /** What the folder holds beside the journal. It gives way when the journal needs the room. */
  get extraBytes(): number {
    return this.#checkpointer.diskBytes + this.#log.reserve.sizeBytes;
  }

  /** Throws if a write or a sync has failed. */
  checkSound(): void {
    const { failure } = this.#log.syncer;
    if (failure !== undefined) throw failure;
  }

  /** Whether a write plainly fits. If not, `admit` decides. */
  isRoomy(bytes: number, files: number, purpose: Purpose): boolean {
    const { volume, syncer, reserve } = this.#log;
    if (syncer.failure !== undefined) return false;
    reserve.keepUp();
    if (purpose === "write" && volume.liveBytes + bytes > volume.budget.maxLiveBytes) return false;
    return !reserve.isDiskFull && volume.hasRoom(bytes + this.extraBytes, files, purpose);
  }

  /**
   * Makes room for what `measure` says, and returns its last answer. Throws if there is none.
   * `growth` tells how much the write would add to the live bytes.
   */
  admit<Measured extends Need>(
    measure: () => Measured,
    purpose: Purpose,
    growth: () => number,
  ): Measured {
    const { volume, reserve, garbageFiles } = this.#log;
    let need = measure();
    if (this.isRoomy(need.bytes, need.files, purpose)) return need;
    this.checkSound();
    this.#pending.settle();
    const growthBytes = purpose === "write" ? growth() : 0;
    if (growthBytes > 0 && volume.liveBytes + growthBytes > volume.budget.maxLiveBytes) {
      throw this.#fullError(need.bytes);
    }
    if (reserve.isDiskFull) this.#findDiskRoom(need.bytes, purpose);
    const fits = () => {
      need = measure();
      return volume.hasRoom(need.bytes, need.files, purpose);
    };
    if (fits() && volume.hasRoom(need.bytes + this.extraBytes, need.files, purpose)) return need;
    if (reserve.sizeBytes > 0) reserve.remove();
    if (this.#checkpointer.diskBytes > 0) this.#checkpointer.discard();
    const hasRoom = fits() || this.#collector.makeRoom(growthBytes, fits);
    this.checkSound();
    if (hasRoom) return need;
    // Deletes are the way out of a full store, so only the limit on files can stop them. An
    // overwrite may pass the limit too, if the collector is free to take its old value away.
    const mayOverrun = purpose === "delete" ||
      (growthBytes <= 0 && !garbageFiles.hasPins && volume.hasRoom(0, 0, "delete"));
    if (mayOverrun && volume.hasRoom(-Infinity, need.files, "delete")) {
      this.hasOverrun = purpose === "write";
      return need;
    }
    throw this.#fullError(need.bytes);
  }

  /** Collects what such an overwrite has made garbage. */
  takeBackOverrun(): void {
    const { volume } = this.#log;
    this.hasOverrun = false;
    this.#collector.makeRoom(-Infinity, () => volume.hasRoom(0, 0, "write"));
  }

  #fullError(bytes: number): Error {
    const { volume } = this.#log;
    const { maxBytes, maxFileBytes } = volume.budget;
    const isShortOfFiles = volume.isOutOfFiles || maxBytes >= maxFileBytes * MAX_FILES;
    const error = volume.fullError(bytes);
    error.message += ". The sizes count headers too. Delete keys, or open the store with a " +
      `higher "${isShortOfFiles ? "maxFileSize" : "maxSize"}"`;
    return error;
  }

  /** On a full disk a set needs the reserve back, and a delete needs some of what that freed. */
  #findDiskRoom(bytes: number, purpose: Purpose): void {
    const { reserve } = this.#log;
    if (this.#checkpointer.diskBytes > 0) this.#checkpointer.discard();
    if (purpose === "write") return reserve.restore();
    const isEnough = () => !reserve.isRunningOut && bytes <= reserve.roomBytes;
    if (!isEnough()) this.#collector.makeRoom(0, isEnough);
    this.checkSound();
    if (bytes > reserve.roomBytes) reserve.restore();
  }
}
