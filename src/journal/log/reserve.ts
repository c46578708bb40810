// Deletes are appended and the collector copies before it frees, so the way out of a full disk takes
// room. The reserve is a file that holds some back. It is given up when the disk fills, and from
// then on only deletes and the collector may write, until it can be made whole again.

import { attempt, type FileHandle, writeFully } from "../../internal/machine.ts";
import { clamp, isDiskFull, JournalFullError, KiB, MiB } from "../../internal/mod.ts";
import type { Volume } from "../files/volume.ts";
import { RESERVE_NAME } from "./file_names.ts";
import type { LogFolder } from "./log_folder.ts";

/** A store smaller than this has too little to give back. */
const MIN_STORE_BYTES = 32 * KiB;
/** A store smaller than this keeps none while it is closed, where it would be much of the folder. */
const MIN_CLOSED_STORE_BYTES = 128 * KiB;
/** Any less would hardly do for the margin, a few deletes and a file's live records. */
const MIN_RESERVE_BYTES = 40 * KiB;
/** The reserve is a third of a small store, and a sixteenth of a large one, up to a limit. */
const SMALL_RESERVE_BYTES = 256 * KiB;
const STORE_SHARE = 1 / 16;
const MAX_RESERVE_BYTES = 32 * MiB;
/** It is resized when the store has changed by this share. */
const STEP_SHARE = 1 / 8;
/** A store that lacks its reserve gains this much for as much journal, so a short run stays short. */
const CATCH_UP_BYTES = 256 * KiB;
/** How often a shared writer looks whether another has given the reserve up. */
const LOOK_EVERY_BYTES = 16 * KiB;
/** Left free for a manifest, and for the last block of each file that is written. */
const MARGIN_BYTES = 12 * KiB;
/** On a full disk, trying to restore the reserve takes at most this share of the time. */
const RETRY_SHARE = 1 / 10;

let filler: Uint8Array | undefined;

/** Not zeros, for which a file system that compresses would keep no room. */
function fillerBytes(): Uint8Array {
  return filler ??= crypto.getRandomValues(new Uint8Array(64 * KiB));
}

/** The size of the reserve that a folder has. */
export function reserveBytesIn(folder: LogFolder): number {
  let sizeBytes = 0;
  attempt(() => sizeBytes = folder.host.fs.stat(folder.pathOf(RESERVE_NAME))?.sizeBytes ?? 0);
  return sizeBytes;
}

/** The room that a durable store holds back on its disk. */
export class Reserve {
  /** What the file takes. */
  sizeBytes = 0;
  /** The volume's `appendedBytes` after the newest set. */
  lastSetEnd = 0;
  /** Whether the reserve has been given up to a full disk. */
  isDiskFull = false;

  readonly #folder: LogFolder;
  readonly #volume: Volume;
  /** The reserve has the right size while the journal's is between these two. */
  #lowBytes = Infinity;
  #highBytes = 0;
  /** The volume's `appendedBytes` when it was last resized, and last looked at. */
  #resizedAt = 0;
  #lookedAt = 0;
  /** On a full disk: how large the journal can become, and how large it was at the last try. */
  #limitBytes = 0;
  #triedBytes = 0;
  #freedBytes = 0;
  #retryAt = 0;

  constructor(folder: LogFolder, volume: Volume) {
    this.#folder = folder;
    this.#volume = volume;
    folder.onDiskFull = () => this.#giveWay();
  }

  /** How much more the disk takes, as far as is known. */
  get roomBytes(): number {
    return this.isDiskFull ? this.#limitBytes - this.#volume.fileBytes - MARGIN_BYTES : Infinity;
  }

  /** Whether so much of what the reserve freed is used that the collector has to win it back. */
  get isRunningOut(): boolean {
    return this.roomBytes < this.#freedBytes * 7 / 8;
  }

  /** Resizes the reserve, if the journal has grown or shrunk enough. This may find the disk full. */
  keepUp(): void {
    if (this.isDiskFull) return;
    const { fileBytes, appendedBytes } = this.#volume;
    if (fileBytes < this.#lowBytes || fileBytes > this.#highBytes) this.#resize();
    else if (this.#folder.isShared && appendedBytes > this.#lookedAt + LOOK_EVERY_BYTES) {
      this.#lookedAt = appendedBytes;
      if (reserveBytesIn(this.#folder) < this.sizeBytes) this.#resize();
    }
  }

  /** On a full disk, throws unless the reserve can be made whole again. */
  restore(): void {
    const { host } = this.#folder;
    const started = host.monotonic();
    if (started >= this.#retryAt || this.#volume.fileBytes < this.#triedBytes) {
      this.#folder.removeNow();
      this.#resize();
      this.#retryAt = started + (host.monotonic() - started) / RETRY_SHARE;
    }
    if (this.isDiskFull) throw this.fullError();
  }

  fullError(): JournalFullError {
    return new JournalFullError(
      `Cannot write to store ${JSON.stringify(this.#folder.path)}: the disk is full. ` +
        "Make room on it, or delete keys and compact the store",
    );
  }

  close(): void {
    if (this.sizeBytes > 0 && this.#volume.fileBytes < MIN_CLOSED_STORE_BYTES) this.remove();
  }

  /** Removes the file, when the store's own limit leaves no room for it. */
  remove(): void {
    this.sizeBytes = 0;
    attempt(() => this.#folder.removeFile(RESERVE_NAME));
  }

  /**
   * Empties the file because the disk is full, and returns how much room that has made. The empty
   * file tells any other writer, now or later, that the whole reserve is owed before the next set.
   */
  release(): number {
    let freedBytes = 0;
    if (this.#wantedBytes() > 0 || this.sizeBytes > 0) {
      attempt(() =>
        this.#withFile((file) => {
          const { sizeBytes } = this;
          file.truncate(0);
          freedBytes = sizeBytes;
        })
      );
    }
    const { fileBytes, backlogBytes } = this.#volume;
    this.isDiskFull = true;
    this.#triedBytes = fileBytes;
    this.#freedBytes = freedBytes;
    this.#limitBytes = fileBytes - backlogBytes + freedBytes;
    return freedBytes;
  }

  /** Makes room for a write that failed, unless its sets would use up the way out. */
  #giveWay(): boolean {
    const { appendedBytes, backlogBytes } = this.#volume;
    const waitingSetBytes = this.lastSetEnd - (appendedBytes - backlogBytes);
    this.#folder.removeNow();
    // If the write is not to be tried again, the room is left for the next open.
    return this.sizeBytes === 0 || waitingSetBytes <= this.release() / 4;
  }

  #wantedBytes(): number {
    const { fileBytes, budget } = this.#volume;
    if (fileBytes < MIN_STORE_BYTES) return 0;
    const wanted = Math.max(
      fileBytes * STORE_SHARE,
      clamp(fileBytes / 3, MIN_RESERVE_BYTES, SMALL_RESERVE_BYTES),
    );
    // It counts against the store's own limits, and gives way as the journal nears them.
    const allowed = Math.min((budget.bytes.write - fileBytes) / 4, budget.maxFileBytes * 3 / 4);
    return Math.floor(Math.max(Math.min(wanted, allowed, MAX_RESERVE_BYTES), 0));
  }

  #resize(): void {
    const { fileBytes, appendedBytes } = this.#volume;
    const wantedBytes = this.#wantedBytes();
    const stepBytes = Math.max(fileBytes * STEP_SHARE, MIN_STORE_BYTES / 2);
    [this.#lowBytes, this.#highBytes] = [fileBytes - stepBytes, fileBytes + stepBytes];
    this.isDiskFull = false;
    if (wantedBytes === 0) return void (this.sizeBytes > 0 && this.remove());
    try {
      // This comes before the journal's own check, and a restored folder must stay as it is.
      this.#folder.guard.checkBeforeWriting(this.#volume.newestNumber);
      const isOwed = this.#folder.host.fs.stat(this.#folder.pathOf(RESERVE_NAME))?.sizeBytes === 0;
      const mostBytes = isOwed
        ? Infinity
        : Math.max(appendedBytes - this.#resizedAt, CATCH_UP_BYTES);
      this.#resizedAt = appendedBytes;
      this.#withFile((file) => this.#fill(file, Math.min(wantedBytes, this.sizeBytes + mostBytes)));
      if (this.sizeBytes < wantedBytes) this.#highBytes = fileBytes + CATCH_UP_BYTES;
    } catch (error) {
      // Any other failure costs only the way out, and the journal will report its own.
      if (isDiskFull(error)) this.release();
    }
  }

  #fill(file: FileHandle, wantedBytes: number): void {
    if (this.sizeBytes > 1.25 * wantedBytes) return file.truncate(wantedBytes);
    for (let offset = this.sizeBytes; offset < wantedBytes;) {
      const piece = fillerBytes().subarray(0, wantedBytes - offset);
      writeFully(file, piece, offset);
      offset += piece.length;
    }
  }

  /** Opens the file for `change`, and takes its size before and after. */
  #withFile(change: (file: FileHandle) => void): void {
    const file = this.#folder.open(RESERVE_NAME, "ensure");
    try {
      this.sizeBytes = file.size();
      change(file);
    } finally {
      attempt(() => this.sizeBytes = file.size());
      file.close();
    }
  }
}
