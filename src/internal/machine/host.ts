import { errorCode } from "../errors.ts";

/** Something that can be made durable, in the background or while the caller waits. */
export interface Syncable {
  sync(): Promise<void>;
  syncNow(): void;
  /** May be called while a `sync` is under way, which then still ends. */
  close(): void;
}

/** An open file or folder. Its lock ends with `unlock`, with the handle, or with the process. */
export interface Lockable extends Syncable {
  /** Takes the lock if it is free. Shared locks exclude only the other kind, the default. */
  tryLock(isShared?: boolean): boolean;
  unlock(): void;
}

/** What is at a path. */
export interface PathInfo {
  /** Tells a file or folder from any other that takes its name while it is open. */
  readonly id: string;
  readonly modifiedMs: number;
  readonly sizeBytes: number;
}

/** An open file. Reads and writes block, and may be short. */
export interface FileHandle extends Lockable {
  /** Returns the number of bytes read: 0 at the end of the file. */
  readAt(target: Uint8Array, offset: number): number;
  /** Returns the number of bytes written. */
  writeAt(source: Uint8Array, offset: number): number;
  size(): number;
  truncate(length: number): void;
}

/**
 * - `read`, `write`: the file must exist.
 * - `ensure`: created if it is missing.
 * - `replace`: created, or emptied.
 * - `create`, `private`: must not exist. Only its owner can open a `private` file.
 */
export type OpenMode = "read" | "write" | "ensure" | "replace" | "create" | "private";

/** The files of the machine. Errors have a POSIX `code`. */
export interface FileSystem {
  open(path: string, mode: OpenMode): FileHandle;
  /** Opens a folder to sync its entries, or to lock it. Where it cannot be locked, that succeeds. */
  openFolder(path: string): Lockable;
  /** Follows links. `undefined` if nothing is there. */
  stat(path: string): PathInfo | undefined;
  /** Creates a folder and its missing parents, durably as far as permissions allow. */
  makeFolder(path: string): void;
  list(folder: string): string[];
  rename(from: string, to: string): Promise<void>;
  renameNow(from: string, to: string): void;
  remove(path: string): Promise<void>;
  removeNow(path: string): void;
}

/** All that a journal takes from the outside world. Tests put a simulated one in its place. */
export interface Host {
  readonly fs: FileSystem;
  /** Milliseconds since 1970. */
  now(): number;
  /** Milliseconds since some fixed moment, for measuring. */
  monotonic(): number;
  /** A random unsigned 32-bit integer. */
  random(): number;
  /** Blocks the thread. */
  sleep(delayMs: number): void;
  /** Runs `task` once the current synchronous run of code has ended. */
  soon(task: () => void): void;
  /** Runs `task` on the next turn of the event loop, and keeps the process alive for it. */
  defer(task: () => void): void;
  /** Runs `task` after a delay, which by default the process does not stay for. Returns a way to cancel. */
  after(delayMs: number, task: () => void, keepsAlive?: boolean): () => void;
  /**
   * Runs `task` soon after most changes to a folder's files, without keeping the process alive.
   * Returns a way to cancel, or `undefined` if the system gives no such notice.
   */
  onFolderChange(path: string, task: () => void): (() => void) | undefined;
  /** Runs `task` some time after `object` is garbage-collected. Returns a way to cancel. */
  onCollected(object: object, task: () => void): () => void;
  /**
   * Runs `task` when the program may be about to end, and tells it whether that is certain. Returns
   * a way to cancel.
   */
  onExit(task: (isLast: boolean) => void): () => void;
  /** Runs `task` now. If it throws, says so on standard error and makes the exit code a failure. */
  runExitTask(task: () => void): void;
}

/** Resolves on the next turn of the event loop. */
export function nextTurn(host: Host): Promise<void> {
  return new Promise((resolve) => host.defer(resolve));
}

/** Reads until `target` is full or the file ends, and returns the number of bytes read. */
export function readFully(handle: FileHandle, target: Uint8Array, offset: number): number {
  let total = 0;
  while (total < target.length) {
    const count = handle.readAt(total === 0 ? target : target.subarray(total), offset + total);
    if (count === 0) break;
    total += count;
  }
  return total;
}

export function writeFully(handle: FileHandle, source: Uint8Array, offset: number): void {
  let total = 0;
  while (total < source.length) {
    const count = handle.writeAt(total === 0 ? source : source.subarray(total), offset + total);
    if (count === 0) throw new Error("the system took no byte of a write");
    total += count;
  }
}

/** Runs `action`, and gives `undefined` if it fails on a missing file. */
export function unlessMissing<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
  }
}

/** Runs a step whose failure does no harm, such as tidying up. Tells whether it worked. */
export function attempt(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}
