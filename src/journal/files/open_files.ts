import {
  attempt,
  type FileHandle,
  type FileSystem,
  type OpenMode,
} from "../../internal/machine.ts";
import { isOutOfHandles } from "../../internal/mod.ts";

/** How many journal files of one folder stay open. */
export const MAX_OPEN_FILES = 64;
/** How far that falls in a process that runs out of handles. */
const MIN_OPEN_FILES = 4;
/** So many more handles are no burden to any process. */
const FEW_FILES = 24;

interface OpenFile {
  readonly handle: FileHandle;
  lastUse: number;
  isHeld: boolean;
}

/** The sets that have files open, and can open them again. The process has one limit for all. */
const lenders = new WeakMap<FileSystem, Set<OpenFiles>>();

/** Runs an action that needs a handle, closing idle ones while the process has none left. */
export function withSpareHandle<T>(fs: FileSystem, action: () => T, lastResort?: OpenFiles): T {
  while (true) {
    try {
      return action();
    } catch (error) {
      if (!isOutOfHandles(error)) throw error;
      const candidates = [...lenders.get(fs) ?? [], lastResort];
      if (!candidates.some((files) => files?.giveWay())) throw error;
    }
  }
}

/** The handles of numbered files. Those used longest ago are closed to stay within a limit. */
export class OpenFiles {
  /** Called when a file has been opened. If it throws, the file is closed again. */
  onOpen: (number: number) => void = () => {};
  readonly #fs: FileSystem;
  readonly #pathOf: (number: number) => string;
  #limit: number;
  readonly #open = new Map<number, OpenFile>();
  #clock = 0;
  /** How many files were open when there was last room for as many again. */
  #countWithSpares = 0;

  /** Without a `limit`, files are closed only when this set itself can get no handle. */
  constructor(fs: FileSystem, pathOf: (number: number) => string, limit: number) {
    if (!lenders.has(fs)) lenders.set(fs, new Set());
    this.#fs = fs;
    this.#pathOf = pathOf;
    this.#limit = limit;
  }

  /** The file's handle, valid until any file is opened. `mode` counts only if it is not open. */
  handle(number: number, mode: OpenMode): FileHandle {
    let file = this.#open.get(number);
    if (file === undefined) {
      if (this.#open.size >= this.#limit) this.#closeColdest();
      file = { handle: this.openOther(this.#pathOf(number), mode), lastUse: 0, isHeld: false };
      this.#open.set(number, file);
      if (this.#limit !== Infinity) lenders.get(this.#fs)!.add(this);
      try {
        this.onOpen(number);
      } catch (error) {
        this.close(number);
        throw error;
      }
    }
    file.lastUse = ++this.#clock;
    return file.handle;
  }

  /** Keeps an open file's handle from being closed to make room, or allows that again. */
  hold(number: number, isHeld: boolean): void {
    const file = this.#open.get(number);
    if (file !== undefined) file.isHeld = isHeld;
  }

  /** Opens a handle that is the caller's to close, giving up ours if the process has none left. */
  openOther(path: string, mode: OpenMode): FileHandle {
    return this.withSpareHandle(() => this.#fs.open(path, mode));
  }

  /** Runs an action that needs a handle, giving up ours while the process has none left. */
  withSpareHandle<T>(action: () => T): T {
    return withSpareHandle(this.#fs, action, this);
  }

  close(number: number): void {
    const file = this.#open.get(number);
    this.#open.delete(number);
    if (this.#open.size === 0) lenders.get(this.#fs)!.delete(this);
    attempt(() => file?.handle.close());
  }

  closeAll(): void {
    for (const number of this.#open.keys()) this.close(number);
  }

  /**
   * For a set with no limit: closes files until the process could open as many again, and then keeps
   * to that count. The system does not tell how many are left, so this opens them to see.
   */
  leaveSpares(): void {
    const count = this.#open.size;
    if (this.#limit !== Infinity || count < this.#countWithSpares + FEW_FILES) {
      return;
    }
    const path = this.#pathOf([...this.#open.keys()].at(-1)!);
    const spares: FileHandle[] = [];
    attempt(() => {
      while (spares.length < this.#open.size) spares.push(this.openOther(path, "read"));
    });
    for (const spare of spares) attempt(() => spare.close());
    this.#countWithSpares = count;
    if (this.#open.size < count) this.#limit = Math.max(this.#open.size, MIN_OPEN_FILES);
  }

  /** Closes handles, and keeps fewer from now on, so that others get some. False if all are held. */
  giveWay(): boolean {
    if (!this.#closeColdest()) return false;
    if (this.#limit === Infinity) {
      // The shortage may pass, so the next `leaveSpares` decides.
      this.#countWithSpares = -Infinity;
      return true;
    }
    this.#limit = Math.max(this.#open.size >> 1, MIN_OPEN_FILES);
    while (this.#open.size > this.#limit && this.#closeColdest());
    return true;
  }

  #closeColdest(): boolean {
    let coldest: number | undefined;
    let coldestUse = Infinity;
    for (const [number, { lastUse, isHeld }] of this.#open) {
      if (!isHeld && lastUse < coldestUse) [coldest, coldestUse] = [number, lastUse];
    }
    if (coldest !== undefined) this.close(coldest);
    return coldest !== undefined;
  }
}
