import {
  attempt,
  denoHost,
  type FileHandle,
  folderPath,
  unlessMissing,
} from "../internal/machine.ts";
import { CorruptionError, errorCode, explain, TesseraError } from "../internal/mod.ts";
import {
  CHECKPOINT_NAME,
  createLogVolume,
  type FrameSource,
  LogFolder,
  UNFINISHED,
  type Volume,
} from "../journal/for_layers.ts";
import {
  applyOperation,
  belongsTo,
  type Checkpoint,
  durableSettings,
  KeyIndex,
  OperationReader,
  PageReader,
  readCheckpoint,
  rebuild,
  type Rebuilt,
} from "../store/for_layers.ts";
import type { Damage } from "./damage.ts";
import { DamageScan } from "./damage_scan.ts";
import { type LocatedJournal, locateJournal } from "./locate_journal.ts";

/** Hears how far a stage of long work has come, from 0 to 1. */
export type OnProgress = (stage: string, share: number) => void;

/** The keys of a store, and the live and dead bytes of each of its files. */
export interface StoreContents {
  readonly index: KeyIndex;
  readonly volume: Volume;
}

/** The contents that the whole commits of a journal add up to. */
export interface SalvagedContents extends StoreContents {
  readonly scan: DamageScan;
  /** All damage to the manifest and the journal. */
  readonly damage: readonly Damage[];
  readonly commitCount: number;
  readonly recordCount: number;
}

/**
 * - `sound`: it matches its checksums, and belongs to this journal as far as that can be told.
 * - `stale`: it was made of another journal, or of a later state of this one.
 * - `incompatible`: another release or another kind of machine wrote it.
 */
export type CheckpointState = "none" | "sound" | "stale" | "incompatible" | "damaged";

const FOLDER_PROBLEMS: Record<string, string | undefined> = {
  ENOENT: "the folder does not exist",
  ENOTDIR: "the path is not a folder",
};

/** The files of a store at one moment, sound or not. It takes no lock, and changes no byte. */
export class StoreFiles implements Disposable {
  /** Where the last page of the checkpoint that failed its check starts, or 0. */
  damagedPageOffset = 0;
  readonly folder: LogFolder;
  readonly journal: LocatedJournal;
  readonly checkpoint: ReturnType<typeof readCheckpoint> | undefined;
  readonly #checkpointFile: FileHandle | undefined;
  readonly #now = denoHost.now();
  readonly #onProgress: OnProgress;

  constructor(directory: string, onProgress: OnProgress) {
    const folder = new LogFolder(denoHost, folderPath(directory, "the store's folder"), true);
    const action = `read store ${JSON.stringify(folder.path)}`;
    this.folder = folder;
    this.#onProgress = onProgress;
    try {
      // Listed first, so that an error names the folder and not a file in it.
      folder.list();
      // Before the manifest is read, so that a live writer cannot put a newer one in its place.
      this.#checkpointFile = unlessMissing(() => folder.open(CHECKPOINT_NAME, "read"));
      const checkpoint = this.#checkpointFile && readCheckpoint(this.#checkpointFile);
      const journal = locateJournal(
        folder,
        typeof checkpoint === "object" ? checkpoint : undefined,
      );
      if (!journal) throw new TesseraError(`Cannot ${action}: the folder holds no store`);
      this.checkpoint = checkpoint;
      this.journal = journal;
    } catch (error) {
      this[Symbol.dispose]();
      const problem = FOLDER_PROBLEMS[errorCode(error) ?? ""];
      throw problem ? new TesseraError(`Cannot ${action}: ${problem}`) : explain(action, error);
    }
  }

  /** The contents as opening the store finds them, or `undefined` if that runs into damage. */
  loadAsStoreWould(): (StoreContents & Rebuilt) | undefined {
    const { log } = this.journal;
    if (log instanceof CorruptionError) return undefined;
    const contents = this.#emptyContents();
    const files = this.withProgress("Reading", log.files);
    const checkpoint = this.#lendCheckpoint(contents.index);
    try {
      return { ...contents, ...rebuild({ ...log, files }, contents, checkpoint) };
    } catch (error) {
      if (!(error instanceof CorruptionError)) throw error;
    }
  }

  /** Checks every byte, and replays each whole commit. The checkpoint has no part in it. */
  salvage(): SalvagedContents {
    const { files, nextCommit, log } = this.journal;
    const scan = new DamageScan(this.withProgress("Checking", files), nextCommit);
    const { index, volume } = this.#emptyContents();
    let [commitCount, recordCount] = [0, 0];
    for (const source of this.withProgress("Replaying", files)) {
      const file = volume.adopt(source);
      const operation = new OperationReader(source.path);
      for (const frame of scan.frames(source)) {
        if (scan.isLost(frame.header.commit)) continue;
        if (!(frame.header.flags & UNFINISHED)) commitCount++;
        for (operation.start(frame); operation.next(); recordCount++) {
          applyOperation(index, volume, file, operation);
        }
      }
    }
    const damage = [...this.journal.damage, ...scan.damage];
    if (log instanceof CorruptionError && damage.length === 0) {
      damage.push({ file: log.file, offset: log.offset, problem: "a synced commit is missing" });
    }
    return { index, volume, scan, damage, commitCount, recordCount };
  }

  /** Reads every page of the checkpoint. `opened` is the result of `loadAsStoreWould`. */
  checkpointState(opened: Rebuilt | undefined): CheckpointState {
    const { checkpoint, journal: { log } } = this;
    if (typeof checkpoint !== "object") return checkpoint ?? "none";
    const { index } = this.#emptyContents();
    this.#lendCheckpoint(index);
    const fail = () => {
      throw new Error("Cannot check the checkpoint: a page is damaged");
    };
    index.pages.open(checkpoint, fail);
    index.pages.onDamage = fail;
    if (!attempt(() => index.pages.leaveFile())) return "damaged";
    if (opened?.checkpoint !== undefined || log instanceof CorruptionError) return "sound";
    return belongsTo(checkpoint, log) ? "sound" : "stale";
  }

  /** The same files, whose reads now report the progress of one pass through them. */
  withProgress<File extends FrameSource>(stage: string, files: readonly File[]): File[] {
    let totalBytes = 0;
    return files.map((file) => {
      const start = totalBytes;
      totalBytes += file.lengthBytes;
      const read = (target: Uint8Array, offset: number) => {
        this.#onProgress(stage, (start + offset) / totalBytes);
        return file.read(target, offset);
      };
      return { ...file, read };
    });
  }

  [Symbol.dispose](): void {
    this.#checkpointFile?.close();
    this.folder.close();
  }

  /** Lets `index` read the checkpoint's pages, through a handle that stays this object's. */
  #lendCheckpoint(index: KeyIndex): Checkpoint | undefined {
    const { checkpoint } = this;
    if (typeof checkpoint !== "object") return undefined;
    const pages = new PageReader(this.#checkpointFile!, checkpoint.fileId);
    const read: PageReader["read"] = (offset, length, expected) => {
      const page = pages.read(offset, length, expected);
      if (page === undefined) this.damagedPageOffset = offset;
      return page;
    };
    index.pages.replaceFile({ fileId: pages.fileId, read, close() {} });
    return checkpoint;
  }

  #emptyContents(): StoreContents {
    const volume = createLogVolume(this.folder, durableSettings({ ramSize: 0 }));
    return { index: new KeyIndex(() => this.#now), volume };
  }
}
