// An open store has handles, and a reopen goes by names. If the folder or a file in it is moved,
// swapped, restored or removed, the two part ways: a write would be lost, or would land in files
// that are another store's. So the names are checked before anything is changed.
//
// A commit pays for two `stat` calls and one short read. The rest is checked only when the folder
// or the manifest has a new time of modification.

import type { Host, PathInfo } from "../../internal/machine.ts";
import { isOutOfHandles, TesseraError } from "../../internal/mod.ts";
import { journalName, MANIFEST_NAME } from "./file_names.ts";
import type { Manifest } from "./manifest.ts";

const MARK_BYTES = 16;
/** A change this soon after another may get the same time, so that time proves nothing yet. */
const CLOCK_TICK_MS = 12;
/** The same on a file system that keeps whole seconds. */
const COARSE_TICK_MS = 2000;
/** Of more files than this, the older ones are only looked for in the folder's listing. */
const MAX_STATTED_FILES = 32;

/** How the guard reads the folder. */
export interface GuardedFolder {
  readonly host: Host;
  readonly path: string;
  pathOf(name: string): string;
  list(): string[];
  readManifest(): Manifest | undefined;
  read(file: { number: number }, target: Uint8Array, offset: number): number;
}

/** Notices when a store's folder is no longer what the store opened. Each check throws the cause. */
export class FolderGuard {
  readonly #folder: GuardedFolder;
  readonly #manifestPath: string;
  #folderId: string | undefined;
  readonly #lockIds = new Map<string, string | undefined>();
  readonly #journalIds = new Map<number, string>();
  #manifest: Manifest | undefined;
  /** The last bytes that the journal is known to have, which a copy over its file would change. */
  readonly #mark = { number: 0, end: 0, bytes: new Uint8Array(MARK_BYTES) };
  readonly #found = new Uint8Array(MARK_BYTES);
  /** What the folder and the manifest looked like when all was last found in order. */
  #checked: { folder: PathInfo; manifest: PathInfo | undefined } | undefined;

  constructor(folder: GuardedFolder) {
    this.#folder = folder;
    this.#manifestPath = folder.pathOf(MANIFEST_NAME);
  }

  /** Makes the folder that is at the path now the one to expect. */
  noteFolder(): void {
    this.#folderId = this.#folder.host.fs.stat(this.#folder.path)?.id;
  }

  noteLock(name: string): void {
    this.#lockIds.set(name, this.#idOf(name));
  }

  /** Called with each manifest that is read or written. None may be older than the last. */
  noteManifest(manifest: Manifest): void {
    const known = this.#manifest ?? manifest;
    if (manifest.storeId !== known.storeId || isOlder(manifest, known)) {
      this.checkFolder();
      throw this.#changed(MANIFEST_NAME);
    }
    this.#manifest = manifest;
  }

  /** Called whenever a journal file is opened. Throws if it was another file before. */
  noteJournal(number: number): void {
    const id = this.#idOf(journalName(number));
    if (id === undefined || id === (this.#journalIds.get(number) ?? id)) {
      if (id !== undefined) this.#journalIds.set(number, id);
      return;
    }
    this.checkFolder();
    throw this.#changed(journalName(number));
  }

  forgetJournal(number: number): void {
    this.#journalIds.delete(number);
    if (this.#mark.number === number) this.#mark.number = 0;
  }

  /** Says that a journal file has `bytes` just before the offset `end`. */
  noteEnd(number: number, end: number, bytes: Uint8Array): void {
    if (bytes.length < MARK_BYTES) return;
    const mark = this.#mark;
    mark.number = number;
    mark.end = end;
    for (let index = 0; index < MARK_BYTES; index++) {
      mark.bytes[index] = bytes[bytes.length - MARK_BYTES + index];
    }
  }

  /** Checks that the path still leads to the same folder. */
  checkFolder(): PathInfo | undefined {
    if (this.#folderId === undefined) return undefined;
    const info = this.#folder.host.fs.stat(this.#folder.path);
    if (info?.id === this.#folderId) return info;
    throw new FolderChangedError("the folder was moved, replaced or removed");
  }

  /** The check before a file is created, renamed or removed. */
  checkBeforeNaming(): void {
    this.checkFolder();
    this.#checkLocks();
    this.#checkMark();
  }

  /** The same for a collected file, which a manifest that was restored might list. */
  checkBeforeRemoving(): void {
    this.checkBeforeNaming();
    try {
      this.#folder.readManifest();
    } catch (error) {
      if (error instanceof FolderChangedError) throw error;
    }
  }

  /** The check before the journal is written: that a reopen would find what is written now. */
  checkBeforeWriting(activeNumber: number): void {
    const { host } = this.#folder;
    const folder = this.checkFolder()!;
    const manifest = host.fs.stat(this.#manifestPath);
    const checked = this.#checked;
    if (!isSame(folder, checked?.folder) || !isSame(manifest, checked?.manifest)) {
      const now = host.now();
      const isWhole = this.#checkFiles(activeNumber);
      const isSettled = isOld(folder, now) && (manifest === undefined || isOld(manifest, now));
      this.#checked = isWhole && isSettled ? { folder, manifest } : undefined;
    }
    this.#checkMark();
  }

  /** False if the process has no handle to spare for the check, which is no reason to stop. */
  #checkFiles(activeNumber: number): boolean {
    this.#checkLocks();
    if (this.#manifest === undefined) return true;
    try {
      const manifest = this.#folder.readManifest();
      if (manifest === undefined) throw this.#changed(MANIFEST_NAME);
      const numbers = manifest.files.map(({ number }) => number);
      for (let number = numbers.at(-1)! + 1; number <= activeNumber; number++) {
        if (this.#journalIds.has(number)) numbers.push(number);
      }
      const older = numbers.splice(0, Math.max(numbers.length - MAX_STATTED_FILES, 0));
      const names = new Set(older.length > 0 ? this.#folder.list() : []);
      const changed = older.find((number) => !names.has(journalName(number))) ??
        numbers.find((number) => {
          const id = this.#idOf(journalName(number));
          return id === undefined || id !== (this.#journalIds.get(number) ?? id);
        });
      if (changed !== undefined) throw this.#changed(journalName(changed));
      return true;
    } catch (error) {
      if (isOutOfHandles(error)) return false;
      throw error;
    }
  }

  #checkLocks(): void {
    for (const [name, id] of this.#lockIds) if (this.#idOf(name) !== id) throw this.#changed(name);
  }

  #checkMark(): void {
    const [mark, found] = [this.#mark, this.#found];
    if (mark.number === 0) return;
    let isThere = this.#folder.read(mark, found, mark.end - MARK_BYTES) === MARK_BYTES;
    for (let index = 0; index < MARK_BYTES; index++) isThere &&= found[index] === mark.bytes[index];
    if (!isThere) throw this.#changed(journalName(mark.number));
  }

  #idOf(name: string): string | undefined {
    return this.#folder.host.fs.stat(this.#folder.pathOf(name))?.id;
  }

  #changed(name: string): FolderChangedError {
    return new FolderChangedError(`its file "${name}" was replaced, overwritten or removed`);
  }
}

/** Another program changed a store's folder under it. */
export class FolderChangedError extends TesseraError {
  constructor(cause: string) {
    super(`Cannot go on with the store: ${cause} while it was open`);
  }
}

/** Two manifests with no commit between them differ in their files, which never come back. */
function isOlder({ nextCommit, files }: Manifest, known: Manifest): boolean {
  const knownNumbers = new Set(known.files.map(({ number }) => number));
  const newest = known.files.at(-1)!.number;
  return nextCommit < known.nextCommit || files.at(-1)!.number < newest ||
    files.some(({ number }) => number < newest && !knownNumbers.has(number));
}

function isSame(a: PathInfo | undefined, b: PathInfo | undefined): boolean {
  return a?.id === b?.id && a?.modifiedMs === b?.modifiedMs;
}

function isOld({ modifiedMs }: PathInfo, now: number): boolean {
  return Math.abs(now - modifiedMs) > (modifiedMs % 1000 === 0 ? COARSE_TICK_MS : CLOCK_TICK_MS);
}
