import { sep } from "node:path";
import {
  attempt,
  type FileHandle,
  type Host,
  type Lockable,
  type OpenMode,
  readFully,
  type Syncable,
  unlessMissing,
  writeFully,
} from "../../internal/machine.ts";
import {
  type CorruptionError,
  errorCode,
  explain,
  isDiskFull,
  storeDamage,
  TesseraError,
} from "../../internal/mod.ts";
import type { Medium } from "../files/medium.ts";
import { MAX_OPEN_FILES, OpenFiles, withSpareHandle } from "../files/open_files.ts";
import { journalName } from "./file_names.ts";
import { FolderGuard } from "./folder_guard.ts";
import { type Manifest, readManifest } from "./manifest.ts";
import { Removals } from "./removals.ts";

/** How many files may wait for a sync before a writer stops to sync the oldest. */
const MAX_UNSYNCED_FILES = 4;

/** One sync in a sequence, which its driver waits for or runs in the background. */
export type SyncStep = Omit<Syncable, "close">;

/** A full file starts to sync at once if this much is not synced, while a writer that never yields goes on. */
const HEAD_START_BYTES = 128 * 1024;
/** Each takes a handle until the event loop gets to see its end. */
const MAX_HEAD_STARTS = 32;

type Numbered = { readonly number: number };

/** The folder of a durable store: its handles, and which files have bytes that are not synced. */
export class LogFolder implements Medium {
  readonly host: Host;
  readonly path: string;
  readonly isReadOnly: boolean;
  /** Whether other processes write the folder too. */
  readonly isShared: boolean;
  readonly guard: FolderGuard;
  readonly removals: Removals = new Removals(this);
  /** Called when the disk is full. It tells whether it has made room. */
  onDiskFull: () => boolean = () => false;

  readonly #handles: OpenFiles;
  /** The folder itself. It too has one handle for blocking syncs and one for the background. */
  readonly #entries: Lockable[] = [];
  /**
   * Files that were written to and may be again, oldest first. Each gets a second handle for syncs
   * in the background. Linux reports a lost write once to each handle, so with only one, a blocking
   * sync could succeed while a background sync was about to report the loss. Deno also refuses
   * blocking calls on a handle that is syncing, when the process has no handle to spare.
   */
  readonly #unsynced = new Map<number, FileHandle | undefined>();
  readonly #headStarts = new Set<Promise<void>>();
  /** The file that was written last, and how much of it since a round of syncs began. */
  readonly #lastWrite = { number: 0, unsyncedBytes: 0 };
  readonly #leftToOthers = new Set<number>();

  constructor(host: Host, path: string, isReadOnly: boolean, isShared: boolean = false) {
    this.host = host;
    this.path = path;
    this.isReadOnly = isReadOnly;
    this.isShared = isShared;
    this.guard = new FolderGuard(this);
    // All files are kept open where another process may remove one that is still to be read.
    const limit = isReadOnly || isShared ? Infinity : MAX_OPEN_FILES;
    this.#handles = new OpenFiles(host.fs, (number) => this.journalPath(number), limit);
    this.#handles.onOpen = (number) => this.guard.noteJournal(number);
  }

  pathOf(name: string): string {
    // The path is resolved already, and `join` is slow enough to show in the time of an open.
    return this.path + sep + name;
  }

  journalPath(number: number): string {
    return this.pathOf(journalName(number));
  }

  /** Creates the folder, if it is missing. */
  make(): void {
    withSpareHandle(this.host.fs, () => this.host.fs.makeFolder(this.path));
  }

  list(): string[] {
    return this.#handles.withSpareHandle(() => this.host.fs.list(this.path));
  }

  /** The manifest, or `undefined` if there is none. Throws if it is damaged, or is not ours. */
  readManifest(): Manifest | undefined {
    const manifest = this.#handles.withSpareHandle(() => readManifest(this.host.fs, this.path));
    if (manifest !== undefined) this.guard.noteManifest(manifest);
    return manifest;
  }

  /** Opens a file that is not a journal file. The caller closes it. */
  open(name: string, mode: OpenMode): FileHandle {
    if (mode !== "read") this.guard.checkBeforeNaming();
    return this.#handles.openOther(this.pathOf(name), mode);
  }

  renameFile(from: string, to: string): void {
    this.guard.checkBeforeNaming();
    this.host.fs.renameNow(this.pathOf(from), this.pathOf(to));
  }

  /** Removes a file, if it is there. */
  removeFile(name: string): void {
    this.guard.checkBeforeNaming();
    unlessMissing(() => this.host.fs.removeNow(this.pathOf(name)));
  }

  /** Runs a write, and runs it again if the disk was full and room could be made. */
  withRoom<T>(write: () => T): T {
    try {
      return write();
    } catch (error) {
      if (!isDiskFull(error) || !this.onDiskFull()) throw error;
      return write();
    }
  }

  /** Closes some files, if so many are open that the program would have no handles left. */
  leaveSpareHandles(): void {
    this.#handles.leaveSpares();
  }

  /** The handle of a journal file, valid until the next call. */
  handle(number: number): FileHandle {
    return this.#handles.handle(number, this.isReadOnly ? "read" : "write");
  }

  closeHandle(number: number): void {
    this.#markSynced(number);
    this.#handles.close(number);
    this.guard.forgetJournal(number);
  }

  /** Locks the folder itself, until `close`. */
  tryLock(): boolean {
    return this.#openEntries()[0].tryLock(this.isShared);
  }

  /** Syncing this makes creations, renames and removals durable. */
  get entries(): SyncStep {
    const [blocking, background] = this.#openEntries();
    return { syncNow: () => blocking.syncNow(), sync: () => background.sync() };
  }

  #openEntries(): Lockable[] {
    while (this.#entries.length < 2) {
      this.#entries.push(this.#handles.withSpareHandle(() => this.host.fs.openFolder(this.path)));
    }
    return this.#entries;
  }

  /** Whether the next round of syncs covers this journal file. */
  isWriting(number: number): boolean {
    return this.#unsynced.has(number);
  }

  /** Opens a journal file's handles for writing and syncing, and has each round sync it. */
  startWriting(number: number, mode: "create" | "write"): void {
    const last = this.#lastWrite;
    if (last.unsyncedBytes >= HEAD_START_BYTES) this.#startSyncing(last.number);
    last.unsyncedBytes = 0;
    if (this.#unsynced.size >= MAX_UNSYNCED_FILES) {
      const [oldest] = this.#unsynced.keys();
      this.handle(oldest).syncNow();
      this.#markSynced(oldest);
    }
    if (mode === "create") this.guard.checkBeforeNaming();
    this.#handles.handle(number, mode);
    this.#handles.hold(number, true);
    this.#unsynced.set(number, undefined);
    // A handle that was opened later would not hear of a loss that another process has heard of.
    if (this.isShared) this.#backgroundHandle(number);
    else attempt(() => this.#backgroundHandle(number));
    this.leaveSpareHandles();
  }

  write({ number }: Numbered, bytes: Uint8Array, offset: number): void {
    if (!this.isWriting(number)) this.startWriting(number, offset === 0 ? "create" : "write");
    writeFully(this.handle(number), bytes, offset);
    this.#lastWrite.number = number;
    this.#lastWrite.unsyncedBytes += bytes.length;
    this.guard.noteEnd(number, offset + bytes.length, bytes);
  }

  /** Gets the disk going on a file. One that fails stays in the set, for the next round to find. */
  #startSyncing(number: number): void {
    if (this.#headStarts.size >= MAX_HEAD_STARTS) return;
    attempt(() => {
      const headStart = this.#backgroundHandle(number)?.sync();
      if (headStart === undefined) return;
      this.#headStarts.add(headStart);
      headStart.then(() => this.#headStarts.delete(headStart), () => {});
    });
  }

  #backgroundHandle(number: number): FileHandle | undefined {
    if (!this.#unsynced.has(number)) return undefined;
    const handle = this.#unsynced.get(number) ?? this.#openAgain(number);
    this.#unsynced.set(number, handle);
    return handle;
  }

  #openAgain(number: number): FileHandle {
    this.guard.noteJournal(number);
    return this.#handles.openOther(this.journalPath(number), "write");
  }

  /** Yields a step that syncs each file written to so far. Only `activeNumber` may still grow. */
  *fileSyncs(activeNumber: number): Generator<SyncStep> {
    this.#lastWrite.unsyncedBytes = 0;
    for (const number of [...this.#unsynced.keys()]) {
      yield this.#syncStep(number);
      if (number !== activeNumber) this.#markSynced(number);
    }
  }

  /** Syncs a journal file, unless that has been done for good meanwhile. */
  #syncStep(number: number): SyncStep {
    return {
      syncNow: () => void (this.#unsynced.has(number) && this.handle(number).syncNow()),
      sync: async () => {
        if (this.#headStarts.size > 0) await Promise.all(this.#headStarts);
        await this.#backgroundHandle(number)?.sync();
        // One that began meanwhile shares the handle, and may be the one that hears of a loss.
        if (this.#headStarts.size > 0) await Promise.all(this.#headStarts);
      },
    };
  }

  /** Says that a file is synced, and will not be written to again. */
  #markSynced(number: number): void {
    attempt(() => this.#unsynced.get(number)?.close());
    this.#unsynced.delete(number);
    this.#handles.hold(number, false);
  }

  read({ number }: Numbered, target: Uint8Array, offset: number): number {
    try {
      return readFully(this.handle(number), target, offset);
    } catch (error) {
      const action = `read ${JSON.stringify(this.journalPath(number))}`;
      if (errorCode(error) !== "ENOENT") throw explain(action, error);
      this.guard.checkFolder();
      const isAlone = !this.isReadOnly && !this.isShared;
      if (isAlone) throw this.damage({ number }, 0, "the file is missing");
      throw new TesseraError(
        `Cannot ${action}: a writer has collected it. Read again, or without "follow" or "shared", reopen the store`,
      );
    }
  }

  /** Has `remove` only close this file, since the process that collected it removes it. */
  leaveToOthers(number: number): void {
    this.#leftToOthers.add(number);
  }

  remove({ number, lengthBytes }: Numbered & { readonly lengthBytes: number }): void {
    this.closeHandle(number);
    if (!this.#leftToOthers.delete(number)) this.removals.add(number, lengthBytes);
  }

  /** Resolves when the files that were to be removed are gone, and no call is in the background. */
  async removed(): Promise<void> {
    await Promise.allSettled([this.removals.done(), ...this.#headStarts]);
  }

  /** Finishes the removals at once, for a writer that needs their room. */
  removeNow(): void {
    this.removals.finishNow();
  }

  damage({ number }: Numbered, offset: number, problem: string): CorruptionError {
    return storeDamage(this.journalPath(number), offset, problem);
  }

  close(): void {
    for (const number of this.#unsynced.keys()) this.#markSynced(number);
    this.#handles.closeAll();
    for (const handle of this.#entries.splice(0)) attempt(() => handle.close());
  }
}
