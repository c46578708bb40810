// A disk that keeps only what POSIX promises. Each file and folder has the state that programs see,
// the state that is on the medium, and the changes in between, of which a power cut keeps any part.

import { sep } from "node:path";

const errors = new Map();

/** There is one for each code, since making an error takes longer than a call. */
export function systemError(code) {
  if (!errors.has(code)) errors.set(code, Object.assign(new Error(`simulated ${code}`), { code }));
  return errors.get(code);
}

// Every path is resolved already, and those of node:path would be a tenth of the simulation's time.
export const dirname = (path) => path.slice(0, path.lastIndexOf(sep));
const basename = (path) => path.slice(path.lastIndexOf(sep) + 1);

/** Bytes that can grow. Whatever lies past `length` is zero. */
class Content {
  #bytes = new Uint8Array(0);
  length = 0;

  get view() {
    return this.#bytes.subarray(0, this.length);
  }

  /** Returns how many bytes it has copied. */
  copyTo(target, offset, maxCount) {
    const count = Math.max(Math.min(maxCount, this.length - offset), 0);
    target.set(this.#bytes.subarray(offset, offset + count));
    return count;
  }

  resize(length) {
    if (length > this.#bytes.length) {
      const larger = new Uint8Array(Math.max(2 * length, 1024));
      larger.set(this.view);
      this.#bytes = larger;
    }
    if (length < this.length) this.#bytes.fill(0, length, this.length);
    this.length = length;
  }

  /** A change is `{ length }` or `{ bytes, offset }`. */
  apply({ length, bytes, offset }) {
    this.resize(length ?? Math.max(this.length, offset + bytes.length));
    if (bytes !== undefined) this.#bytes.set(bytes, offset);
  }
}

/** A folder's names. A change is `{ file, from, to }`, and lacks one name unless it is a rename. */
class Entries extends Map {
  apply({ file, from, to }) {
    if (this.get(from) === file) this.delete(from);
    if (to !== undefined) this.set(to, file);
  }
}

let nodeCount = 0;

class Cached {
  id = `${++nodeCount}`;
  locks = [];
  /** Far from the clock's time, and another after each change. */
  modifiedMs = 0;
  pending = [];
  changeCount = 0;
  /** As in Linux, each open handle hears of a failed sync once. */
  failureCount = 0;

  constructor(State) {
    this.seen = new State();
    this.stored = new State();
  }

  change(change) {
    this.seen.apply(change);
    this.modifiedMs++;
    change.serial = ++this.changeCount;
    this.pending.push(change);
  }

  /** Stores the first `changeCount` changes: a sync says nothing of those made while it ran. */
  sync(changeCount) {
    while (this.pending[0]?.serial <= changeCount) this.stored.apply(this.pending.shift());
  }
}

class File extends Cached {
  constructor() {
    super(Content);
  }

  /** Linux marks the pages of a failed sync clean. They stay readable, and are never written. */
  failSync(random) {
    this.failureCount++;
    this.pending = this.pending.filter(({ bytes }) => bytes === undefined || random.below(3) === 0);
  }

  /** Whether a power cut would leave it as it is. */
  get isSafe() {
    return this.pending.length === 0 && this.failureCount === 0;
  }

  /** A file that a power cut treats like this one. */
  twin() {
    if (this.isSafe) return this;
    const twin = Object.assign(new File(), { pending: this.pending, failureCount: 1 });
    twin.stored.apply({ bytes: this.stored.view, offset: 0 });
    return twin;
  }

  cutPower(random) {
    if (this.isSafe) return;
    const keptPercent = random.pick([0, 50, 80, 95, 100]);
    const sectorBytes = random.pick([8, 64, 512, 4096]);
    const isKept = () => random.below(100) < keptPercent;
    for (const change of this.pending) {
      if (change.bytes !== undefined) this.#tear(change, sectorBytes, isKept, random);
      else if (random.below(2) === 0) this.stored.apply(change);
    }
    this.pending = [];
    this.seen = new Content();
    this.seen.apply({ bytes: this.stored.view, offset: 0 });
  }

  /** A sector that is not kept has its old bytes. One that had none has zeros or garbage. */
  #tear({ bytes, offset }, sectorBytes, isKept, random) {
    const { stored } = this;
    const end = offset + bytes.length;
    for (let start = offset, stop; start < end; start = stop) {
      stop = Math.min(end, start - start % sectorBytes + sectorBytes);
      if (isKept()) {
        stored.apply({ bytes: bytes.subarray(start - offset, stop - offset), offset: start });
      } else if (stop > stored.length && random.below(3) === 0) {
        const fresh = Math.max(start, stored.length);
        const filler = new Uint8Array(stop - fresh);
        if (random.below(2) === 0) filler.forEach((_, index) => filler[index] = random.next());
        stored.apply({ bytes: filler, offset: fresh });
      }
    }
  }
}

class Folder extends Cached {
  constructor() {
    super(Entries);
  }

  failSync() {
    this.failureCount++;
  }

  get isSafe() {
    return this.pending.length === 0 && this.seen.values().every((file) => file.isSafe);
  }

  /** With `isTwin`, the files are another folder's, and must stay as they are. */
  cutPower(random, isOrdered, isTwin = false) {
    const kept = isOrdered
      ? this.pending.slice(0, random.below(this.pending.length + 1))
      : this.pending.filter(() => random.below(2) === 0);
    for (const change of kept) this.stored.apply(change);
    this.pending = [];
    this.seen = new Entries(this.stored);
    if (isTwin) { for (const [name, file] of this.seen) this.seen.set(name, file.twin()); }
    for (const file of this.seen.values()) file.cutPower(random);
  }
}

export class Disk {
  folders = new Map();
  capacityBytes = Infinity;
  /** Without one, as on Windows, names reach the medium in order and with any file's sync. */
  hasFolderSync = true;

  get usedBytes() {
    const files = [...this.folders.values()].flatMap((folder) => [...folder.seen.values()]);
    return files.reduce((sum, file) => sum + file.seen.length, 0);
  }

  get freeBytes() {
    return this.capacityBytes === Infinity ? Infinity : this.capacityBytes - this.usedBytes;
  }

  makeFolder(path) {
    if (!this.folders.has(path)) this.folders.set(path, new Folder());
  }

  folder(path) {
    if (!this.folders.has(path)) throw systemError("ENOENT");
    return this.folders.get(path);
  }

  find(path) {
    return this.folders.get(dirname(path))?.seen.get(basename(path));
  }

  create(path) {
    const file = new File();
    this.folder(dirname(path)).change({ file, to: basename(path) });
    return file;
  }

  /** Renames within a folder, or without `to`, removes. */
  move(from, to = undefined) {
    const file = this.find(from);
    if (file === undefined) throw systemError("ENOENT");
    this.folder(dirname(from)).change({ file, from: basename(from), to: to && basename(to) });
  }

  cutPower(random) {
    for (const folder of this.folders.values()) folder.cutPower(random, !this.hasFolderSync);
  }

  /** A disk, to be read only, with the folder as a power cut could leave it now. */
  afterPowerCut(path, random) {
    const { stored, pending } = this.folder(path);
    const twin = Object.assign(new Folder(), { stored: new Entries(stored), pending });
    twin.cutPower(random, !this.hasFolderSync, true);
    return Object.assign(new Disk(), { folders: new Map([[path, twin]]) });
  }

  /** Every file's bytes by name. */
  contentsOf(path) {
    return new Map(
      [...this.folder(path).seen].map(([name, file]) => [name, file.seen.view.slice()]),
    );
  }

  /** Makes `path` a folder with just these files, all of them on the medium. */
  restore(path, contents) {
    const folder = new Folder();
    this.folders.set(path, folder);
    for (const [name, bytes] of contents) {
      const file = new File();
      file.change({ bytes, offset: 0 });
      file.sync(Infinity);
      folder.change({ file, to: name });
    }
    folder.sync(Infinity);
  }
}
