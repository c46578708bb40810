// Which file the collector takes next.

import type { JournalFile } from "../files/journal_file.ts";
import type { Volume } from "../files/volume.ts";

/** A file with no dead record is worth collecting if its headers are over both of these. */
const MIN_HEADER_BYTES = 1024;
const MIN_HEADER_SHARE = 1 / 8;
/** To make room for a write, at most this many bytes are copied for each byte that is freed. */
const MAX_COPY_RATIO = 64;
/** Copying this much is quick, however little it frees. */
const CHEAP_COPY_BYTES = 32 * 1024;

/** One look at a volume's files, to choose among them. */
export class FilePicker {
  /** The files that are not garbage, oldest first. */
  readonly #files: JournalFile[];
  readonly #isEligible: (file: JournalFile) => boolean;
  /** Only a file with released records can hold a value that a tombstone has to hide. */
  readonly #oldestWithReleased: JournalFile | undefined;

  constructor(volume: Volume, isEligible: (file: JournalFile) => boolean = () => true) {
    this.#files = [...volume.files].filter((file) => !file.isGarbage);
    this.#isEligible = isEligible;
    this.#oldestWithReleased = this.#files.find((file) => file.releasedBytes > 0);
  }

  /** Whether a tombstone in `file` that reaches up to `horizon` may still hide a record. */
  isTombstoneNeeded(file: JournalFile, horizon: number): boolean {
    const oldest = this.#oldestWithReleased?.number ?? Infinity;
    return oldest < file.number && oldest <= horizon;
  }

  /** The most that evacuating `file` would move. */
  keptBytes(file: JournalFile): number {
    return file.liveBytes + (this.isTombstoneNeeded(file, file.horizon) ? file.tombstoneBytes : 0);
  }

  /** The emptiest file whose share of bytes to keep is under `loadFactor`. */
  emptiest(loadFactor: number): JournalFile | undefined {
    let emptiest: JournalFile | undefined;
    let lowestShare = loadFactor;
    for (const file of this.#files) {
      const share = this.keptBytes(file) / file.lengthBytes;
      if (share < lowestShare && this.#isWorthwhile(file)) [emptiest, lowestShare] = [file, share];
    }
    return emptiest;
  }

  /**
   * The emptiest file, for a writer that waits for room. Without the limit on what it may cost, a
   * volume with hardly any garbage would copy a whole file for each write.
   */
  emptiestAffordable(): JournalFile | undefined {
    let emptiest: JournalFile | undefined;
    let lowestShare = 1;
    for (const file of this.#files) {
      const keptBytes = this.keptBytes(file);
      const share = keptBytes / file.lengthBytes;
      if (share >= lowestShare) continue;
      const isWanted = keptBytes <= CHEAP_COPY_BYTES
        ? this.#hasGain(file, MIN_HEADER_SHARE)
        : share <= 1 - 1 / MAX_COPY_RATIO && this.#hasGain(file, 1 / MAX_COPY_RATIO);
      if (isWanted && this.#isEligible(file)) [emptiest, lowestShare] = [file, share];
    }
    return emptiest;
  }

  /**
   * The oldest file that has anything to gain. Taken in this order, the records that a tombstone
   * hides are gone before its own file is reached, so no tombstone has to be copied.
   */
  oldest(): JournalFile | undefined {
    return this.#files.find((file) => this.#isWorthwhile(file));
  }

  /**
   * A tombstone must stay as long as an older file has a dead record, even if that file is nearly
   * all live and would never be picked. This is the oldest such file, if there are tombstones to
   * be rid of and less than `loadFactor` of the volume is live.
   */
  fileKeepingTombstones(loadFactor: number): JournalFile | undefined {
    let [lengthBytes, liveBytes, keptBytes] = [0, 0, 0];
    for (const file of this.#files) {
      if (file.state !== "full" && !this.#isEligible(file)) continue;
      lengthBytes += file.lengthBytes;
      liveBytes += file.liveBytes;
      keptBytes += this.keptBytes(file);
    }
    const file = this.#oldestWithReleased;
    const isBlocking = keptBytes > liveBytes && liveBytes < loadFactor * lengthBytes;
    return isBlocking && file !== undefined && this.#isEligible(file) ? file : undefined;
  }

  /** A file under `bytes` long, whose slot can be had by merging it into a larger one. */
  small(bytes: number): JournalFile | undefined {
    return this.#files.find((file) =>
      file.state === "full" && file.lengthBytes < bytes && this.#isEligible(file)
    );
  }

  #isWorthwhile(file: JournalFile): boolean {
    return this.#hasGain(file, MIN_HEADER_SHARE) && this.#isEligible(file);
  }

  /** Must be false of a file that the collector has just filled, or collecting would never end. */
  #hasGain(file: JournalFile, minHeaderShare: number): boolean {
    const keptBytes = this.keptBytes(file);
    return file.releasedBytes > 0 || keptBytes < file.liveBytes + file.tombstoneBytes ||
      (keptBytes === 0 && file.state === "full") ||
      file.lengthBytes - keptBytes > Math.max(MIN_HEADER_BYTES, file.lengthBytes * minHeaderShare);
  }
}
