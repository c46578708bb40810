// A manager's files are `tessera-scratch-OWNER-NUMBER`. It holds a lock on
// `tessera-scratch-OWNER.lock` while it lives, so a lock that can be taken marks a dead owner.
// That file also tells the manager's own folder from another that has come to have the same path.

import { join } from "node:path";
import {
  attempt,
  type FileHandle,
  type Host,
  readFully,
  writeFully,
} from "../../internal/machine.ts";
import { CorruptionError, explain } from "../../internal/mod.ts";
import type { JournalFile } from "../files/journal_file.ts";
import type { Medium } from "../files/medium.ts";
import { MAX_OPEN_FILES, OpenFiles } from "../files/open_files.ts";
import { Overlay } from "./overlay.ts";

const PREFIX = "tessera-scratch-";
const NAME_PATTERN = /^tessera-scratch-([0-9a-f]{16})(?:(\.lock)|-\d+)$/;

/** Whose scratch file or lock has this name. `undefined` if it is neither. */
export function parseScratchName(name: string): { owner: string; isLock: boolean } | undefined {
  const match = NAME_PATTERN.exec(name);
  return match === null ? undefined : { owner: match[1], isLock: match[2] !== undefined };
}

/** Private files that last as long as their manager. */
export class ScratchFolder implements Medium {
  readonly #host: Host;
  readonly #folder: string;
  readonly #handles: OpenFiles;
  readonly #overlay = new Overlay();
  /** The numbers of the files on the disk. */
  readonly #created = new Set<number>();
  #owner = "";
  #lock: FileHandle | undefined;
  #lockId: string | undefined;

  constructor(host: Host, folder: string) {
    this.#host = host;
    this.#folder = folder;
    this.#handles = new OpenFiles(host.fs, (number) => this.#pathToOpen(number), MAX_OPEN_FILES);
  }

  /** Creates the folder, clears out what dead processes left, and claims a name. */
  open(): void {
    try {
      this.#host.fs.makeFolder(this.#folder);
      this.#purge();
      while (this.#lock === undefined) this.#claim();
    } catch (error) {
      throw explain(`use ${JSON.stringify(this.#folder)} for scratch files`, error);
    }
  }

  write(file: JournalFile, bytes: Uint8Array, offset: number): void {
    try {
      const mode = this.#created.has(file.number) ? "write" : "private";
      const handle = this.#handles.handle(file.number, mode);
      this.#created.add(file.number);
      writeFully(handle, this.#overlay.masked(bytes, file.salt + offset), offset);
    } catch (error) {
      throw explain(`write ${JSON.stringify(this.#pathOf(file.number))}`, error);
    }
  }

  read(file: JournalFile, target: Uint8Array, offset: number): number {
    try {
      const count = readFully(this.#handles.handle(file.number, "write"), target, offset);
      this.#overlay.apply(target, file.salt + offset);
      return count;
    } catch (error) {
      throw explain(`read ${JSON.stringify(this.#pathOf(file.number))}`, error);
    }
  }

  remove({ number }: { number: number }): void {
    this.#handles.close(number);
    if (!this.#created.has(number)) return;
    // If this fails, `close` tries again.
    attempt(() => {
      if (this.#findLock() === "a copy") return;
      this.#host.fs.removeNow(this.#pathOf(number));
      this.#created.delete(number);
    });
  }

  damage(file: JournalFile, offset: number, problem: string): CorruptionError {
    const message = `${problem}. The scratch file is damaged`;
    return new CorruptionError(message, { file: this.#pathOf(file.number), offset });
  }

  /** Removes every file. Those of a folder that was moved are left to its next manager. */
  close(): void {
    for (const number of this.#created) this.remove({ number });
    const lock = this.#lock;
    if (lock === undefined) return;
    // Files that could not be removed keep their lock file, by which the next manager finds them.
    let isRemovable = false;
    attempt(() => isRemovable = this.#created.size === 0 && this.#findLock() === "ours");
    lock.close();
    this.#lock = undefined;
    if (isRemovable) attempt(() => this.#host.fs.removeNow(this.#lockPath(this.#owner)));
  }

  /** What the lock file's path leads to now. */
  #findLock(): "ours" | "a copy" | "nothing" {
    const found = this.#host.fs.stat(this.#lockPath(this.#owner));
    if (found === undefined) return "nothing";
    return found.id === this.#lockId ? "ours" : "a copy";
  }

  /** An open handle follows its file wherever the folder goes. A path has to be checked first. */
  #pathToOpen(number: number): string {
    if (this.#findLock() === "ours") return this.#pathOf(number);
    throw new Error("the scratch folder or its lock file was moved, replaced or removed");
  }

  #pathOf(number: number): string {
    return join(this.#folder, `${PREFIX}${this.#owner}-${number}`);
  }

  #lockPath(owner: string): string {
    return join(this.#folder, `${PREFIX}${owner}.lock`);
  }

  /** Tries to lock a new random name. */
  #claim(): void {
    const { fs } = this.#host;
    const half = () => this.#host.random().toString(16).padStart(8, "0");
    this.#owner = half() + half();
    const lock = fs.open(this.#lockPath(this.#owner), "private");
    try {
      // Another process may purge the file between its creation and our lock.
      this.#lockId = lock.tryLock() ? fs.stat(this.#lockPath(this.#owner))?.id : undefined;
      if (this.#lockId !== undefined) this.#lock = lock;
    } finally {
      if (this.#lock === undefined) lock.close();
    }
  }

  /** Removes the files of every owner whose lock is free. */
  #purge(): void {
    const { fs } = this.#host;
    for (const name of fs.list(this.#folder)) {
      const parsed = parseScratchName(name);
      if (!parsed?.isLock) continue;
      const { owner } = parsed;
      // The files may be another user's, or another process may be purging them too.
      attempt(() => {
        const lock = fs.open(this.#lockPath(owner), "write");
        try {
          if (!lock.tryLock()) return;
          for (const other of fs.list(this.#folder)) {
            const isOwnersFile = other !== name && parseScratchName(other)?.owner === owner;
            if (isOwnersFile) fs.removeNow(join(this.#folder, other));
          }
          fs.removeNow(this.#lockPath(owner));
        } finally {
          lock.close();
        }
      });
    }
  }
}
