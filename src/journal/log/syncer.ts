import { attempt, writeFully } from "../../internal/machine.ts";
import { clamp, explain } from "../../internal/mod.ts";
import type { GarbageFiles } from "../collector/garbage_files.ts";
import type { JournalFile } from "../files/journal_file.ts";
import type { Volume } from "../files/volume.ts";
import { DRAFT_SUFFIX, MANIFEST_NAME } from "./file_names.ts";
import type { LogFolder, SyncStep } from "./log_folder.ts";
import type { LogWriter } from "./log_writer.ts";
import { encodeManifest, type Manifest } from "./manifest.ts";
import type { Reserve } from "./reserve.ts";

/** Small commits go into zeros that were written ahead, since a sync that grows a file is slower. */
const ZEROS = new Uint8Array(256 * 1024);
const MIN_ZERO_BYTES = 16 * 1024;
/** The zeros are at most this share of the store, and have room for this many commits. */
const ZERO_SHARE = 1 / 8;
const COMMITS_PER_ZEROS = 8;
/**
 * No shared writer acknowledges a write sooner than this after the system has it. So a look at the
 * journal's end stays good for as long, which spares a run of awaited reads most of its looks.
 * Every process on a store counts on this figure, so it can never change.
 */
export const NOTICE_MS = 0.025;
/** Ends the wait for it even if a test has stopped the clock. */
const MAX_CLOCK_READS = 10_000;

/** Replaces the manifest. Yields each thing that must be synced before it can go on. */
export function* publishManifest(folder: LogFolder, manifest: Manifest): Generator<SyncStep> {
  const draftName = MANIFEST_NAME + DRAFT_SUFFIX;
  // A file's name has to be on the disk before a manifest that lists it.
  yield folder.entries;
  const draft = folder.withRoom(() => folder.open(draftName, "replace"));
  try {
    folder.withRoom(() => writeFully(draft, encodeManifest(manifest), 0));
    yield draft;
  } finally {
    draft.close();
  }
  folder.renameFile(draftName, MANIFEST_NAME);
  folder.guard.noteManifest(manifest);
  yield folder.entries;
}

export interface SyncerParts {
  readonly folder: LogFolder;
  readonly volume: Volume;
  readonly writer: LogWriter;
  readonly garbageFiles: GarbageFiles;
  readonly reserve: Reserve;
}

/**
 * Takes appended bytes to the operating system, and from there to the disk. A round of syncs runs
 * in the background or while the caller waits, and the second kind may overtake the first. After
 * any failure nothing more is written or synced: the system may have dropped the data, and a second
 * try could then report success.
 */
export class Syncer {
  failure: Error | undefined;
  /** False while other processes may be writing. Then a round only syncs, and changes no file. */
  hasTurn = true;
  /** Called before a manifest is made, to retire the files that other processes have collected. */
  beforeManifest: () => void = () => {};

  readonly #folder: LogFolder;
  readonly #volume: Volume;
  readonly #writer: LogWriter;
  readonly #garbageFiles: GarbageFiles;
  readonly #reserve: Reserve;
  /** The volume's `appendedBytes` when the last round that ended began. */
  #durableBytes: number;
  /** The newest file in the manifest. */
  #listedNumber: number;
  /** The volume's `appendedBytes` that the manifest covers, and that it is asked to cover. */
  #listedBytes: number;
  #wantedBytes = 0;
  #roundCount = 0;
  /** Whether bytes have been written since the last whole check of the folder. */
  #isCheckOwed = false;
  /** In a shared store, the time before which the last write may not be acknowledged. */
  #noticedAt = 0;
  #zeroed: { file: JournalFile; end: number } | undefined;

  constructor({ folder, volume, writer, garbageFiles, reserve }: SyncerParts) {
    this.#reserve = reserve;
    this.#folder = folder;
    this.#volume = volume;
    this.#writer = writer;
    this.#garbageFiles = garbageFiles;
    this.#durableBytes = this.#listedBytes = volume.appendedBytes;
    this.#listedNumber = volume.newestNumber;
  }

  get unsyncedBytes(): number {
    return this.#volume.appendedBytes - this.#durableBytes;
  }

  get needsManifest(): boolean {
    if (!this.hasTurn) return false;
    return this.#wantedBytes > this.#listedBytes ||
      this.#volume.newestNumber !== this.#listedNumber ||
      this.#garbageFiles.awaitingSync().length > 0;
  }

  /** Has the manifest cover all that is appended now, even if the set of files stays the same. */
  requestManifest(): void {
    this.#wantedBytes = this.#volume.appendedBytes;
  }

  get hasWork(): boolean {
    return this.unsyncedBytes > 0 || this.needsManifest;
  }

  /** Ends the open frame, and gives the operating system the whole backlog. */
  writeOut(): void {
    this.#writeBacklog();
    if (!this.hasTurn) this.#awaitNotice();
  }

  /** The same in the middle of a burst. Nothing is acknowledged, so most checks can wait. */
  spill(): void {
    this.#writeBacklog(false);
  }

  #writeBacklog(checksAll: boolean = true): void {
    this.#writer.endFrame();
    if (this.failure !== undefined) return;
    try {
      const volume = this.#volume;
      const { guard } = this.#folder;
      if (volume.backlogBytes === 0 && !(checksAll && this.#isCheckOwed)) return;
      if (checksAll) guard.checkBeforeWriting(volume.newestNumber);
      else guard.checkBeforeNaming();
      this.#isCheckOwed = !checksAll;
      if (this.#zeroed?.file !== volume.active) this.trimZeros();
      this.#folder.withRoom(() => volume.writeBehind(0));
      if (this.#folder.isShared) this.#noticedAt = this.#folder.host.monotonic() + NOTICE_MS;
    } catch (error) {
      this.fail(error);
    }
  }

  /** Starts a shared writer's turn, on a journal whose manifest lists its active file. */
  beginTurn(): void {
    const file = this.#volume.active!;
    this.hasTurn = true;
    this.#listedNumber = file.number;
    // Any process may have written zeros ahead, and whichever ends the file cuts them off.
    if (this.#zeroed?.file !== file) this.#zeroed = { file, end: 0 };
  }

  /** Leaves the journal as the next writer expects it: written, and with every file listed. */
  endTurn(): void {
    const hasWritten = this.#volume.backlogBytes > 0;
    this.writeOut();
    if (this.needsManifest) this.syncNow();
    else if (hasWritten && this.failure === undefined) this.#zeroAhead(this.#volume.active!);
    this.hasTurn = false;
  }

  /** Runs a round while the caller waits. */
  syncNow(): void {
    try {
      for (const step of this.#round()) step.syncNow();
    } catch (error) {
      this.fail(error);
    }
  }

  /** Runs a round in the background. One at a time. It never rejects: see `failure`. */
  async sync(): Promise<void> {
    const round = this.#roundCount + 1;
    try {
      for (const step of this.#round()) {
        await step.sync();
        // A later round has done all that this one was to do, and must not be undone by it.
        if (this.#roundCount !== round || this.failure !== undefined) return;
      }
    } catch (error) {
      this.fail(error);
    }
  }

  /** Cuts off the zeros that were written ahead. They do no harm if that fails. */
  trimZeros(): void {
    const file = this.#zeroed?.file;
    this.#zeroed = undefined;
    if (file === undefined || file.isGarbage) return;
    attempt(() => {
      this.#folder.guard.checkBeforeNaming();
      const handle = this.#folder.handle(file.number);
      if (handle.size() > file.lengthBytes) handle.truncate(file.lengthBytes);
    });
  }

  /** Stops all writing, and returns the error that writers get from now on. */
  fail(error: unknown): Error {
    if (this.failure !== undefined) return this.failure;
    const failure = explain(`write to store ${JSON.stringify(this.#folder.path)}`, error);
    failure.message += ". The store takes no more writes until it is opened again";
    return this.failure = failure;
  }

  *#round(): Generator<SyncStep> {
    this.#roundCount++;
    const hasBacklog = this.#volume.backlogBytes > 0;
    this.#writeBacklog();
    if (this.failure !== undefined) return;
    if (this.needsManifest) {
      if (!hasBacklog) this.#folder.guard.checkBeforeWriting(this.#volume.newestNumber);
      this.beforeManifest();
    }
    // What the round covers is fixed here. Writers go on appending between its steps.
    const { appendedBytes } = this.#volume;
    const active = this.#volume.active!;
    const { lengthBytes } = active;
    const garbage = this.#garbageFiles.awaitingSync();
    const manifest = this.needsManifest ? this.#writer.manifest() : undefined;
    if (manifest === undefined && hasBacklog) this.#zeroAhead(active);
    // A file that only other processes have written is theirs to sync.
    const coversActive = this.#folder.isWriting(active.number);

    yield* this.#folder.fileSyncs(active.number);
    if (manifest !== undefined) {
      yield* publishManifest(this.#folder, manifest);
      this.#listedNumber = active.number;
      this.#listedBytes = appendedBytes;
      this.#garbageFiles.allowRemoval(garbage);
    }
    this.#awaitNotice();
    if (!coversActive) return;
    this.#durableBytes = appendedBytes;
    if (this.#volume.active === active) this.#writer.syncedBytes = lengthBytes;
  }

  /** A sync nearly always takes longer, and the rest is too short to sleep. */
  #awaitNotice(): void {
    for (let reads = 0; this.#noticedAt > 0 && reads < MAX_CLOCK_READS; reads++) {
      if (this.#folder.host.monotonic() >= this.#noticedAt) break;
    }
    this.#noticedAt = 0;
  }

  #zeroAhead(file: JournalFile): void {
    if (this.#reserve.isDiskFull) return;
    const start = file.lengthBytes;
    const share = Math.floor(this.#volume.fileBytes * ZERO_SHARE);
    const aheadBytes = clamp(share, MIN_ZERO_BYTES, ZEROS.length);
    const end = Math.min(start + aheadBytes, file.capacityBytes);
    if (this.unsyncedBytes * COMMITS_PER_ZEROS > aheadBytes) return;
    if (start < (this.#zeroed?.end ?? 0) || end <= start) return;
    this.#zeroed = { file, end };
    // On a nearly full disk the commit itself may still fit.
    attempt(() => {
      const handle = this.#folder.handle(file.number);
      const sizeBytes = handle.size();
      if (sizeBytes > start) this.#zeroed = { file, end: sizeBytes };
      else writeFully(handle, ZEROS.subarray(0, end - start), start);
    });
  }
}
