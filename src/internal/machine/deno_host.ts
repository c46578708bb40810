import { dirname } from "node:path";
import { clearTimeout, setImmediate, setTimeout } from "node:timers";
import { errorCode, isOutOfHandles } from "../errors.ts";
import { onExit, runExitTask } from "./exit.ts";
import {
  type FileHandle,
  type FileSystem,
  type Host,
  type OpenMode,
  type Syncable,
  unlessMissing,
} from "./host.ts";

/** Longer delays overflow the timer and fire at once. */
const MAX_DELAY_MS = 2 ** 31 - 1;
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
    return this.#file.statSync().size;
  }

  truncate(length: number): void {
    this.#file.truncateSync(length);
  }

  sync(): Promise<void> {
    return this.#file.syncData();
  }

  syncNow(): void {
    this.#file.syncDataSync();
  }

  tryLock(): boolean {
    return this.#file.tryLockSync(true);
  }

  close(): void {
    this.#file.close();
  }
}

/** Some file systems cannot sync a folder, and say so with one of these. */
function throwUnlessUnsupported(error: unknown): void {
  if (!["EINVAL", "ENOTSUP", "EOPNOTSUPP"].includes(errorCode(error) ?? "")) throw error;
}

function openFolder(path: string): Syncable {
  // Windows has no folder sync. NTFS logs changes to folders, and a file sync flushes that log.
  if (Deno.build.os === "windows") {
    return { sync: () => Promise.resolve(), syncNow() {}, close() {} };
  }
  const folder = Deno.openSync(path);
  return {
    sync: () => folder.sync().catch(throwUnlessUnsupported),
    syncNow() {
      try {
        folder.syncSync();
      } catch (error) {
        throwUnlessUnsupported(error);
      }
    },
    close: () => folder.close(),
  };
}

function makeFolder(path: string): void {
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
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, waitMs);
    }
  }
}

const fs: FileSystem = {
  open: (path, mode) => new DenoFile(Deno.openSync(path, OPEN_OPTIONS[mode])),
  openFolder,
  makeFolder,
  list: (folder) => Array.from(Deno.readDirSync(folder), (entry) => entry.name),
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
  // A thousand times as quick as setTimeout(0).
  defer: (task) => void setImmediate(task),
  after(delayMs, task) {
    const timer = setTimeout(task, Math.min(Math.max(delayMs, 0), MAX_DELAY_MS)).unref();
    return () => clearTimeout(timer);
  },
  onCollected(object, task) {
    collected.register(object, task, task);
    return () => void collected.unregister(task);
  },
  onExit,
  runExitTask,
};
