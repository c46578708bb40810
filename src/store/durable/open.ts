import type { Host } from "../../internal/machine.ts";
import {
  errorCode,
  explain,
  isDiskFull,
  JournalFullError,
  LockedError,
  TesseraError,
} from "../../internal/mod.ts";
import {
  CHECKPOINT_NAME,
  CommitLog,
  createLogVolume,
  DRAFT_SUFFIX,
  findLog,
  findTears,
  type FoundLog,
  GarbageFiles,
  lockFolder,
  LogFolder,
  MANIFEST_NAME,
  MAX_FILES,
  mendLog,
  removeJournal,
  type Reserve,
  reserveBytesIn,
  type TornTail,
  Turn,
  type Volume,
} from "../../journal/for_layers.ts";
import { KeyIndex } from "../index/key_index.ts";
import type { DurableSettings } from "../options.ts";
import { DurableBackend, type DurableParts } from "./durable_backend.ts";
import { DurableWriter } from "./durable_writer.ts";
import { JournalFollower } from "./follower.ts";
import { checkNotForeign } from "./foreign.ts";
import { openCheckpoint, rebuild, type Rebuilt } from "./rebuild.ts";
import { Sharing } from "./sharing.ts";

/** Opens or creates the store at `path`. If it throws, no handle or lock is left. */
export function openDurable(host: Host, path: string, settings: DurableSettings): DurableBackend {
  const opening = new Opening(host, path, settings);
  try {
    return new DurableBackend(opening.run());
  } catch (error) {
    opening.free();
    throw opening.explain(error);
  }
}

/** A store as it was found, before anything is changed. */
interface Loaded {
  readonly found: FoundLog;
  readonly volume: Volume;
  readonly rebuilt: Rebuilt;
}

/** The parts that differ between a reader and the two kinds of writer. */
type Role = Pick<DurableParts, "writer" | "follower" | "pin"> & { readonly tornTails: TornTail[] };

/** The steps of opening a store, and the handles that they have taken. */
class Opening {
  readonly #action: string;
  readonly #settings: DurableSettings;
  readonly #folder: LogFolder;
  readonly #index: KeyIndex;
  /** In the order of their opening. */
  readonly #handles: { close(): void }[] = [];
  #reserve: Reserve | undefined;

  constructor(host: Host, path: string, settings: DurableSettings) {
    this.#action = `open store ${JSON.stringify(path)}`;
    this.#settings = settings;
    this.#folder = new LogFolder(host, path, settings.isReadOnly, settings.isShared);
    this.#index = new KeyIndex(() => host.now(), settings.maxLeafKeys);
    this.#index.pending.loadChanges = settings.loadChanges;
  }

  run(): DurableParts {
    const [folder, settings] = [this.#folder, this.#settings];
    if (settings.mayCreate) folder.make();
    // Before the lock, so that a wrong folder is left without a lock file.
    const names = folder.list();
    const isNew = !names.includes(MANIFEST_NAME);
    if (isNew) checkNotForeign(names, this.#action);
    if (isNew && !settings.mayCreate && !findLog(folder)) throw this.#noStore();
    if (settings.isReadOnly) folder.guard.noteFolder();
    else this.#handles.push(lockFolder(folder, this.#action));
    const turn = settings.isShared ? new Turn(folder, settings.lockTimeoutMs) : undefined;
    if (turn !== undefined) this.#handles.push(turn);
    if (isNew && settings.mayCreate) this.#create(turn);

    const loaded = this.#load();
    const { volume, rebuilt } = loaded;
    const { tornTails, ...role } = settings.isReadOnly
      ? this.#startReading(loaded)
      : this.#startWriting(loaded, turn);
    const usedCheckpoint = rebuilt.checkpoint !== undefined;
    return {
      ...role,
      settings,
      volume,
      index: this.#index,
      extraBytes: (rebuilt.checkpoint?.sizeBytes ?? 0) +
        (settings.isReadOnly ? reserveBytesIn(folder) : 0),
      recovery: { usedCheckpoint, replayedBytes: rebuilt.replayedBytes, tornTails },
      free: () => this.free(),
    };
  }

  /** The lock goes last. */
  free(): void {
    this.#reserve?.close();
    this.#index.close();
    this.#folder.close();
    for (const handle of this.#handles.splice(0).reverse()) handle.close();
  }

  explain(error: unknown): Error {
    if (error instanceof RangeError) return error;
    const code = errorCode(error);
    const problem = code === "EEXIST" || code === "ENOTDIR"
      ? "the path is not a folder"
      : code === "ENOENT" && !this.#settings.mayCreate && "the folder does not exist";
    if (!problem) return explain(this.#action, error);
    return new TesseraError(`Cannot ${this.#action}: ${problem}`, { cause: error });
  }

  #noStore(): TesseraError {
    return new TesseraError(`Cannot ${this.#action}: the folder holds no store`);
  }

  /** Writes an empty store, unless another process has just done that. */
  #create(turn: Turn | undefined): void {
    const [folder, settings] = [this.#folder, this.#settings];
    turn?.enter();
    turn?.leave();
    if (findLog(folder) === undefined) {
      removeJournal(folder, 1);
      const { syncer } = new CommitLog(folder, createLogVolume(folder, settings), settings);
      syncer.syncNow();
      if (syncer.failure !== undefined) throw syncer.failure.cause ?? syncer.failure;
      folder.closeHandle(1);
    }
    turn?.end();
  }

  #load(): Loaded {
    const [folder, index] = [this.#folder, this.#index];
    // Read before the manifest, so that a live writer cannot put a newer one in its place.
    const checkpoint = openCheckpoint(folder, index);
    const found = findLog(folder);
    if (found === undefined) throw this.#noStore();
    const volume = createLogVolume(folder, this.#settings);
    // Whoever follows other processes needs the books right from the start.
    const mayBeLate = !this.#settings.follows && !this.#settings.isShared;
    const rebuilt = rebuild(found, { index, volume, mayBeLate }, checkpoint);
    folder.leaveSpareHandles();
    return { found, volume, rebuilt };
  }

  #startReading({ found, volume }: Loaded): Role {
    const tornTails = this.#tailsInPlace(found);
    if (!this.#settings.follows) return { tornTails, pin: () => () => {} };
    const garbageFiles = new GarbageFiles(volume);
    volume.activate([...volume.files].at(-1)!, 0);
    const follower = new JournalFollower({
      folder: this.#folder,
      index: this.#index,
      volume,
      found,
      position: { commit: found.nextCommit },
      retire(file) {
        garbageFiles.retire(file);
        garbageFiles.allowRemoval([file]);
      },
    });
    return { tornTails, follower, pin: () => garbageFiles.pin() };
  }

  #startWriting({ found, volume, rebuilt }: Loaded, turn: Turn | undefined): Role {
    this.#checkFileSize(volume);
    const log = new CommitLog(this.#folder, volume, this.#settings, found);
    log.reserve.sizeBytes = reserveBytesIn(this.#folder);
    this.#reserve = log.reserve;
    const writer = new DurableWriter(log, this.#index, this.#settings, rebuilt);
    const { collector, checkpointer } = writer;
    const role = turn === undefined
      ? { tornTails: this.#mend(log, found) }
      : this.#share(log, writer, found, turn);
    const unlock = checkpointer.tryLock();
    if (unlock !== undefined) {
      this.#folder.removeFile(CHECKPOINT_NAME + DRAFT_SUFFIX);
      // A checkpoint that is ahead of the journal could come to look right as the journal grows.
      if (rebuilt.checkpoint === undefined) this.#folder.removeFile(CHECKPOINT_NAME);
      unlock();
    }
    writer.start();
    turn?.end();
    return { ...role, writer, pin: () => collector.pin() };
  }

  #mend(log: CommitLog, found: FoundLog): TornTail[] {
    this.#folder.removeFile(MANIFEST_NAME + DRAFT_SUFFIX);
    try {
      const tornTails = mendLog(this.#folder, found, log.reserve);
      log.resume(log.volume.active!.lengthBytes);
      return tornTails;
    } catch (error) {
      // On a full disk the store still opens, for reading.
      if (!isDiskFull(error)) throw error;
      log.syncer.fail(error);
      return this.#tailsInPlace(found);
    }
  }

  /** A shared writer has loaded the store as a reader does. Its first turn mends the journal. */
  #share(log: CommitLog, writer: DurableWriter, found: FoundLog, turn: Turn): Omit<Role, "pin"> {
    const follower = new JournalFollower({
      folder: this.#folder,
      index: this.#index,
      volume: log.volume,
      found,
      position: log.writer,
      retire(file) {
        writer.collector.retire(file);
        log.garbageFiles.allowRemoval([file]);
      },
      onRecords: (count) => void (writer.checkpointer.recordCount += count),
    });
    const sharing = new Sharing(log, follower, turn);
    this.#handles.push(sharing);
    writer.share(sharing, follower);
    try {
      turn.enterBriefly();
      turn.leave();
    } catch (error) {
      // Behind a live writer the store opens all the same, and the first write waits for its turn.
      // On a full disk it opens for reading. Any other handle would show commits that nobody syncs.
      if (!(error instanceof LockedError || error instanceof JournalFullError)) throw error;
    }
    return { follower, tornTails: sharing.tornTails ?? [] };
  }

  /** With too few slots for what it holds, a store could not even be emptied. */
  #checkFileSize({ liveBytes }: Volume): void {
    const { maxFileBytes } = this.#settings;
    if (liveBytes <= maxFileBytes * MAX_FILES) return;
    throw new RangeError(
      `Cannot ${this.#action}: option "maxFileSize" allows ${MAX_FILES} files of ` +
        `${maxFileBytes} bytes, and the store holds ${liveBytes}`,
    );
  }

  #tailsInPlace(found: FoundLog): TornTail[] {
    return findTears(this.#folder, found).reverse().map(({ number: _, ...tail }) => tail);
  }
}
