// Follows a journal that other processes write, without a lock and without changing a byte.
//
// A commit that is whole in the file stays, whoever is killed. One that is not may be cut and
// written over. So a commit is taken only once its last frame has been seen.

import { attempt } from "../../internal/machine.ts";
import { storeDamage } from "../../internal/mod.ts";
import type { JournalFile } from "../files/journal_file.ts";
import type { Volume } from "../files/volume.ts";
import { MAX_FILES } from "../ticket.ts";
import { MANIFEST_NAME } from "./file_names.ts";
import { findLog, type FoundLog, type LogFile } from "./find_log.ts";
import { FolderChangedError } from "./folder_guard.ts";
import { CLOSED, FILE_HEADER_BYTES, FRAME_HEADER_BYTES, ROTATED, UNFINISHED } from "./format.ts";
import { type Frame, FrameReader } from "./frame_reader.ts";
import type { LogFolder } from "./log_folder.ts";
import type { Manifest } from "./manifest.ts";

/** Enough for a few small commits, and as quick to read as one header. */
const FIRST_READ_BYTES = 1024;

/** Whoever keeps an index in step with the journal. */
export interface TailConsumer {
  /** A frame of records has been appended to `file`. */
  applyFrame(file: JournalFile, frame: Frame): void;
  endCommit(): void;
  /** Commits were collected before they could be read. What they left comes in later frames. */
  missCommits(): void;
  /** These files are no longer part of the store. */
  retire(files: readonly JournalFile[]): void;
}

/** Where a journal ends: in nothing or zeros, in part of a commit, or in a seal that leads on. */
type Ending = "blank" | "torn" | "rotated";

/** Keeps a volume level with its folder. The volume's active file is the last one that is known. */
export class LogTail {
  /** The newest file in the last manifest that was read. */
  listedNumber: number;
  /** How much of the active file some process has synced. */
  syncedBytes: number;

  readonly #folder: LogFolder;
  readonly #volume: Volume;
  readonly #consumer: TailConsumer;
  /** Holds the number of the next commit. In a shared store, the log's writer advances it too. */
  readonly #position: { commit: number };
  #reading: { file: JournalFile; reader: FrameReader } | undefined;

  constructor(
    parts: { folder: LogFolder; volume: Volume; found: FoundLog; position: { commit: number } },
    consumer: TailConsumer,
  ) {
    this.#folder = parts.folder;
    this.#volume = parts.volume;
    this.#position = parts.position;
    this.#consumer = consumer;
    this.listedNumber = parts.found.manifest.files.at(-1)!.number;
    this.syncedBytes = 0;
    this.#forgetLaterFiles(parts.found);
  }

  /** Takes every whole commit. Tells whether the journal ends cleanly after them. */
  catchUp(): boolean {
    const ending = this.#followActiveFile();
    if (ending === "rotated") this.reload();
    return ending === "blank";
  }

  /** Catches up with the manifest too. That alone shows which files have been collected. */
  review(): void {
    const manifest = this.#readManifest();
    this.catchUp();
    const isBehind = manifest.nextCommit > this.#position.commit ||
      manifest.files.at(-1)!.number > this.#volume.newestNumber;
    if (isBehind) this.reload();
    else this.#retireUnlisted(manifest);
  }

  /** Lets go of collected files. Only for a writer that has the turn, and so has caught up. */
  retireCollected(): void {
    this.#retireUnlisted(this.#readManifest());
  }

  /** Catches up from any distance, by finding the journal as an open does. */
  reload(): FoundLog {
    const [folder, volume] = [this.#folder, this.#volume];
    folder.guard.checkFolder();
    const log = findLog(folder);
    if (log === undefined || log.nextCommit < this.#position.commit) {
      throw new FolderChangedError("its files were replaced or removed");
    }
    const sources = log.files.filter(({ number }) => number >= volume.newestNumber);
    // A file that has been collected can still be read through its handle.
    const isSealed = sources[0].number === volume.newestNumber || this.#takeToSeal();
    if (!isSealed || volume.files.size + sources.length > MAX_FILES) this.#skipAhead(log);
    for (const source of sources) {
      if (source.number > volume.newestNumber) this.#startFile(source);
      this.#reader().refresh();
      while (volume.active!.lengthBytes < source.lengthBytes) this.#take(this.#expectFrame());
    }
    this.#retireUnlisted(log.manifest);
    this.#forgetLaterFiles(log);
    folder.leaveSpareHandles();
    return log;
  }

  #followActiveFile(): Ending {
    const file = this.#volume.active!;
    const reader = this.#reader();
    reader.refresh();
    while (true) {
      const { commit } = this.#position;
      let frame = reader.frameAt(file.lengthBytes);
      if (frame?.header.commit !== commit) {
        return reader.isBlankAt(file.lengthBytes) ? "blank" : "torn";
      }
      if (frame.header.flags & UNFINISHED) {
        while (frame.header.flags & UNFINISHED) {
          frame = reader.frameAt(frame.end);
          if (frame?.header.commit !== commit || frame.header.flags & CLOSED) return "torn";
        }
        if (frame.header.flags & ROTATED) return "rotated";
        // The frames that were read first may have been those of a commit that was then cut.
        reader.refresh();
        while (this.#position.commit === commit) this.#take(this.#expectFrame());
      } else if (frame.header.flags & ROTATED) return "rotated";
      else this.#take(frame);
    }
  }

  /** Takes the rest of the active file, which is known to be sealed. False if it cannot be read. */
  #takeToSeal(): boolean {
    this.#reader().refresh();
    while (true) {
      let frame: Frame | undefined;
      attempt(() => frame = this.#expectFrame());
      if (frame === undefined) return false;
      const { flags } = frame.header;
      this.#take(frame);
      if (flags & ROTATED) return true;
    }
  }

  /** Gives up on the commits in collected files, and frees the slots of those files. */
  #skipAhead(log: FoundLog): void {
    this.#consumer.missCommits();
    const isKept = log.files.some(({ number }) => number === this.#volume.newestNumber);
    if (!isKept) this.#endFile();
    this.#retireUnlisted(log.manifest);
  }

  #startFile({ number, salt, firstCommit }: LogFile): void {
    const volume = this.#volume;
    if (number !== volume.newestNumber + 1) this.#consumer.missCommits();
    volume.checkFreeSlot();
    this.#endFile();
    volume.activate(volume.adopt({ number, salt, lengthBytes: FILE_HEADER_BYTES }), 0);
    this.#position.commit = firstCommit;
    this.syncedBytes = 0;
  }

  #endFile(): void {
    this.#volume.endFile();
    // Nothing is waiting, so this only lets go of the file's last block.
    this.#volume.writeBehind(0);
  }

  #expectFrame(): Frame {
    const file = this.#volume.active!;
    const frame = this.#reader().frameAt(file.lengthBytes);
    if (frame?.header.commit === this.#position.commit) return frame;
    this.#folder.guard.checkFolder();
    throw this.#folder.damage(file, file.lengthBytes, "the commit does not match its checksum");
  }

  #take(frame: Frame): void {
    const file = this.#volume.active!;
    const { body, header: { flags, syncedBytes } } = frame;
    const bytes = body.bytes.subarray(body.start - FRAME_HEADER_BYTES, body.end);
    this.#volume.appendWritten(bytes);
    this.#folder.guard.noteEnd(file.number, frame.end, bytes);
    this.syncedBytes = Math.max(this.syncedBytes, syncedBytes);
    if (flags & (ROTATED | CLOSED)) return;
    this.#consumer.applyFrame(file, frame);
    if (flags & UNFINISHED) return;
    this.#position.commit++;
    this.#consumer.endCommit();
  }

  #reader(): FrameReader {
    const file = this.#volume.active!;
    if (this.#reading?.file !== file) {
      const { number, salt } = file;
      const path = this.#folder.journalPath(number);
      const read = (target: Uint8Array, offset: number) => this.#folder.read(file, target, offset);
      const source = { path, number, salt, lengthBytes: Infinity, read };
      this.#reading = { file, reader: new FrameReader(source, FIRST_READ_BYTES) };
    }
    return this.#reading.reader;
  }

  #readManifest(): Manifest {
    const folder = this.#folder;
    folder.guard.checkFolder();
    const manifest = folder.readManifest();
    if (manifest !== undefined) return manifest;
    throw storeDamage(folder.pathOf(MANIFEST_NAME), 0, "the manifest is missing");
  }

  #retireUnlisted({ files }: Manifest): void {
    const listed = new Set(files.map(({ number }) => number));
    const newest = this.listedNumber = files.at(-1)!.number;
    const gone = [...this.#volume.files].filter((file) =>
      file.number < newest && !listed.has(file.number) && !file.isGarbage
    );
    for (const { number } of gone) this.#folder.leaveToOthers(number);
    if (gone.length > 0) this.#consumer.retire(gone);
  }

  /** A file after the last whole commit may be removed, and another made under its name. */
  #forgetLaterFiles({ laterNumbers }: FoundLog): void {
    for (const number of laterNumbers) this.#folder.closeHandle(number);
  }
}
