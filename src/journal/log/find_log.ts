// Works out, without changing a byte, which bytes of a folder are whole commits.

import { isDeepStrictEqual } from "node:util";
import { readFully, unlessMissing } from "../../internal/machine.ts";
import { CorruptionError, storeDamage, TesseraError } from "../../internal/mod.ts";
import { checkVersion } from "./envelope.ts";
import { journalNumbers, MANIFEST_NAME } from "./file_names.ts";
import {
  CLOSED,
  decodeFileHeader,
  FILE_HEADER_BYTES,
  type FileHeader,
  ROTATED,
  UNFINISHED,
} from "./format.ts";
import { FrameReader, type FrameSource } from "./frame_reader.ts";
import type { LogFolder } from "./log_folder.ts";
import type { ListedFile, Manifest } from "./manifest.ts";

/** How often a reader starts over because the writer changed the set of files under it. */
const MAX_TRIES = 100;

/** A journal file with a sound header. */
export interface LogFile extends FrameSource, Readonly<FileHeader> {}

/** A store's journal as it was found. */
export interface FoundLog {
  /** As it is on the disk. */
  readonly manifest: Manifest;
  /** The listed files and any that follow them, each cut to its last whole commit. */
  readonly files: readonly LogFile[];
  readonly nextCommit: number;
  /** How much of the last listed file is known to have been synced. */
  readonly syncedBytes: number;
  /** Files after the last whole commit. */
  readonly laterNumbers: readonly number[];
  /** Files that were collected, and not removed yet. */
  readonly strayNumbers: readonly number[];
}

/** A place between two commits of a file. */
interface CommitEnd {
  readonly offset: number;
  /** The number of the commit that starts there. */
  readonly commit: number;
  /** How much of the file is known to have been synced. */
  readonly syncedBytes: number;
}

/** What a follower has read already: the files up to `number`, and that one up to `end`. */
export interface KnownPart {
  readonly number: number;
  readonly end?: CommitEnd;
}

/** The file with its whole length, or why it cannot be read. */
export function openLogFile(folder: LogFolder, number: number): LogFile | "missing" | "damaged" {
  const handle = unlessMissing(() => folder.handle(number));
  if (handle === undefined) return "missing";
  const path = folder.journalPath(number);
  const buffer = new Uint8Array(FILE_HEADER_BYTES);
  const header = decodeFileHeader(buffer.subarray(0, readFully(handle, buffer, 0)));
  if (header?.number !== number) return "damaged";
  const read = (target: Uint8Array, offset: number) => folder.read({ number }, target, offset);
  return { ...header, path, lengthBytes: handle.size(), read };
}

/** A file of the manifest, with its whole length. Throws unless it is what the manifest says. */
export function openListedFile(folder: LogFolder, storeId: number, listed: ListedFile): LogFile {
  const file = openLogFile(folder, listed.number);
  if (file === "missing") throw folder.damage(listed, 0, "the file is missing");
  if (file === "damaged") {
    const start = new Uint8Array(FILE_HEADER_BYTES);
    folder.read(listed, start, 0);
    checkVersion("TSRAJRNL", start, folder.journalPath(listed.number));
    throw folder.damage(listed, 0, "the file's header is damaged");
  }
  if (file.storeId !== storeId || file.salt !== listed.salt) {
    throw folder.damage(listed, 0, "the file belongs to another store");
  }
  if (file.lengthBytes < listed.lengthBytes) {
    const problem = `the file ends here, but ${listed.lengthBytes} bytes were synced`;
    throw folder.damage(listed, file.lengthBytes, problem);
  }
  return file;
}

/** The journal in `folder`, or `undefined` if no store was ever completed there. */
export function findLog(folder: LogFolder, known: KnownPart = { number: 0 }): FoundLog | undefined {
  let manifest = folder.readManifest();
  const isLive = folder.isReadOnly || folder.isShared;
  function hasWriterMovedOn(): boolean {
    if (!isLive) return false;
    const earlier = manifest;
    manifest = folder.readManifest();
    return !isDeepStrictEqual(manifest, earlier);
  }
  let suspicion: string | undefined;
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    let numbers: number[] = [];
    try {
      // Listed before any length is taken: once a file exists, the one before it is complete.
      numbers = journalNumbers(folder.list());
      if (manifest === undefined) return checkEmpty(folder, numbers);
      const log = findFiles(folder, manifest, numbers, known);
      // What looks like a tear may be a file that the writer has listed and collected meanwhile.
      if (log.laterNumbers.length === 0 || !hasWriterMovedOn()) return log;
    } catch (error) {
      if (!(error instanceof CorruptionError) || !isLive) throw error;
      // A tail that is cut and written over while it is read looks damaged too, but only once.
      if (!hasWriterMovedOn() && error.message === suspicion) throw error;
      suspicion = error.message;
    }
    // These may have been removed since, and others made under their names.
    for (const number of numbers) if (number > known.number) folder.closeHandle(number);
  }
  throw new TesseraError(
    `Cannot read store ${JSON.stringify(folder.path)}: its writer replaces files faster than ` +
      "they can be opened. Try again",
  );
}

/** A crash while a store is created leaves at most a first file with no commit in it. */
function checkEmpty(folder: LogFolder, numbers: readonly number[]): undefined {
  for (const number of numbers) {
    const sizeBytes = number === 1 ? unlessMissing(() => folder.handle(1).size()) ?? 0 : Infinity;
    folder.closeHandle(number);
    if (sizeBytes <= FILE_HEADER_BYTES) continue;
    throw storeDamage(folder.pathOf(MANIFEST_NAME), 0, "the manifest is missing");
  }
}

function findFiles(
  folder: LogFolder,
  manifest: Manifest,
  numbers: readonly number[],
  known: KnownPart,
): FoundLog {
  const lastListed = manifest.files.at(-1)!;
  // Newest first, so that if a writer replaces them meanwhile, no old one leads on to a new one.
  const unlisted = numbers
    .filter((number) => number > lastListed.number)
    .reverse()
    .map((number) => openLogFile(folder, number))
    .filter((file): file is LogFile =>
      typeof file !== "string" && file.storeId === manifest.storeId
    )
    .reverse();
  const opened = manifest.files.map((listed) => openListedFile(folder, manifest.storeId, listed));
  const { lengthBytes } = lastListed;
  const { end } = known;
  const isKnown = known.number === lastListed.number && end !== undefined &&
    end.offset > lengthBytes && end.offset <= opened.at(-1)!.lengthBytes;
  const start = isKnown
    ? { ...end, syncedBytes: Math.max(end.syncedBytes, lengthBytes) }
    : { offset: lengthBytes, commit: manifest.nextCommit, syncedBytes: lengthBytes };
  const tail = scanTail(folder, start, [opened.at(-1)!, ...unlisted]);
  const sealed = opened.slice(0, -1).map((file, index) => ({ ...file, ...manifest.files[index] }));
  const files = [...sealed, ...tail.files];
  const kept = new Set(files.map((file) => file.number));
  return {
    ...tail,
    manifest,
    files,
    laterNumbers: numbers.filter((number) => number > files.at(-1)!.number),
    strayNumbers: numbers.filter((number) => number < lastListed.number && !kept.has(number)),
  };
}

/** Follows the frames from a place in the first file for as long as they are sound and in sequence. */
function scanTail(
  folder: LogFolder,
  { offset, commit, syncedBytes }: CommitEnd,
  candidates: readonly LogFile[],
): Pick<FoundLog, "files" | "nextCommit" | "syncedBytes"> {
  const rotated: LogFile[] = [];
  let file = candidates[0];
  let reader = new FrameReader(file);
  let whole = { file, offset, rotatedCount: 0 };
  while (true) {
    let frame = reader.frameAt(offset);
    if (frame?.header.commit !== commit && wasSynced(reader, offset)) {
      // A live writer may have finished the frame since it was read.
      reader.refresh();
      frame = reader.frameAt(offset);
      if (frame?.header.commit !== commit) throw folder.damage(file, offset, SYNCED_DAMAGE);
    }
    if (frame?.header.commit !== commit) break;
    const { flags } = frame.header;
    offset = frame.end;
    if (rotated.length === 0) syncedBytes = Math.max(syncedBytes, frame.header.syncedBytes);
    if (flags & ROTATED) {
      const next = candidates[rotated.length + 1];
      // The crash came before the next file reached the disk.
      if (next?.number !== file.number + 1 || next.firstCommit !== commit) break;
      rotated.push({ ...file, lengthBytes: offset });
      [file, reader, offset] = [next, new FrameReader(next), FILE_HEADER_BYTES];
    } else if (!(flags & UNFINISHED)) {
      if (!(flags & CLOSED)) commit++;
      whole = { file, offset, rotatedCount: rotated.length };
    }
  }
  // Files are synced in order, so a later one that was synced vouches for all before it.
  if (candidates.slice(rotated.length + 1).some((later) => wasSynced(new FrameReader(later), 0))) {
    throw folder.damage(file, offset, SYNCED_DAMAGE);
  }
  const files = [
    ...rotated.slice(0, whole.rotatedCount),
    { ...whole.file, lengthBytes: whole.offset },
  ];
  return { files, nextCommit: commit, syncedBytes };
}

const SYNCED_DAMAGE = "a commit that had been synced is damaged or missing";

/**
 * Whether a later frame says that the byte at `offset` was on the disk. That a later frame is sound
 * proves nothing, since unsynced writes reach the disk in any order.
 */
function wasSynced(reader: FrameReader, offset: number): boolean {
  for (let at = reader.findHeader(offset); at !== undefined; at = reader.findHeader(at + 1)) {
    if (reader.headerAt(at)!.syncedBytes > offset) return true;
  }
  return false;
}
