import { dirname } from "node:path";
import { errorCode, isOutOfHandles } from "../errors.ts";
import { onExit, runExitTask } from "./exit.ts";
import { onFolderChange } from "./folder_events.ts";
import {
  attempt,
  type FileHandle,
  type FileSystem,
  type Host,
  type Lockable,
  type OpenMode,
  type PathInfo,
  type Syncable,
  unlessMissing,
} from "./host.ts";
import { checkRuntime } from "./runtime.ts";
import { after, defer, sleep, soon } from "./timers.ts";

const MAX_RENAME_WAIT_MS = 512;

// Never `append`, which would ignore the seek before a write.
const OPEN_OPTIONS: Record<OpenMode, Deno.OpenOptions> = {
  read: { read: true },
  write: { read: true, write: true },
  ensure: { read: true, write: true, create: true },
  replace: { read: true, write: true, create: true, truncate: true },
  create: { read: true, write: true, createNew: true },
  private: { read: true, write: true, createNew: true, mode: 0o600 },
};

/**
 * `Deno.FsFile` has one cursor and no positional calls. So every call that uses the cursor blocks,
 * which makes a seek and its read or write one step, and is also many times as fast.
 */
class DenoFile implements FileHandle {
  readonly #file: Deno.FsFile;
  /** Where the cursor is, or -1 if a failed call left that unknown. Saves most seeks. */
  #cursor = 0;
  #isLocked = false;

  constructor(file: Deno.FsFile) {
    this.#file = file;
  }

  readAt(target: Uint8Array, offset: number): number {
    this.#seek(offset);
    const count = this.#file.readSync(target) ?? 0;
    this.#cursor = offset + count;
    return count;
  }

  writeAt(source: Uint8Array, offset: number): number {
    this.#seek(offset);
    const count = this.#file.writeSync(source);
    this.#cursor = offset + count;
    return count;
  }

  #seek(offset: number): void {
    const isThere = this.#cursor === offset;
    this.#cursor = -1;
    if (!isThere) this.#file.seekSync(offset, Deno.SeekMode.Start);
  }

  size(): number {
    // Not `statSync`, which asks for permission again, on the path with its links resolved.
    this.#cursor = -1;
    return this.#cursor = this.#file.seekSync(0, Deno.SeekMode.End);
  }

  truncate(length: number): void {
    this.#file.truncateSync(length);
  }

  sync(): Promise<void> {
    return this.#file.syncData().catch(throwSyncFailure);
  }

  syncNow(): void {
    try {
      this.#file.syncDataSync();
    } catch (error) {
      throwSyncFailure(error);
    }
  }

  tryLock(isShared: boolean = false): boolean {
    return this.#isLocked = this.#file.tryLockSync(!isShared);
  }

  unlock(): void {
    this.#isLocked = false;
    this.#file.unlockSync();
  }

  close(): void {
    // A child process that is being started has a copy of every handle, and would keep the lock.
    if (this.#isLocked) attempt(() => this.unlock());
    this.#file.close();
  }
}

/** Some file systems can neither sync nor lock a folder. */
class DenoFolder extends DenoFile {
  readonly #folder: Deno.FsFile;

  constructor(folder: Deno.FsFile) {
    super(folder);
    this.#folder = folder;
  }

  override sync(): Promise<void> {
    return this.#folder.sync().catch(throwUnlessUnsupported);
  }

  override syncNow(): void {
    try {
      this.#folder.syncSync();
    } catch (error) {
      throwUnlessUnsupported(error);
    }
  }

  override tryLock(isShared?: boolean): boolean {
    let isFree = true;
    attempt(() => isFree = super.tryLock(isShared));
    return isFree;
  }
}

/** Windows has no folder sync. NTFS logs changes to folders, and a file sync flushes that log. */
const WINDOWS_FOLDER: Lockable = {
  sync: () => Promise.resolve(),
  syncNow() {},
  tryLock: () => true,
  unlock() {},
  close() {},
};

function isUnsupported(error: unknown): boolean {
  return ["ENOTSUP", "EOPNOTSUPP"].includes(errorCode(error) ?? "") ||
    (error instanceof Error && error.message.startsWith("Operation not supported"));
}

function throwUnlessUnsupported(error: unknown): void {
  if (!isUnsupported(error) && errorCode(error) !== "EINVAL") throw error;
}

function throwSyncFailure(cause: unknown): never {
  if (!isUnsupported(cause)) throw cause;
  throw new Error(
    "this file system cannot sync a file (ENOTSUP), as with an SMB share on macOS, so no write " +
      "would be safe on it. Keep the store on a local disk",
    { cause },
  );
}

function openFolder(path: string): Lockable {
  checkRuntime();
  return Deno.build.os === "windows" ? WINDOWS_FOLDER : new DenoFolder(Deno.openSync(path));
}

function stat(path: string): PathInfo | undefined {
  checkRuntime();
  try {
    const { dev, ino, mtime, size } = Deno.statSync(path);
    return { id: `${dev}:${ino}`, modifiedMs: mtime?.getTime() ?? 0, sizeBytes: size };
  } catch (error) {
    if (errorCode(error) !== "ENOENT" && errorCode(error) !== "ENOTDIR") throw error;
  }
}

function makeFolder(path: string): void {
  checkRuntime();
  const exists = unlessMissing(() => Deno.statSync(path))?.isDirectory;
  if (!exists) Deno.mkdirSync(path, { recursive: true });
  // Whoever made an empty folder, be it the user or a process that died here, has not synced it.
  else if (fs.list(path).length > 0) return;
  for (let child = path; dirname(child) !== child; child = dirname(child)) {
    const parent = dirname(child);
    // Asking first spares the user a prompt for a folder that is not the store's.
    if (Deno.permissions.querySync({ name: "read", path: parent }).state !== "granted") return;
    let folder: Syncable | undefined;
    try {
      folder = openFolder(parent);
      folder.syncNow();
    } catch (error) {
      // A folder further up may be closed to us, or on a file system that cannot be written to.
      if (errorCode(error) === "EIO" || isOutOfHandles(error)) throw error;
    } finally {
      folder?.close();
    }
  }
}

/** Windows refuses to replace a file while a virus scanner or a reader has it open for a moment. */
function renameNow(from: string, to: string): void {
  for (let waitMs = 1;; waitMs *= 2) {
    try {
      return Deno.renameSync(from, to);
    } catch (error) {
      const isInUse = error instanceof Deno.errors.PermissionDenied || errorCode(error) === "EBUSY";
      if (Deno.build.os !== "windows" || !isInUse || waitMs > MAX_RENAME_WAIT_MS) throw error;
      sleep(waitMs);
    }
  }
}

const fs: FileSystem = {
  open(path, mode) {
    checkRuntime();
    return new DenoFile(Deno.openSync(path, OPEN_OPTIONS[mode]));
  },
  openFolder,
  stat,
  makeFolder,
  list(folder) {
    checkRuntime();
    return Array.from(Deno.readDirSync(folder), (entry) => entry.name);
  },
  rename: (from, to) => Deno.rename(from, to),
  renameNow,
  remove: (path) => Deno.remove(path),
  removeNow: (path) => Deno.removeSync(path),
};

const collected = new FinalizationRegistry<() => void>((task) => task());

/** The real machine. */
export const denoHost: Host = {
  fs,
  now: () => Date.now(),
  monotonic: () => performance.now(),
  random: () => crypto.getRandomValues(new Uint32Array(1))[0],
  sleep,
  soon,
  defer,
  after,
  onFolderChange,
  onCollected(object, task) {
    collected.register(object, task, task);
    return () => void collected.unregister(task);
  },
  onExit,
  runExitTask,
};
