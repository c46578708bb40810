// Removes collected journal files, in the background, since a large one takes long.
//
// A watcher in another process needs every commit, and a small file can be written and collected
// between two of its looks. It may be unable to write anything, so it tells where it is by a shared
// lock on the file that it is reading. That file and all later ones stay for a moment.

import { sep } from "node:path";
import { attempt, type FileHandle, type Host } from "../../internal/machine.ts";
import { journalName, journalNumbers } from "./file_names.ts";

/** On Windows a shared lock keeps everybody from writing the file. */
export const CAN_MARK_FILES = sep === "/";
/** A watcher that does not move on in this time has stopped, and is not waited for again. */
const GRACE_MS = 250;
const LOOK_AGAIN_MS = 2;
/** A watcher that is more files behind than this is not keeping up. */
const MAX_FILES_BEHIND = 32;

/** How files are found and removed. */
export interface RemovalFolder {
  readonly host: Host;
  readonly guard: { checkBeforeRemoving(): void };
  journalPath(number: number): string;
  list(): string[];
  removeFile(name: string): void;
}

/** The journal files that are no longer part of the store, until they are gone. */
export class Removals {
  /** Whether the store's limits allow so many bytes of collected files to stay. */
  hasRoomFor: (bytes: number) => boolean = () => false;

  readonly #folder: RemovalFolder;
  /** The files that stay for a watcher. */
  readonly #waiting = new Map<number, { readonly lengthBytes: number; readonly sinceMs: number }>();
  #nextLook: Promise<void> | undefined;
  /** A lock on a file up to this number is that of a watcher that has stopped. */
  #stalledNumber = 0;
  readonly #running = new Set<Promise<void>>();
  /** The files that those may not have got to yet. */
  readonly #doomed = new Set<number>();

  constructor(folder: RemovalFolder) {
    this.#folder = folder;
  }

  add(number: number, lengthBytes: number): void {
    this.#waiting.set(number, { lengthBytes, sinceMs: this.#folder.host.monotonic() });
    this.#startDue();
  }

  /** Resolves when all are gone. One that outlived the lock could strike a new store. */
  async done(): Promise<void> {
    while (this.#nextLook !== undefined) await this.#nextLook;
    await Promise.all(this.#running);
  }

  /** Removes at once all that no watcher is about to read. */
  hurry(): void {
    this.#startDue();
    const folder = this.#folder;
    if (this.#doomed.size > 0 && attempt(() => folder.guard.checkBeforeRemoving())) {
      for (const number of this.#doomed) attempt(() => folder.removeFile(journalName(number)));
    }
    this.#doomed.clear();
  }

  /** Removes all at once, for a writer that needs their room or is ending. */
  finishNow(): void {
    for (const number of this.#waiting.keys()) this.#doomed.add(number);
    this.#waiting.clear();
    this.hurry();
  }

  #startDue(): void {
    if (this.#waiting.size === 0) return;
    const { host } = this.#folder;
    const waitingBytes = this.#waiting.values().reduce((sum, file) => sum + file.lengthBytes, 0);
    let watched = Infinity;
    if (CAN_MARK_FILES && this.hasRoomFor(waitingBytes)) {
      attempt(() => watched = this.#oldestWatched());
    }
    const now = host.monotonic();
    for (const [number, { sinceMs }] of this.#waiting) {
      if (number >= watched) {
        if (now - sinceMs < GRACE_MS) continue;
        this.#stalledNumber = watched;
      }
      this.#waiting.delete(number);
      this.#start(number);
    }
    if (this.#waiting.size === 0) return;
    this.#nextLook ??= new Promise<void>((resolve) => host.after(LOOK_AGAIN_MS, resolve, true))
      .then(() => {
        this.#nextLook = undefined;
        this.#startDue();
      });
  }

  /** The number of the oldest file that a watcher is reading, if that holds any back. */
  #oldestWatched(): number {
    const newestWaiting = Math.max(...this.#waiting.keys());
    return journalNumbers(this.#folder.list()).slice(-MAX_FILES_BEHIND).find((number) =>
      number > this.#stalledNumber && number <= newestWaiting && this.#isLocked(number)
    ) ?? Infinity;
  }

  #isLocked(number: number): boolean {
    let file: FileHandle | undefined;
    let isLocked = false;
    attempt(() => {
      file = this.#folder.host.fs.open(this.#folder.journalPath(number), "read");
      isLocked = !file.tryLock();
    });
    file?.close();
    return isLocked;
  }

  #start(number: number): void {
    const folder = this.#folder;
    if (!attempt(() => folder.guard.checkBeforeRemoving())) return;
    // The manifest no longer lists the file, so if this fails the next open tries again.
    const removal = folder.host.fs.remove(folder.journalPath(number)).catch(() => {}).then(() => {
      this.#running.delete(removal);
      this.#doomed.delete(number);
    });
    this.#running.add(removal);
    this.#doomed.add(number);
  }
}
