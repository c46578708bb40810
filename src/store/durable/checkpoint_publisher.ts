import { attempt, type FileHandle, nextTurn } from "../../internal/machine.ts";
import { MiB } from "../../internal/mod.ts";
import { CHECKPOINT_NAME, type CommitLog, DRAFT_SUFFIX } from "../../journal/for_layers.ts";
import type { IndexSnapshot, KeyIndex } from "../key_index.ts";
import { type Checkpoint, type CheckpointPlace, tieChecksum } from "./checkpoint_file.ts";
import { CheckpointWriter, PageReader } from "./checkpoint_pages.ts";

export const DRAFT_NAME = CHECKPOINT_NAME + DRAFT_SUFFIX;
/** Syncing as it goes keeps a checkpoint from holding up a commit's sync for long. */
const SYNC_EVERY_BYTES = 8 * MiB;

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
  readonly #place: CheckpointPlace;
  readonly #snapshot: IndexSnapshot;

  /** Call either `addTo` or `replace` next, once. Both reject if nothing was published. */
  constructor(log: CommitLog, index: KeyIndex) {
    this.#log = log;
    this.#index = index;
    this.#place = currentPlace(log);
    this.#snapshot = index.snapshot();
    log.syncer.requestManifest();
  }

  /** Adds the changed pages to the index's own file, which is open as `handle`. */
  async addTo(handle: FileHandle, fileBytes: number): Promise<Checkpoint> {
    try {
      const file = this.#index.pages.file!;
      const writer = new CheckpointWriter(handle, fileBytes, this.#snapshot);
      try {
        await this.#writeBody(writer, handle, fileBytes);
        await this.#makeDurable(handle);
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
  async replace(): Promise<Checkpoint> {
    const { folder, folder: { host } } = this.#log;
    const fileId = (host.random() & 0xffff) * 2 ** 32 + host.random();
    let file: PageReader | undefined;
    try {
      const draft = folder.open(DRAFT_NAME, "replace");
      const writer = new CheckpointWriter(draft, 0, this.#snapshot);
      try {
        await this.#writeBody(writer, draft, 0);
        writer.writeHeader(this.#place, fileId);
        await this.#makeDurable(draft);
      } finally {
        draft.close();
      }
      file = new PageReader(folder.open(DRAFT_NAME, "read"), fileId);
      await host.fs.rename(folder.pathOf(DRAFT_NAME), folder.pathOf(CHECKPOINT_NAME));
      this.#checkWanted();
      writer.commit(file);
      this.#index.pages.replaceFile(file);
      return { ...this.#place, ...writer.saved!, fileId, sizeBytes: writer.offset };
    } catch (error) {
      file?.close();
      attempt(() => host.fs.removeNow(folder.pathOf(DRAFT_NAME)));
      this.writtenBytes = 0;
      throw error;
    } finally {
      this.#snapshot.release();
    }
  }

  async #writeBody(writer: CheckpointWriter, handle: FileHandle, start: number): Promise<void> {
    let syncedBytes = 0;
    for (const _ of writer.writeBody(this.#place)) {
      this.writtenBytes = writer.offset - start;
      const isSyncDue = this.writtenBytes - syncedBytes >= SYNC_EVERY_BYTES;
      if (isSyncDue) syncedBytes = this.writtenBytes;
      await (isSyncDue ? handle.sync() : nextTurn(this.#log.folder.host));
      this.#checkWanted();
    }
    this.writtenBytes = writer.offset - start;
  }

  async #makeDurable(handle: FileHandle): Promise<void> {
    await handle.sync();
    // The checkpoint must never be ahead of what the manifest vouches for.
    await this.#log.commits.synced();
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
