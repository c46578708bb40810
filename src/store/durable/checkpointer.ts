import { attempt, type FileHandle } from "../../internal/machine.ts";
import { CHECKPOINT_NAME, type Collector, type CommitLog } from "../../journal/for_layers.ts";
import { savedBytes } from "../../radix_map/for_layers.ts";
import type { KeyIndex } from "../index/key_index.ts";
import { type Checkpoint, overheadBytes, readCheckpoint } from "./checkpoint_file.ts";
import {
  CheckpointPublisher,
  DRAFT_NAME,
  runSteps,
  runStepsNow,
  type Wait,
} from "./checkpoint_publisher.ts";
import {
  type Backlog,
  isDueAtClose,
  isOversized,
  isPaidFor,
  isReplayLong,
  needsNewFile,
  restMs,
} from "./checkpoint_schedule.ts";
import type { Rebuilt } from "./rebuild.ts";

/** A writer that has appended nothing for this long is not held up by a checkpoint. */
const QUIET_MS = 200;
/** A change of fewer bytes than this share of `minWork` is not worth a look. */
const POLL_SHARE = 1 / 64;

/** Keeps the folder's checkpoint up to date, which other writers may be doing too. */
export class Checkpointer {
  /** Records appended since the checkpoint. */
  recordCount: number;
  /** Takes the right to write the checkpoint, and returns how to give it up, unless it is taken. */
  tryLock: () => (() => void) | undefined = () => () => {};

  readonly #log: CommitLog;
  readonly #index: KeyIndex;
  readonly #collector: Collector;
  readonly #minWork: number;
  /** The published checkpoint as it was last seen, and the length of its file. */
  #published: Checkpoint | undefined;
  #fileBytes = 0;
  /** What an entry of the index took in the last checkpoint that had any. */
  #bytesPerEntry: number | undefined;
  /** The volume's `appendedBytes` at the checkpoint. */
  #coveredBytes: number;
  #publisher: CheckpointPublisher | undefined;
  #steps: Generator<Wait> | undefined;
  #writing: Promise<void> | undefined;
  /** Until this time, only a checkpoint that is paid for is written. */
  #restEndMs = 0;
  #cancelPoll: (() => void) | undefined;
  /** The journal as `pollIfChanged` last looked at it. */
  #polled = { fileBytes: 0, liveBytes: 0 };
  #isClosing = false;
  /** Whether the index has met a damaged page that has not been dealt with. */
  #isDamaged = false;

  constructor(
    log: CommitLog,
    index: KeyIndex,
    collector: Collector,
    rebuilt: Rebuilt | undefined,
    minWork: number,
  ) {
    this.#log = log;
    this.#index = index;
    this.#collector = collector;
    this.#minWork = minWork;
    this.recordCount = rebuilt?.replayedRecords ?? 0;
    this.#coveredBytes = -(rebuilt?.replayedBytes ?? 0);
    this.#setPublished(rebuilt?.checkpoint);
    index.pages.onDamage = () => {
      this.#isDamaged = true;
      this.#pollAfter(0);
    };
  }

  get isWriting(): boolean {
    return this.#writing !== undefined;
  }

  /** What the checkpoint and its draft take on the disk. */
  get diskBytes(): number {
    return this.#fileBytes + (this.#publisher?.writtenBytes ?? 0);
  }

  /** Starts a checkpoint if one is due. Resolves when none is being written, and never rejects. */
  poll(): Promise<void> | undefined {
    return this.#writing ?? this.#startIfDue();
  }

  /** Polls, unless the journal has hardly changed. It is cheap enough to follow every commit. */
  pollIfChanged(): void {
    const { fileBytes, liveBytes } = this.#log.volume;
    const polled = this.#polled;
    const change = Math.abs(fileBytes - polled.fileBytes) + Math.abs(liveBytes - polled.liveBytes);
    if (change < this.#minWork * POLL_SHARE) return;
    this.#polled = { fileBytes, liveBytes };
    void this.poll();
  }

  /** Brings the checkpoint up to date, unless the next open will be quick anyway. */
  async close(): Promise<void> {
    this.#isClosing = true;
    this.#cancelPoll?.();
    await this.#writing;
    // A checkpoint that meets damage in the pages it copies has mended them for the next try.
    do {
      const writing = this.#startIfDue();
      if (writing === undefined) return;
      await writing;
    } while (this.#isDamaged);
  }

  /** The same while the caller waits. A checkpoint that is under way starts over. */
  closeNow(): void {
    this.#isClosing = true;
    this.#cancelPoll?.();
    attempt(() => this.#steps?.return(undefined));
    do {
      const steps = this.#stepsIfDue();
      if (steps === undefined) return;
      attempt(() => runStepsNow(steps));
    } while (this.#isDamaged);
  }

  /** Removes the checkpoint, when the journal needs its room. */
  discard(): void {
    if (this.#publisher !== undefined) this.#publisher.isAbandoned = true;
    this.#publisher = undefined;
    // A removed file takes its room for as long as it is open.
    attempt(() => this.#index.pages.leaveFile());
    this.#isDamaged = false;
    attempt(() => this.#log.folder.removeFile(DRAFT_NAME));
    this.#removePublished();
  }

  #backlog(): Backlog {
    const { pages, byteSize } = this.#index;
    const { outdatedCount, outdatedBytes, gainedCount } = pages.changes;
    const bytesPerEntry = this.#bytesPerEntry ?? byteSize / Math.max(pages.entryCount, 1);
    const indexBytes = pages.entryCount * bytesPerEntry;
    return {
      outdatedCount,
      mayNeedSearch: this.#hasLostLaterFile(),
      changedBytes: Math.min(outdatedBytes + gainedCount * bytesPerEntry, indexBytes),
      indexBytes: indexBytes + overheadBytes(this.#log.volume.files.size),
      recordCount: this.recordCount,
      journalBytes: this.#log.volume.appendedBytes - this.#coveredBytes,
      fileBytes: this.#fileBytes,
      canAdd: pages.isFileComplete && pages.file!.fileId === this.#published?.fileId,
      isClosing: this.#isClosing,
      runBytes: this.#log.volume.appendedBytes,
      minWork: this.#minWork,
    };
  }

  #isDue(backlog: Backlog): boolean {
    if (this.#isDamaged || isOversized(backlog)) return true;
    if (this.#isClosing) return isDueAtClose(backlog);
    if (isPaidFor(backlog)) return true;
    if (!isReplayLong(backlog)) return false;
    const isRested = this.#log.folder.host.monotonic() >= this.#restEndMs;
    if (!isRested) this.#pollAfter(QUIET_MS);
    return isRested;
  }

  /** Whether a file has been collected that had commits after the checkpoint's place. */
  #hasLostLaterFile(): boolean {
    const { files, newestNumber } = this.#log.volume;
    const first = this.#published?.files.at(-1)?.number ?? Infinity;
    let keptCount = 0;
    for (const file of files) if (file.number >= first && !file.isGarbage) keptCount++;
    return keptCount <= newestNumber - first;
  }

  #pollAfter(delayMs: number): void {
    if (this.#isClosing) return;
    const { folder, volume } = this.#log;
    const { appendedBytes } = volume;
    this.#cancelPoll ??= folder.host.after(delayMs, () => {
      this.#cancelPoll = undefined;
      if (volume.appendedBytes === appendedBytes) this.#restEndMs = 0;
      this.poll();
    });
  }

  #startIfDue(): Promise<void> | undefined {
    const steps = this.#steps = this.#stepsIfDue();
    if (steps === undefined) return undefined;
    // A checkpoint that fails costs only time at the next open.
    return this.#writing = runSteps(steps).catch(() => {}).finally(() => {
      this.#writing = this.#steps = undefined;
      // Writes that came meanwhile may have been the last for a long time.
      if (this.#isDamaged || isReplayLong(this.#backlog())) this.#pollAfter(QUIET_MS);
    });
  }

  /** The steps of a checkpoint, if one is due. They hold the lock, and must be started at once. */
  #stepsIfDue(): Generator<Wait> | undefined {
    const { volume, syncer } = this.#log;
    // The books that a checkpoint saves must be those of its index.
    const { pending } = this.#index;
    attempt(() => this.#isClosing ? pending.settle() : pending.endLoad());
    if (syncer.failure !== undefined || pending.isReplaying) return undefined;
    // After many deletes, the old checkpoint would be most of the store.
    const isNeedless = volume.fileBytes < Math.min(this.#minWork, this.#fileBytes / 2);
    if (isNeedless) return void this.discard();
    const backlog = this.#backlog();
    if (!this.#isDue(backlog)) return undefined;
    if (!this.#isDamaged && !this.#hasRoom(backlog)) return undefined;
    const unlock = this.tryLock();
    return unlock && this.#write(unlock);
  }

  #hasRoom({ fileBytes, indexBytes }: Backlog): boolean {
    return this.#log.volume.hasRoom(fileBytes + indexBytes, 0, "write");
  }

  *#write(unlock: () => void): Generator<Wait> {
    const { pages } = this.#index;
    let handle: FileHandle | undefined;
    try {
      let found: ReturnType<typeof readCheckpoint> | undefined;
      attempt(() => {
        handle = this.#log.folder.open(CHECKPOINT_NAME, "write");
        found = readCheckpoint(handle);
      });
      const isNews = this.#learnOf(typeof found === "object" ? found : undefined);
      const isAffected = this.#isDamaged &&
        (this.#published === undefined || this.#published.fileId === pages.file?.fileId);
      this.#isDamaged = false;
      if (isAffected) this.#removePublished();
      const backlog = this.#backlog();
      if ((isNews && !isAffected && !this.#isDue(backlog)) || !this.#hasRoom(backlog)) return;
      if (!needsNewFile(backlog)) return yield* this.#publish(handle);
      handle?.close();
      handle = undefined;
      yield* this.#publish(undefined);
    } finally {
      attempt(() => handle?.close());
      attempt(unlock);
    }
  }

  /** Takes note of what is published now, and tells whether another writer has moved it on. */
  #learnOf(found: Checkpoint | undefined): boolean {
    const known = this.#published;
    const { volume, writer } = this.#log;
    // A file that has gone back in time may lack pages that the index counts on.
    const isUsable = found?.storeId === writer.storeId &&
      found.nextCommit >= (known?.nextCommit ?? 0);
    this.#setPublished(isUsable ? found : undefined);
    this.#fileBytes = found?.sizeBytes ?? 0;
    if (!isUsable || found.nextCommit === known?.nextCommit) return false;
    const last = found.files.at(-1)!;
    let laterBytes = 0;
    for (const { number, lengthBytes } of volume.files) {
      if (number > last.number) laterBytes += lengthBytes;
      if (number === last.number) laterBytes += Math.max(lengthBytes - last.lengthBytes, 0);
    }
    const share = Math.min(laterBytes / (volume.appendedBytes - this.#coveredBytes), 1) || 0;
    this.recordCount = Math.round(this.recordCount * share);
    this.#coveredBytes = volume.appendedBytes - laterBytes;
    return true;
  }

  /** Adds to the published file, which is open as `handle`, or without one, replaces it. */
  *#publish(handle: FileHandle | undefined): Generator<Wait> {
    const { volume, folder: { host } } = this.#log;
    const startMs = host.monotonic();
    const [recordCount, coveredBytes] = [this.recordCount, this.#coveredBytes];
    this.recordCount = 0;
    this.#coveredBytes = volume.appendedBytes;
    this.#index.pages.resetChanges();
    const publisher = this.#publisher = new CheckpointPublisher(
      this.#log,
      this.#index,
      this.#collector,
    );
    let published: Checkpoint | undefined;
    try {
      published = yield* handle ? publisher.addTo(handle, this.#fileBytes) : publisher.replace();
      this.#setPublished(published);
    } finally {
      this.#publisher = undefined;
      this.#restEndMs = startMs + restMs(publisher.writtenBytes);
      if (published === undefined && !publisher.isAbandoned) {
        this.#fileBytes += publisher.writtenBytes;
      }
      // While the store is open, a failure is not tried again until as much has been written anew.
      if (published === undefined && this.#isClosing) {
        this.recordCount += recordCount;
        this.#coveredBytes = coveredBytes;
      }
    }
  }

  #removePublished(): void {
    attempt(() => this.#log.folder.removeFile(CHECKPOINT_NAME));
    this.#setPublished(undefined);
  }

  #setPublished(checkpoint: Checkpoint | undefined): void {
    this.#published = checkpoint;
    this.#fileBytes = checkpoint?.sizeBytes ?? 0;
    if (checkpoint === undefined || checkpoint.keys.size === 0) return;
    const { keys, queue } = checkpoint;
    this.#bytesPerEntry = (savedBytes(keys) + savedBytes(queue)) / (keys.size + queue.size);
  }
}
