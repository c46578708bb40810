// The collector evacuates one file at a time, in short steps. Four things set it going:
//
//   wake       records were released          on later turns of the event loop
//   pace       a writer is outrunning it      a few steps, inside the write
//   makeRoom   a writer has no room           whole files, inside the write
//   compact    the user asked                 on later turns, and the user waits

import { type Host, nextTurn } from "../../internal/machine.ts";
import { COLLECTOR_FILES } from "../files/budget.ts";
import type { JournalFile } from "../files/journal_file.ts";
import type { Volume } from "../files/volume.ts";
import { checkAccounts } from "./accounts.ts";
import type { Evacuator } from "./evacuator.ts";
import { FilePicker } from "./file_picker.ts";
import type { GarbageFiles } from "./garbage_files.ts";
import { fill, isBehind, isFarBehind, NEARLY_FULL, raisedLoadFactor } from "./pressure.ts";
import { CollectorTally } from "./tally.ts";

export type { Evacuator };

/** How long the collector keeps the event loop at a time. */
const SLICE_MS = 1;
/** While the collector is behind, a writer does this many steps for each `PACE_BYTES` it writes. */
const PACE_STEPS = 4;
const PACE_BYTES = 16 * 1024;
/** How many evacuated files may wait for a sync before a writer stops to do it. */
const MAX_WAITING_FILES = 4;
/** A writer without room evacuates for the sake of tombstones if less than this share is live. */
const TOMBSTONE_LOAD_FACTOR = 63 / 64;
/** A file that only just had room is not given up because the headers of its copies took some. */
const HEADER_SLACK_BYTES = 4 * 1024;

export interface CollectorParts {
  readonly host: Host;
  readonly volume: Volume;
  readonly garbageFiles: GarbageFiles;
  readonly evacuator: Evacuator;
  readonly loadFactor: number;
}

interface Evacuation {
  readonly file: JournalFile;
  steps?: Iterator<unknown>;
  busyMs: number;
}

/** Picks the next file to evacuate, if there is one. */
type Choice = () => JournalFile | undefined;

/** Reclaims the space of dead records, a file at a time. */
export class Collector {
  tally: CollectorTally = new CollectorTally();
  /** True while an evacuator's step is on the stack. What is appended then is a move. */
  isStepping = false;

  readonly #host: Host;
  readonly #volume: Volume;
  readonly #garbageFiles: GarbageFiles;
  readonly #evacuator: Evacuator;
  readonly #loadFactor: number;
  #evacuation: Evacuation | undefined;
  /**
   * The files that an evacuation failed to empty, each with its released bytes at the time. One is
   * tried again when that figure changes, or when somebody waits for the collector.
   */
  #failedFiles = new WeakMap<JournalFile, number>();
  #background: Promise<void> | undefined;
  #isStopped = false;
  /** The number of the oldest file that was not picked because a snapshot holds it. */
  #oldestHeldBack = Infinity;
  /** The length of the files retired since `afterRun` was last called. */
  #reclaimedBytes = 0;
  /** What writers have written since they last looked whether to help. */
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
      if (this.#oldestHeldBack > newestNumber) return;
      this.#oldestHeldBack = Infinity;
      this.wake();
    };
  }

  /** Collects the files that exist now: those under the load factor, or all that have a gain. */
  async compact(exhaustive: boolean): Promise<void> {
    const { newestNumber } = this.#volume;
    const started = this.#host.monotonic();
    const earlierError = this.tally.lastError;
    this.#failedFiles = new WeakMap();
    await this.#run(() => {
      const picker = this.#picker((file) => file.number <= newestNumber);
      return exhaustive ? picker.oldest() : this.#chooseByLoadFactor(picker);
    });
    await this.#evacuator.removeGarbage();
    this.tally.compactionCount++;
    if (exhaustive) this.tally.countExhaustiveCompaction(this.#host.monotonic() - started);
    this.#evacuator.afterRun?.();
    const error = this.tally.lastError;
    if (error !== undefined && error !== earlierError) throw error;
  }

  /** Whether `pace(bytes)` may evacuate. */
  isPaceDue(bytes: number): boolean {
    return this.#unpacedBytes + bytes >= PACE_BYTES && isBehind(this.#volume, this.#loadFactor);
  }

  /** Makes the writer of `bytes` do a little collecting if the event loop is not getting to it. */
  pace(bytes: number): void {
    for (this.#unpacedBytes += bytes; this.#unpacedBytes >= PACE_BYTES;) {
      this.#unpacedBytes -= PACE_BYTES;
      if (isBehind(this.#volume, this.#loadFactor)) this.#catchUp();
    }
  }

  /**
   * Collects, while the caller waits, until `fits` or no file is left that frees a fair part of
   * what it copies. Returns the last answer of `fits`. `bytes` is what the live bytes will grow by.
   */
  makeRoom(bytes: number, fits: () => boolean): boolean {
    const volume = this.#volume;
    if (this.isStepping || volume.liveBytes + bytes > volume.budget.bytes.delete) return false;
    const { newestNumber } = volume;
    const started = this.#host.monotonic();
    const evacuatedBefore = this.tally.evacuatedFileCount;
    this.#failedFiles = new WeakMap();
    do this.#finishNow(); while (!fits() && this.#step(() => this.#chooseForRoom(newestNumber)));
    if (this.tally.evacuatedFileCount > evacuatedBefore) {
      this.tally.countExhaustiveCompaction(this.#host.monotonic() - started);
    }
    return fits();
  }

  /** Evacuates and removes a file of the caller's choice, while it waits. No pin may hold it. */
  collectNow(file: JournalFile): void {
    this.#finishNow();
    if (this.#step(() => file.isGarbage ? undefined : file)) this.#finishNow();
  }

  /** Records the high-water marks. Called before files go and before figures are read. */
  noteFill(): void {
    this.tally.highFileCount = Math.max(this.tally.highFileCount, this.#volume.files.size);
    this.tally.highestFill = Math.max(this.tally.highestFill, fill(this.#volume));
  }

  /** Makes garbage of a full or evacuating file that holds nothing to keep. */
  retire(file: JournalFile): void {
    checkAccounts(this.#volume);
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
    try {
      await nextTurn(this.#host);
      const evacuatedBefore = this.tally.evacuatedFileCount;
      await this.#run(() => this.#chooseUnasked());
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

  /** Steps until `choose` has no more files, and lets the event loop run between slices. */
  async #run(choose: Choice): Promise<void> {
    let sliceEnd = this.#host.monotonic() + SLICE_MS;
    while (true) {
      // The reserve holds the copies from one file, so that file has to go before the next starts.
      while (this.#garbageFiles.awaitingSync().length > 0 && !this.#isStopped) {
        await this.#evacuator.removeGarbage();
      }
      if (!this.#step(choose)) return;
      if (this.#host.monotonic() < sliceEnd) continue;
      await nextTurn(this.#host);
      sliceEnd = this.#host.monotonic() + SLICE_MS;
    }
  }

  /** A writer's share of the work: a few steps, or if they do not keep up, the rest of a file. */
  #catchUp(): void {
    const volume = this.#volume;
    for (let count = 0; count < PACE_STEPS; count++) {
      if (!this.#step(() => this.#chooseUnasked())) return;
      const limit = fill(volume) < NEARLY_FULL ? MAX_WAITING_FILES : 1;
      if (this.#garbageFiles.awaitingSync().length >= limit) this.#evacuator.removeGarbageNow();
    }
    if (this.isEvacuating && isFarBehind(volume, this.#loadFactor)) this.#finishNow();
  }

  /** Does the rest of the current evacuation, and removes the garbage files. */
  #finishNow(): void {
    while (this.isEvacuating && this.#step(() => undefined));
    this.#evacuator.removeGarbageNow();
  }

  /** A picker among the files that are `isEligible`, and whose live records have somewhere to go. */
  #picker(isEligible: (file: JournalFile) => boolean): FilePicker {
    const volume = this.#volume;
    const picker: FilePicker = new FilePicker(volume, (file) => {
      if (this.#failedFiles.get(file) === file.releasedBytes || !isEligible(file)) return false;
      if (this.#evacuator.hasRoomFor?.(picker.keptBytes(file)) === false) return false;
      const neededFiles = Math.ceil(file.liveBytes / volume.nextCapacity(0)) + 1;
      if (volume.hasRoom(file.liveBytes, neededFiles, "write")) return true;
      // The copies need the reserve, which is free again only once the file is removed. A snapshot
      // could put that off for ever.
      if (this.#garbageFiles.isPinned(file)) {
        this.#oldestHeldBack = Math.min(this.#oldestHeldBack, file.number);
        return false;
      }
      return neededFiles <= COLLECTOR_FILES || volume.hasRoom(-Infinity, neededFiles, "write");
    });
    return picker;
  }

  #chooseByLoadFactor(picker: FilePicker): JournalFile | undefined {
    return picker.emptiest(raisedLoadFactor(this.#volume, this.#loadFactor)) ??
      picker.fileKeepingTombstones(this.#loadFactor);
  }

  #chooseUnasked(): JournalFile | undefined {
    const { active, budget } = this.#volume;
    // The active file is left to fill, unless it is large and much of it is dead already.
    return this.#chooseByLoadFactor(
      this.#picker((file) =>
        file !== active || file.releasedBytes + file.tombstoneBytes > budget.smallestFileBytes
      ),
    );
  }

  /** `newestNumber` is that of the newest file when the writer began to wait. */
  #chooseForRoom(newestNumber: number): JournalFile | undefined {
    const { budget } = this.#volume;
    // Evacuating a file that a snapshot holds would only take more room.
    const picker = this.#picker((file) => !this.#garbageFiles.isPinned(file));
    const file = picker.emptiestAffordable() ?? picker.fileKeepingTombstones(TOMBSTONE_LOAD_FACTOR);
    if (file !== undefined || !this.#volume.isOutOfFiles) return file;
    // Slots are what is short, and merging small files frees some. Each is merged only once.
    const small = picker.small(budget.largestFileBytes / 2);
    return small !== undefined && small.number <= newestNumber ? small : undefined;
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
    if (!this.#hasRoomToFinish(evacuation)) {
      this.#end(evacuation, false);
      return true;
    }
    const started = this.#host.monotonic();
    const appendedBefore = this.#volume.appendedBytes;
    let outcome: "paused" | "done" | "failed";
    this.isStepping = true;
    try {
      outcome = this.#advance(evacuation) ? "done" : "paused";
    } catch (error) {
      this.tally.lastError = error as Error;
      outcome = "failed";
    }
    this.isStepping = false;
    this.tally.evacuatedBytes += this.#volume.appendedBytes - appendedBefore;
    evacuation.busyMs += this.#host.monotonic() - started;
    if (outcome !== "paused" && !this.#isStopped) this.#end(evacuation, outcome === "done");
    return true;
  }

  /** The disk may turn out to be full halfway. Going on would use up the room that deletes need. */
  #hasRoomToFinish({ file, steps }: Evacuation): boolean {
    if (steps === undefined) return true;
    return this.#evacuator.hasRoomFor?.(Math.max(file.liveBytes - HEADER_SLACK_BYTES, 0)) !== false;
  }

  /** Has the evacuator do a step, and tells whether that was its last. */
  #advance(evacuation: Evacuation): boolean {
    const { file } = evacuation;
    if (file === this.#volume.active) this.#evacuator.rotate();
    if (file.state === "full") file.moveTo("evacuating");
    // Another process may have retired the file, and so may `rotate` if it has nothing live.
    if (file.isGarbage) return true;
    evacuation.steps ??= this.#evacuator.evacuate(file);
    return evacuation.steps.next().done === true;
  }

  #end({ file, busyMs }: Evacuation, isDone: boolean): void {
    this.#evacuation = undefined;
    if (file.isGarbage) return;
    if (isDone && file.liveBytes === 0) {
      this.tally.countEvacuation(busyMs);
      return this.retire(file);
    }
    // Whatever did not move stays readable where it is.
    if (file.state === "evacuating") file.moveTo("full");
    this.#failedFiles.set(file, file.releasedBytes);
  }
}
