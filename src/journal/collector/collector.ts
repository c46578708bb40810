import { type Host, nextTurn } from "../../internal/machine.ts";
import { COLLECTOR_FILES } from "../files/budget.ts";
import type { JournalFile } from "../files/journal_file.ts";
import type { Volume } from "../files/volume.ts";
import { FilePicker, fill, raisedLoadFactor } from "./file_picker.ts";
import type { GarbageFiles } from "./garbage_files.ts";

/** How long the collector keeps the event loop at a time. */
const SLICE_MS = 1;
/** Writers help out once files take this many times what the load factor allows. */
const BEHIND_RATIO = 1.25;
const BEHIND_FILL = 0.9;
/** A writer pays this many steps for each `PACE_BYTES` it writes while the collector is behind. */
const PACE_STEPS = 4;
const PACE_BYTES = 16 * 1024;
/** How many evacuated files may wait for a sync before a writer stops to do it. */
const MAX_WAITING_FILES = 4;

/** What differs between collecting a scratch volume and a durable one. */
export interface Evacuator {
  /** Moves what must be kept out of `file`, and yields after each short step. */
  evacuate(file: JournalFile): Iterator<unknown>;
  /** Ends the active file. */
  rotate(): void;
  /** Makes garbage files safe to lose, and allows their removal. */
  settle(): Promise<void>;
  settleNow(): void;
  /**
   * Whether records can be appended now. It is asked before a file is picked and before each step,
   * and may bring the volume up to date with other processes, which can retire any full file.
   */
  mayStep(): boolean;
  /** Called at the end of a run that changed much, or that was asked for. */
  afterRun?(): void;
}

export interface CollectorParts {
  readonly host: Host;
  readonly volume: Volume;
  readonly garbageFiles: GarbageFiles;
  readonly evacuator: Evacuator;
  readonly loadFactor: number;
}

/** What the collector has done since its figures were reset. */
export class CollectorTally {
  compactionCount = 0;
  exhaustiveCompactionCount = 0;
  exhaustiveCompactionMs = 0;
  evacuatedFileCount = 0;
  evacuatedBytes = 0;
  evacuationMs = 0;
  maxEvacuationMs = 0;
  highFileCount = 0;
  highestFill = 0;
  lastError: Error | undefined;
}

interface Evacuation {
  readonly file: JournalFile;
  steps?: Iterator<unknown>;
  busyMs: number;
}

type Choice = () => JournalFile | undefined;

/** Reclaims the space of dead records, a file at a time. */
export class Collector {
  tally = new CollectorTally();
  /** True while an evacuator's step is on the stack. */
  isStepping = false;

  readonly #host: Host;
  readonly #volume: Volume;
  readonly #garbageFiles: GarbageFiles;
  readonly #evacuator: Evacuator;
  readonly #loadFactor: number;
  #evacuation: Evacuation | undefined;
  /** Files that could not be emptied, each with its released bytes at the time. */
  #stuck = new WeakMap<JournalFile, number>();
  #background: Promise<void> | undefined;
  #isStopped = false;
  /** The oldest file that was left alone because of a pin. */
  #passedOverNumber = Infinity;
  #reclaimedBytes = 0;
  #unpacedBytes = 0;

  constructor({ host, volume, garbageFiles, evacuator, loadFactor }: CollectorParts) {
    this.#host = host;
    this.#volume = volume;
    this.#garbageFiles = garbageFiles;
    this.#evacuator = evacuator;
    this.#loadFactor = loadFactor;
  }

  get isEvacuating(): boolean {
    return this.#evacuation !== undefined;
  }

  /** Has the collector look for work on a later turn of the event loop. */
  wake(): void {
    if (this.#background !== undefined || this.#isStopped) return;
    this.#background = this.#runInBackground();
  }

  /** Keeps every ticket that is live now readable, until the returned function is called. */
  pin(): () => void {
    const unpin = this.#garbageFiles.pin();
    const { newestNumber } = this.#volume;
    return () => {
      unpin();
      if (this.#passedOverNumber > newestNumber) return;
      this.#passedOverNumber = Infinity;
      this.wake();
    };
  }

  /** Collects the files that exist now: those under the load factor, or all that have a gain. */
  async compact(exhaustive: boolean): Promise<void> {
    const { newestNumber } = this.#volume;
    const started = this.#host.monotonic();
    const earlierError = this.tally.lastError;
    this.#stuck = new WeakMap();
    await this.#run(() => {
      const picker = this.#picker((file) => file.number <= newestNumber);
      return exhaustive ? picker.oldest() : this.#chooseRegular(picker);
    });
    await this.#evacuator.settle();
    this.tally.compactionCount++;
    if (exhaustive) this.#countExhaustive(started);
    this.#evacuator.afterRun?.();
    const error = this.tally.lastError;
    if (error !== undefined && error !== earlierError) throw error;
  }

  /** Makes the writer of `bytes` do a little collecting if the event loop is not getting to it. */
  pace(bytes: number): void {
    for (this.#unpacedBytes += bytes; this.#unpacedBytes >= PACE_BYTES;) {
      this.#unpacedBytes -= PACE_BYTES;
      this.#catchUp();
    }
  }

  #catchUp(): void {
    const volume = this.#volume;
    const allowedBytes = volume.liveBytes / this.#loadFactor + 4 * volume.budget.smallestFileBytes;
    if (volume.fileBytes < allowedBytes * BEHIND_RATIO && fill(volume) < BEHIND_FILL) return;
    const choose = () => this.#chooseInBackground();
    for (let count = 0; count < PACE_STEPS && this.#step(choose); count++) {
      const limit = fill(volume) < BEHIND_FILL ? MAX_WAITING_FILES : 1;
      if (this.#garbageFiles.awaitingSync().length >= limit) this.#evacuator.settleNow();
    }
  }

  /** An exhaustive compaction: collects, while the caller waits, until `fits` or nothing is left. */
  makeRoom(bytes: number, fits: () => boolean): boolean {
    const volume = this.#volume;
    if (this.isStepping || volume.liveBytes + bytes > volume.budget.bytes.delete) return false;
    const { newestNumber, budget } = volume;
    const started = this.#host.monotonic();
    const evacuatedBefore = this.tally.evacuatedFileCount;
    this.#stuck = new WeakMap();
    const choose = () => {
      // Evacuating a file that a snapshot holds would only take more room.
      const picker = this.#picker((file) => !this.#garbageFiles.isPinned(file));
      const victim = picker.emptiest(Infinity) ?? picker.fileKeepingTombstones(1);
      if (victim !== undefined || volume.files.size < budget.files.write) return victim;
      const small = picker.small(budget.largestFileBytes / 2);
      return small !== undefined && small.number <= newestNumber ? small : undefined;
    };
    do {
      while (this.#evacuation !== undefined && this.#step(choose));
      this.#evacuator.settleNow();
    } while (!fits() && this.#step(choose));
    if (this.tally.evacuatedFileCount > evacuatedBefore) this.#countExhaustive(started);
    return fits();
  }

  /** Records the high-water marks. Called before files go and before figures are read. */
  noteFill(): void {
    this.tally.highFileCount = Math.max(this.tally.highFileCount, this.#volume.files.size);
    this.tally.highestFill = Math.max(this.tally.highestFill, fill(this.#volume));
  }

  /** Gives up a file that needs no evacuation. */
  retire(file: JournalFile): void {
    this.noteFill();
    this.#reclaimedBytes += file.lengthBytes;
    this.#garbageFiles.retire(file);
  }

  /** Ends all collecting, and resolves once none is under way. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    if (this.#evacuation?.file.state === "evacuating") this.#evacuation.file.moveTo("full");
    this.#evacuation = undefined;
    await this.#background;
  }

  async #runInBackground(): Promise<void> {
    const choose = () => this.#chooseInBackground();
    try {
      await nextTurn(this.#host);
      const evacuatedBefore = this.tally.evacuatedFileCount;
      await this.#run(choose);
      if (this.tally.evacuatedFileCount > evacuatedBefore) this.tally.compactionCount++;
      if (this.#reclaimedBytes > this.#volume.liveBytes && !this.#isStopped) {
        this.#reclaimedBytes = 0;
        this.#evacuator.afterRun?.();
      }
    } catch (error) {
      this.tally.lastError = error as Error;
    } finally {
      this.#background = undefined;
    }
  }

  async #run(choose: Choice): Promise<void> {
    let sliceEnd = this.#host.monotonic() + SLICE_MS;
    while (true) {
      // One file at a time, so that the reserve is enough.
      while (this.#garbageFiles.awaitingSync().length > 0 && !this.#isStopped) {
        await this.#evacuator.settle();
      }
      if (!this.#step(choose)) return;
      if (this.#host.monotonic() < sliceEnd) continue;
      await nextTurn(this.#host);
      sliceEnd = this.#host.monotonic() + SLICE_MS;
    }
  }

  #picker(isEligible: (file: JournalFile) => boolean): FilePicker {
    const volume = this.#volume;
    return new FilePicker(volume, (file) => {
      if (this.#stuck.get(file) === file.releasedBytes || !isEligible(file)) return false;
      const files = Math.ceil(file.liveBytes / volume.nextCapacity(0)) + 1;
      if (volume.hasRoom(file.liveBytes, files, "write")) return true;
      // The reserve is for a file that it can hold, and that will give its own room back.
      if (!this.#garbageFiles.isPinned(file)) {
        return files <= COLLECTOR_FILES || volume.hasRoom(-Infinity, files, "write");
      }
      this.#passedOverNumber = Math.min(this.#passedOverNumber, file.number);
      return false;
    });
  }

  #chooseRegular(picker: FilePicker): JournalFile | undefined {
    return picker.emptiest(raisedLoadFactor(this.#volume, this.#loadFactor)) ??
      picker.fileKeepingTombstones(this.#loadFactor);
  }

  #chooseInBackground(): JournalFile | undefined {
    const { active, budget } = this.#volume;
    // The active file is left to fill, unless it is large and much of it is dead already.
    return this.#chooseRegular(
      this.#picker((file) =>
        file !== active || file.releasedBytes + file.tombstoneBytes > budget.smallestFileBytes
      ),
    );
  }

  /** Does one short step of the current evacuation, or of a new one. False if there is none. */
  #step(choose: Choice): boolean {
    if (this.#isStopped || this.isStepping || !this.#evacuator.mayStep()) return false;
    if (this.#evacuation === undefined) {
      const file = choose();
      if (file === undefined) return false;
      this.#evacuation = { file, busyMs: 0 };
    }
    const evacuation = this.#evacuation;
    const { file } = evacuation;
    const started = this.#host.monotonic();
    const appendedBefore = this.#volume.appendedBytes;
    let outcome: "paused" | "done" | "failed";
    this.isStepping = true;
    try {
      if (file === this.#volume.active) this.#evacuator.rotate();
      if (file.state === "full") file.moveTo("evacuating");
      // A file with nothing live may have been retired by the very act of ending it.
      outcome = file.isGarbage || (evacuation.steps ??= this.#evacuator.evacuate(file)).next().done
        ? "done"
        : "paused";
    } catch (error) {
      this.tally.lastError = error as Error;
      outcome = "failed";
    }
    this.isStepping = false;
    this.tally.evacuatedBytes += this.#volume.appendedBytes - appendedBefore;
    evacuation.busyMs += this.#host.monotonic() - started;
    if (outcome !== "paused" && !this.#isStopped) this.#finish(evacuation, outcome === "done");
    return true;
  }

  #finish({ file, busyMs }: Evacuation, isDone: boolean): void {
    this.#evacuation = undefined;
    if (file.isGarbage) return;
    if (!isDone || file.liveBytes > 0) {
      // Whatever did not move stays readable where it is.
      if (file.state === "evacuating") file.moveTo("full");
      this.#stuck.set(file, file.releasedBytes);
      return;
    }
    this.tally.evacuatedFileCount++;
    this.tally.evacuationMs += busyMs;
    this.tally.maxEvacuationMs = Math.max(this.tally.maxEvacuationMs, busyMs);
    this.retire(file);
  }

  #countExhaustive(started: number): void {
    this.tally.exhaustiveCompactionCount++;
    this.tally.exhaustiveCompactionMs += this.#host.monotonic() - started;
  }
}
