// Which file the collector takes next.

import type { JournalFile } from "../files/journal_file.ts";
import type { Volume } from "../files/volume.ts";

/** The load factor starts to rise when the journal is this full, and ends at this value. */
const RISE_FROM_FILL = 0.75;
const HIGHEST_LOAD_FACTOR = 0.9;
/** Headers alone make a file worth collecting only beyond both of these. */
const MIN_SLACK_BYTES = 1024;
const MIN_SLACK_SHARE = 1 / 8;

/** How much of the room for writes is in use, from 0 to 1, in bytes or in files. */
export function fill({ budget, fileBytes, files }: Volume): number {
  return Math.min(Math.max(fileBytes / budget.bytes.write, files.size / budget.files.write), 1);
}

/** The load factor, raised as the journal fills. */
export function raisedLoadFactor(volume: Volume, loadFactor: number): number {
  const pressure = Math.max(fill(volume) - RISE_FROM_FILL, 0) / (1 - RISE_FROM_FILL);
  return loadFactor + Math.max(HIGHEST_LOAD_FACTOR - loadFactor, 0) * pressure;
}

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

  /** The oldest file that has anything to gain. In this order, no tombstone has to move. */
  oldest(): JournalFile | undefined {
    return this.#files.find((file) => this.#isWorthwhile(file));
  }

  /**
   * The file that keeps tombstones alive, if they are what holds the live share of the whole under
   * `loadFactor`. However full it is, it has to go before they can.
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

  /** Never true of a file that the collector has just filled, or it would chase its own output. */
  #isWorthwhile(file: JournalFile): boolean {
    const keptBytes = this.keptBytes(file);
    const hasGain = file.releasedBytes > 0 || keptBytes < file.liveBytes + file.tombstoneBytes ||
      (keptBytes === 0 && file.state === "full") ||
      file.lengthBytes - keptBytes > Math.max(MIN_SLACK_BYTES, file.lengthBytes * MIN_SLACK_SHARE);
    return hasGain && this.#isEligible(file);
  }
}
