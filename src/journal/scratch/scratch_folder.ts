// A manager's files are `tessera-scratch-OWNER-NUMBER`. It holds a lock on
// `tessera-scratch-OWNER.lock` while it lives, so a lock that can be taken marks a dead owner.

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
const LOCK_NAME = /^tessera-scratch-([0-9a-f]{16})\.lock$/;
const FILE_NAME = /^tessera-scratch-([0-9a-f]{16})-\d+$/;

/** Private files that last as long as their manager. */
export class ScratchFolder implements Medium {
  readonly #host: Host;
  readonly #folder: string;
  readonly #handles: OpenFiles;
  readonly #overlay = new Overlay();
  readonly #created = new Set<number>();
  #owner = "";
  #lock: FileHandle | undefined;

  constructor(host: Host, folder: string) {
    this.#host = host;
    this.#folder = folder;
    this.#handles = new OpenFiles(host.fs, (number) => this.#pathOf(number), MAX_OPEN_FILES);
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
    if (this.#created.delete(number)) attempt(() => this.#host.fs.removeNow(this.#pathOf(number)));
  }

  damage(file: JournalFile, offset: number, problem: string): CorruptionError {
    const message = `${problem}. The file is damaged, or the ticket was released`;
    return new CorruptionError(message, { file: this.#pathOf(file.number), offset });
  }

  /** Removes every file. */
  close(): void {
    for (const number of this.#created) this.remove({ number });
    if (this.#lock === undefined) return;
    this.#lock.close();
    this.#lock = undefined;
    attempt(() => this.#host.fs.removeNow(this.#lockPath(this.#owner)));
  }

  #pathOf(number: number): string {
    return join(this.#folder, `${PREFIX}${this.#owner}-${number}`);
  }

  #lockPath(owner: string): string {
    return join(this.#folder, `${PREFIX}${owner}.lock`);
  }

  #claim(): void {
    const { fs } = this.#host;
    const half = () => this.#host.random().toString(16).padStart(8, "0");
    this.#owner = half() + half();
    const lock = fs.open(this.#lockPath(this.#owner), "private");
    try {
      // Another process may purge the file between its creation and our lock.
      if (lock.tryLock() && fs.list(this.#folder).includes(`${PREFIX}${this.#owner}.lock`)) {
        this.#lock = lock;
      }
    } finally {
      if (this.#lock === undefined) lock.close();
    }
  }

  #purge(): void {
    const { fs } = this.#host;
    for (const name of fs.list(this.#folder)) {
      const owner = LOCK_NAME.exec(name)?.[1];
      if (owner === undefined) continue;
      // The files may be another user's, or another process may be purging them too.
      attempt(() => {
        const lock = fs.open(this.#lockPath(owner), "write");
        try {
          if (!lock.tryLock()) return;
          for (const other of fs.list(this.#folder)) {
            if (FILE_NAME.exec(other)?.[1] === owner) fs.removeNow(join(this.#folder, other));
          }
          fs.removeNow(this.#lockPath(owner));
        } finally {
          lock.close();
        }
      });
    }
  }
}
