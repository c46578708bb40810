import type { JournalFile } from "../files/journal_file.ts";
import type { Volume } from "../files/volume.ts";

/** A snapshot's hold on the files that were in use when it was made. */
interface Pin {
  readonly newestNumber: number;
  /** Its place in the order of pins and retirements. */
  readonly time: number;
}

/** Holds garbage files until they are safe to lose and no snapshot can lead into them. */
export class GarbageFiles {
  readonly #volume: Volume;
  readonly #pins = new Set<Pin>();
  readonly #retired = new Map<JournalFile, { readonly time: number; isSafe: boolean }>();
  #clock = 0;

  constructor(volume: Volume) {
    this.#volume = volume;
  }

  /** Keeps every ticket that is live now readable, until the returned function is called. */
  pin(): () => void {
    const pin = { newestNumber: this.#volume.newestNumber, time: this.#clock++ };
    this.#pins.add(pin);
    return () => {
      if (this.#pins.delete(pin)) this.#sweep();
    };
  }

  get hasPins(): boolean {
    return this.#pins.size > 0;
  }

  /** Whether a snapshot may have tickets into `file`, which then cannot be removed. */
  isPinned(file: JournalFile): boolean {
    const retiredTime = this.#retired.get(file)?.time ?? Infinity;
    for (const pin of this.#pins) {
      if (pin.time < retiredTime && file.number <= pin.newestNumber) return true;
    }
    return false;
  }

  /** Marks a file as garbage. It stays until `allowRemoval` is called for it. */
  retire(file: JournalFile): void {
    file.moveTo("garbage");
    this.#retired.set(file, { time: this.#clock++, isSafe: false });
  }

  /** The garbage files that `allowRemoval` has not been called for. */
  awaitingSync(): JournalFile[] {
    if (this.#retired.size === 0) return [];
    return [...this.#retired].filter(([, retired]) => !retired.isSafe).map(([file]) => file);
  }

  /** Says that nothing is lost if these files go. */
  allowRemoval(files: readonly JournalFile[]): void {
    for (const file of files) {
      const retired = this.#retired.get(file);
      if (retired !== undefined) retired.isSafe = true;
    }
    this.#sweep();
  }

  /** Drops every pin, when no reader is left to use one. */
  unpinAll(): void {
    this.#pins.clear();
    this.#sweep();
  }

  /** Removes the garbage files that nothing holds any more. */
  #sweep(): void {
    for (const [file, { isSafe }] of this.#retired) {
      if (!isSafe || this.isPinned(file)) continue;
      this.#retired.delete(file);
      this.#volume.discard(file);
    }
  }
}
