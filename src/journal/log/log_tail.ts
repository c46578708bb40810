// Follows a journal that other processes write, without a lock and without changing a byte.
//
// A commit that is whole in the file stays, whoever is killed. One that is not may be cut and
// written over. So a commit is taken only once its last frame has been seen.

import { attempt, type FileHandle } from "../../internal/machine.ts";
import { storeDamage } from "../../internal/mod.ts";
import type { JournalFile } from "../files/journal_file.ts";
import type { Volume } from "../files/volume.ts";
import { MAX_FILES } from "../ticket.ts";
import { journalName, MANIFEST_NAME } from "./file_names.ts";
import { findLog, type FoundLog, type LogFile, openLogFile } from "./find_log.ts";
import { FolderChangedError } from "./folder_guard.ts";
import { CLOSED, FILE_HEADER_BYTES, FRAME_HEADER_BYTES, ROTATED, UNFINISHED } from "./format.ts";
import { type Frame, FrameReader } from "./frame_reader.ts";
import type { LogFolder } from "./log_folder.ts";
import type { Manifest } from "./manifest.ts";
import { CAN_MARK_FILES } from "./removals.ts";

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
  /** True if catching up was cut short by an error. Until it is done, the index is not to be read. */
  isMidway = false;
  /** The last files that other processes have collected. A writer sees to it that they go. */
  readonly collectedNumbers: number[] = [];

  readonly #folder: LogFolder;
  readonly #volume: Volume;
  readonly #consumer: TailConsumer;
  /** Holds the number of the next commit. In a shared store, the log's writer advances it too. */
  readonly #position: { commit: number };
  #reading: { file: JournalFile; reader: FrameReader } | undefined;
  #synced: { readonly number: number; lengthBytes: number };
  /** The file that this process has locked, to tell the collectors where its watchers are. */
  #marked: { readonly number: number; readonly handle: FileHandle } | undefined;

  constructor(
    parts: { folder: LogFolder; volume: Volume; found: FoundLog; position: { commit: number } },
    consumer: TailConsumer,
  ) {
    this.#folder = parts.folder;
    this.#volume = parts.volume;
    this.#position = parts.position;
    this.#consumer = consumer;
    this.listedNumber = parts.found.manifest.files.at(-1)!.number;
    this.#synced = { number: this.listedNumber, lengthBytes: parts.found.syncedBytes };
    this.#forgetLaterFiles(parts.found);
  }

  /** How much of the active file some process has synced. */
  get syncedBytes(): number {
    return this.#synced.number === this.#volume.newestNumber ? this.#synced.lengthBytes : 0;
  }

  noteSynced(lengthBytes: number): void {
    if (lengthBytes <= this.syncedBytes) return;
    this.#synced = { number: this.#volume.newestNumber, lengthBytes };
  }

  /** Takes every whole commit. Tells whether the active file ends cleanly after them. */
  catchUp(): boolean {
    if (!this.isMidway) {
      this.isMidway = true;
      try {
        const ending = this.#followActiveFile();
        this.isMidway = false;
        if (ending !== "rotated") return ending === "blank";
      } catch (error) {
        // A process that is short of handles may have closed the file before it was collected.
        if (!this.#isActiveFileGone()) throw error;
      }
    }
    this.reload();
    return false;
  }

  /** Asks the collectors to leave the files after the active one for a moment. See removals.ts. */
  mark(): void {
    const number = this.#volume.newestNumber;
    if (this.#marked?.number === number || !CAN_MARK_FILES) return;
    attempt(() => {
      let unused: FileHandle | undefined = this.#folder.open(journalName(number), "read");
      try {
        if (!unused.tryLock(true)) return;
        [unused, this.#marked] = [this.#marked?.handle, { number, handle: unused }];
      } finally {
        unused?.close();
      }
    });
  }

  unmark(): void {
    attempt(() => this.#marked?.handle.close());
    this.#marked = undefined;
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
    const { commit } = this.#position;
    const end = this.isMidway
      ? undefined
      : { offset: volume.active!.lengthBytes, commit, syncedBytes: this.syncedBytes };
    this.isMidway = true;
    folder.guard.checkFolder();
    const log = findLog(folder, { number: volume.newestNumber, end });
    if (log === undefined || log.nextCommit < commit) {
      throw new FolderChangedError("its files were replaced or removed");
    }
    try {
      for (const listed of log.files) {
        while (volume.newestNumber < listed.number) this.#goOnTo(this.#nextFile(log, listed), log);
      }
    } finally {
      this.#forgetLaterFiles(log);
    }
    const { lengthBytes } = log.files.at(-1)!;
    this.#reader().refresh();
    while (volume.active!.lengthBytes < lengthBytes) this.#take(this.#expectFrame());
    this.#retireUnlisted(log.manifest);
    this.isMidway = false;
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

  #isActiveFileGone(): boolean {
    let isGone = false;
    attempt(() => isGone = !this.#folder.list().includes(journalName(this.#volume.newestNumber)));
    return isGone;
  }

  /** The file after the active one if it has been collected but is still there, or else `listed`. */
  #nextFile({ strayNumbers, manifest }: FoundLog, listed: LogFile): LogFile {
    const number = this.#volume.newestNumber + 1;
    if (!strayNumbers.includes(number)) return listed;
    const file = openLogFile(this.#folder, number);
    if (typeof file !== "string" && file.storeId === manifest.storeId) return file;
    this.#folder.closeHandle(number);
    return listed;
  }

  /** Takes the rest of the active file, and makes a later one active. */
  #goOnTo({ number, salt, firstCommit }: LogFile, log: FoundLog): void {
    const volume = this.#volume;
    if (volume.files.size >= MAX_FILES) {
      // The keys in collected files go now, and come back as their moves are read.
      this.#consumer.missCommits();
      this.#retireUnlisted(log.manifest);
      volume.checkFreeSlot();
    }
    const isListed = log.files.some((file) => file.number === volume.newestNumber);
    // A file that has been collected can still be read through its handle, if that was kept open.
    if (isListed) this.#takeToSeal();
    else if (!attempt(() => this.#takeToSeal())) this.#consumer.missCommits();
    if (number !== volume.newestNumber + 1) this.#consumer.missCommits();
    volume.endFile();
    // Nothing is waiting, so this only lets go of the file's last block.
    volume.writeBehind(0);
    volume.activate(volume.adopt({ number, salt, lengthBytes: FILE_HEADER_BYTES }), 0);
    this.#position.commit = firstCommit;
  }

  #takeToSeal(): void {
    this.#reader().refresh();
    for (let flags = 0; !(flags & ROTATED);) {
      const frame = this.#expectFrame();
      flags = frame.header.flags;
      this.#take(frame);
    }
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
    this.noteSynced(syncedBytes);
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
      file.number < newest && !listed.has(file.number) && !file.isGarbage &&
      file !== this.#volume.active
    );
    for (const { number } of gone) {
      this.#folder.leaveToOthers(number);
      if (this.collectedNumbers.push(number) > MAX_FILES) this.collectedNumbers.shift();
    }
    if (gone.length > 0) this.#consumer.retire(gone);
  }

  /** A file after the last whole commit may be removed, and another made under its name. */
  #forgetLaterFiles({ files, laterNumbers }: FoundLog): void {
    const { newestNumber } = this.#volume;
    // Those that an error kept from being taken may be collected before the next try.
    for (const number of [...files.map((file) => file.number), ...laterNumbers]) {
      if (number > newestNumber) this.#folder.closeHandle(number);
    }
  }
}
