import { attempt, nextTurn } from "../../internal/machine.ts";
import { MiB } from "../../internal/mod.ts";
import { CHECKPOINT_NAME, type CommitLog, DRAFT_SUFFIX } from "../../journal/for_layers.ts";
import type { KeyIndex } from "../key_index.ts";
import { type CheckpointPlace, tieChecksum, writeCheckpoint } from "./checkpoint_file.ts";
import type { Rebuilt } from "./rebuild.ts";

const DRAFT_NAME = CHECKPOINT_NAME + DRAFT_SUFFIX;
/** The time that replay would take, in units of the time to checkpoint one byte of the index. */
const WORK_PER_RECORD = 64;
const WORK_PER_BYTE = 1 / 8;
/** A checkpoint is due when replay would take this much work for each byte of the index. */
const DUE_WHILE_OPEN = 2;
const DUE_AT_CLOSE = 1 / 16;
/** Syncing as it goes keeps the draft from holding up a commit's sync for long. */
const SYNC_EVERY_BYTES = 8 * MiB;

/** Decides when to write the checkpoint, and writes it in short steps from a snapshot. */
export class Checkpointer {
  /** Records appended since the checkpoint. */
  recordCount: number;

  readonly #log: CommitLog;
  readonly #index: KeyIndex;
  readonly #minWork: number;
  /** The volume's `appendedBytes` at the checkpoint. */
  #coveredBytes: number;
  #fileBytes: number;
  #draftBytes = 0;
  #writing: Promise<void> | undefined;
  #isAbandoned = false;

  constructor(log: CommitLog, index: KeyIndex, rebuilt: Rebuilt | undefined, minWork: number) {
    this.#log = log;
    this.#index = index;
    this.#minWork = minWork;
    this.recordCount = rebuilt?.replayedRecords ?? 0;
    this.#coveredBytes = -(rebuilt?.replayedBytes ?? 0);
    this.#fileBytes = rebuilt?.checkpoint?.sizeBytes ?? 0;
  }

  get isWriting(): boolean {
    return this.#writing !== undefined;
  }

  /** What the checkpoint and its draft take on the disk. */
  get diskBytes(): number {
    return this.#fileBytes + this.#draftBytes;
  }

  /** Starts a checkpoint if one is due. Resolves when none is being written, and never rejects. */
  poll(): Promise<void> | undefined {
    return this.#writing ?? this.#startIfDue(DUE_WHILE_OPEN);
  }

  /** Brings the checkpoint up to date, unless the next open will be quick anyway. */
  async close(): Promise<void> {
    await this.#writing;
    await this.#startIfDue(DUE_AT_CLOSE);
  }

  /** Removes the checkpoint, when the journal needs its room. */
  discard(): void {
    this.#isAbandoned = true;
    const { folder } = this.#log;
    for (const name of [CHECKPOINT_NAME, DRAFT_NAME]) {
      attempt(() => folder.host.fs.removeNow(folder.pathOf(name)));
    }
    this.#fileBytes = this.#draftBytes = 0;
  }

  #startIfDue(dueWork: number): Promise<void> | undefined {
    const { volume, syncer } = this.#log;
    if (syncer.failure !== undefined) return undefined;
    const indexBytes = this.#index.byteSize;
    const work = this.recordCount * WORK_PER_RECORD +
      (volume.appendedBytes - this.#coveredBytes) * WORK_PER_BYTE;
    // After many deletes, the old checkpoint would be most of the store.
    const isNeedless = volume.fileBytes < Math.min(this.#minWork, this.#fileBytes / 2);
    if (isNeedless) return void this.discard();
    const isOversized = this.#fileBytes > 2 * indexBytes + this.#minWork;
    if (!isOversized && work < Math.max(indexBytes, this.#minWork) * dueWork) return undefined;
    if (!volume.hasRoom(this.#fileBytes + indexBytes, 0, "write")) return undefined;
    return this.#writing = this.#write().catch(() => this.#giveUp()).finally(() => {
      this.#writing = undefined;
      this.#draftBytes = 0;
    });
  }

  /** A checkpoint that fails costs only time at the next open. */
  #giveUp(): void {
    const { folder } = this.#log;
    attempt(() => folder.host.fs.removeNow(folder.pathOf(DRAFT_NAME)));
  }

  async #write(): Promise<void> {
    const { folder, syncer, commits, volume } = this.#log;
    this.#isAbandoned = false;
    this.recordCount = 0;
    this.#coveredBytes = volume.appendedBytes;
    const place = this.#place();
    const snapshot = this.#index.snapshot();
    syncer.requestManifest();
    try {
      const draft = folder.open(DRAFT_NAME, "replace");
      try {
        let syncedBytes = 0;
        for (const length of writeCheckpoint(draft, place, snapshot)) {
          this.#draftBytes = length;
          const isSyncDue = length - syncedBytes >= SYNC_EVERY_BYTES;
          if (isSyncDue) syncedBytes = length;
          await (isSyncDue ? draft.sync() : nextTurn(folder.host));
          if (this.#isAbandoned) return;
        }
        await draft.sync();
      } finally {
        draft.close();
      }
    } finally {
      snapshot.release();
    }
    // The checkpoint must never be ahead of what the manifest vouches for.
    await commits.synced();
    const sizeBytes = this.#draftBytes;
    if (this.#isAbandoned) return;
    await folder.host.fs.rename(folder.pathOf(DRAFT_NAME), folder.pathOf(CHECKPOINT_NAME));
    this.#fileBytes = sizeBytes;
    if (this.#isAbandoned) this.discard();
  }

  #place(): CheckpointPlace {
    const { writer, volume } = this.#log;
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
}
