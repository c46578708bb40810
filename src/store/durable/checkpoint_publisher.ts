import { attempt, type FileHandle, nextTurn } from "../../internal/machine.ts";
import { MiB } from "../../internal/mod.ts";
import {
  CHECKPOINT_NAME,
  type Collector,
  type CommitLog,
  DRAFT_SUFFIX,
} from "../../journal/for_layers.ts";
import type { IndexSnapshot, KeyIndex } from "../index/key_index.ts";
import { type Checkpoint, type CheckpointPlace, tieChecksum } from "./checkpoint_file.ts";
import { CheckpointWriter, PageReader } from "./checkpoint_pages.ts";

export const DRAFT_NAME = CHECKPOINT_NAME + DRAFT_SUFFIX;
/** Syncing as it goes keeps a checkpoint from holding up a commit's sync for long. */
const SYNC_EVERY_BYTES = 8 * MiB;
/**
 * After a pause, a checkpoint writes this many times what the program wrote meanwhile, up to a
 * limit. Else a busy writer would draw it out, and have to copy each page that it changes. The
 * collector's moves do not count: a program that writes little must not meet long steps.
 */
const PACE = 16;
const MAX_PACE_BYTES = 4 * MiB;

/** Something that writing has to wait for. Its driver does so in the background, or blocks. */
export type Wait = Pick<FileHandle, "sync" | "syncNow">;

/**
 * Takes the index as it is now to the disk, in short steps from a snapshot. At whatever point this
 * fails or the process dies, the folder has the checkpoint before or this one.
 */
export class CheckpointPublisher {
  /** What this checkpoint has added to the disk so far. */
  writtenBytes = 0;
  /** Set to stop it at its next step. */
  isAbandoned = false;

  readonly #log: CommitLog;
  readonly #index: KeyIndex;
  readonly #collector: Collector;
  readonly #place: CheckpointPlace;
  readonly #snapshot: IndexSnapshot;

  /** Call either `addTo` or `replace` next, once. Both throw if nothing was published. */
  constructor(log: CommitLog, index: KeyIndex, collector: Collector) {
    this.#log = log;
    this.#index = index;
    this.#collector = collector;
    this.#place = currentPlace(log);
    this.#snapshot = index.snapshot();
    log.syncer.requestManifest();
  }

  /** Adds the changed pages to the index's own file, which is open as `handle`. */
  *addTo(handle: FileHandle, fileBytes: number): Generator<Wait, Checkpoint> {
    try {
      const file = this.#index.pages.file!;
      const writer = new CheckpointWriter(handle, fileBytes, this.#snapshot);
      try {
        yield* this.#writeBody(writer, handle, fileBytes);
        yield* this.#makeDurable(handle);
      } catch (error) {
        // No header leads to these bytes, so nobody reads them.
        if (attempt(() => handle.truncate(fileBytes))) this.writtenBytes = 0;
        throw error;
      }
      // This needs no sync: a power cut leaves the header before, which is still right.
      writer.writeHeader(this.#place, file.fileId);
      writer.commit(file);
      return { ...this.#place, ...writer.saved!, fileId: file.fileId, sizeBytes: writer.offset };
    } finally {
      this.#snapshot.release();
    }
  }

  /** Writes all pages to a new file, and puts it in place of the old one. */
  *replace(): Generator<Wait, Checkpoint> {
    const { folder, folder: { host } } = this.#log;
    const fileId = (host.random() & 0xffff) * 2 ** 32 + host.random();
    let file: PageReader | undefined;
    let isPublished = false;
    try {
      const draft = folder.open(DRAFT_NAME, "replace");
      const writer = new CheckpointWriter(draft, 0, this.#snapshot);
      try {
        yield* this.#writeBody(writer, draft, 0);
        writer.writeHeader(this.#place, fileId);
        yield* this.#makeDurable(draft);
      } finally {
        draft.close();
      }
      file = new PageReader(folder.open(DRAFT_NAME, "read"), fileId);
      folder.renameFile(DRAFT_NAME, CHECKPOINT_NAME);
      isPublished = true;
      writer.commit(file);
      this.#index.pages.replaceFile(file);
      return { ...this.#place, ...writer.saved!, fileId, sizeBytes: writer.offset };
    } finally {
      this.#snapshot.release();
      if (!isPublished) {
        file?.close();
        attempt(() => folder.removeFile(DRAFT_NAME));
        this.writtenBytes = 0;
      }
    }
  }

  *#writeBody(writer: CheckpointWriter, handle: FileHandle, start: number): Generator<Wait> {
    const turn = { sync: () => nextTurn(this.#log.folder.host), syncNow() {} };
    let syncedBytes = 0;
    let pauseAtBytes = 0;
    for (const _ of writer.writeBody(this.#place)) {
      this.writtenBytes = writer.offset - start;
      const isSyncDue = this.writtenBytes - syncedBytes >= SYNC_EVERY_BYTES;
      if (isSyncDue) syncedBytes = this.writtenBytes;
      else if (this.writtenBytes < pauseAtBytes) continue;
      const freshBytes = this.#freshBytes();
      yield isSyncDue ? handle : turn;
      this.#checkWanted();
      const paceBytes = PACE * (this.#freshBytes() - freshBytes);
      pauseAtBytes = this.writtenBytes + Math.min(paceBytes, MAX_PACE_BYTES);
    }
    this.writtenBytes = writer.offset - start;
  }

  /** All that was ever appended, less what this process's collector has moved. */
  #freshBytes(): number {
    return this.#log.volume.appendedBytes - this.#collector.tally.evacuatedBytes;
  }

  *#makeDurable(handle: FileHandle): Generator<Wait> {
    const { commits, syncer } = this.#log;
    yield handle;
    // The checkpoint must never be ahead of what the manifest vouches for.
    yield { sync: () => commits.synced(), syncNow: () => syncer.hasWork && syncer.syncNow() };
    if (syncer.failure !== undefined) throw syncer.failure;
    this.#checkWanted();
  }

  #checkWanted(): void {
    if (this.isAbandoned) throw new Error("Cannot finish the checkpoint: it was discarded");
  }
}

function currentPlace({ writer, volume }: CommitLog): CheckpointPlace {
  writer.endFrame();
  const active = volume.active!;
  const read = (target: Uint8Array, offset: number) => volume.reader.copy(active, target, offset);
  return {
    storeId: writer.storeId,
    nextCommit: writer.commit,
    journalChecksum: tieChecksum(read, active.lengthBytes),
    files: [...volume.files].filter((file) => !file.isGarbage).map((file) => ({ ...file })),
  };
}

/** Runs the steps, and waits in the background. */
export async function runSteps(steps: Generator<Wait>): Promise<void> {
  for (let step = steps.next(); !step.done;) {
    try {
      await step.value.sync();
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next();
  }
}

/** Runs the steps while the caller waits. */
export function runStepsNow(steps: Generator<Wait>): void {
  for (const step of steps) step.syncNow();
}
