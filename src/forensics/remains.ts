// Works out which files make up a journal, also where `findLog` gives up on it.

import { CorruptionError, FormatVersionError, TesseraError } from "../internal/mod.ts";
import {
  FILE_HEADER_BYTES,
  findLog,
  findTears,
  type FoundLog,
  FRAME_HEADER_BYTES,
  FrameReader,
  journalNumbers,
  type ListedFile,
  type LogFile,
  type LogFolder,
  type Manifest,
  MANIFEST_NAME,
  openLogFile,
  readManifest,
  ROTATED,
  type TornTail,
  UNFINISHED,
} from "../journal/for_layers.ts";
import type { CheckpointPlace } from "../store/for_layers.ts";
import type { Damage } from "./damage.ts";
import { recoverSalt } from "./salt.ts";

export const MISSING = "the file is missing";
const FOREIGN = "the file belongs to another store";

/** A journal file, as long as it ought to be. Without a sound header, `firstCommit` is 0. */
export interface JournalPart extends LogFile {
  /** Whether `lengthBytes` is known to be where a frame ended. */
  readonly isLengthKnown: boolean;
  /** Why nothing in the file can be read. */
  readonly loss?: string;
}

/** What there is of a journal. */
export interface Remains {
  /** The journal as the store finds it, or the error that the store refuses it with. */
  readonly log: FoundLog | CorruptionError;
  /** Oldest first, up to the end of the last whole commit. */
  readonly files: readonly JournalPart[];
  readonly hasManifest: boolean;
  /** The number of the commit after the last, or `Infinity` if nothing tells it. */
  readonly nextCommit: number;
  /** Damage to the manifest and to file headers, which holds no records. */
  readonly damage: readonly Damage[];
  readonly tails: readonly TornTail[];
  /** Files that were collected, and not removed yet. */
  readonly strayNumbers: readonly number[];
}

/** The journal in `folder`, or `undefined` if it holds no store. */
export function findRemains(
  folder: LogFolder,
  checkpoint: CheckpointPlace | undefined,
): Remains | undefined {
  let log: FoundLog | undefined;
  try {
    log = findLog(folder);
  } catch (error) {
    if (error instanceof CorruptionError) return pieceTogether(folder, checkpoint, error);
    if (!(error instanceof FormatVersionError) || isOfLaterRelease(folder)) throw error;
    const place = { file: folder.pathOf(MANIFEST_NAME), offset: 0 };
    return pieceTogether(folder, checkpoint, new CorruptionError(error.message, place));
  }
  return log && {
    log,
    files: log.files.map((file) => ({ ...file, isLengthKnown: true })),
    hasManifest: true,
    nextCommit: log.nextCommit,
    damage: [],
    tails: tailsOf(folder, log),
    strayNumbers: log.strayNumbers,
  };
}

/** A later version in just the manifest or just a file header is more likely a flipped bit. */
function isOfLaterRelease(folder: LogFolder): boolean {
  return typeof tryManifest(folder) === "string" &&
    journalNumbers(folder.list()).some((number) => openLogFile(folder, number) === "damaged");
}

/** The manifest, or what is wrong with it. */
function tryManifest(folder: LogFolder): Manifest | string {
  try {
    return readManifest(folder.host.fs, folder.path) ?? "the manifest is missing";
  } catch (error) {
    if (!(error instanceof TesseraError)) throw error;
    const isLater = error instanceof FormatVersionError;
    return `the manifest is damaged${
      isLater ? ", or has the format version of a later release" : ""
    }`;
  }
}

function tailsOf(folder: LogFolder, log: Pick<FoundLog, "files" | "laterNumbers">): TornTail[] {
  return log.files.length === 0 ? [] : findTears(folder, log).reverse();
}

function pieceTogether(
  folder: LogFolder,
  checkpoint: CheckpointPlace | undefined,
  refusal: CorruptionError,
): Remains {
  const numbers = journalNumbers(folder.list());
  const found = tryManifest(folder);
  const manifest = typeof found === "string" ? undefined : found;
  const storeId = manifest?.storeId ?? commonestStore(folder, numbers);
  const listed = new Map(manifest?.files.map((file) => [file.number, file]));
  const lastListed = manifest?.files.at(-1);

  // A file older than the end of a list, and not on it, is garbage. It must not be replayed, since
  // the deletes that hid its values may be gone. Failing the manifest, the checkpoint has a list.
  const list = manifest?.files ?? (checkpoint?.storeId === storeId ? checkpoint.files : []);
  const strayNumbers = numbers.filter((number) =>
    number < (list.at(-1)?.number ?? 0) && !list.some((file) => file.number === number)
  );
  const unlisted = numbers
    .filter((number) => !listed.has(number) && !strayNumbers.includes(number))
    .map((number) => openPart(folder, storeId, number))
    .filter((part) => part.loss !== FOREIGN);
  const parts = [...listed.values()].map((file) => openPart(folder, storeId, file.number, file));
  for (const part of unlisted) {
    // No file after the manifest's last can have been collected, so a gap there is a loss.
    const next = (parts.at(-1)?.number ?? 0) + 1;
    if (manifest && next < part.number) parts.push(openPart(folder, storeId, next));
    parts.push(part);
  }

  const files = cutTail(folder, parts, lastListed);
  const last = files.at(-1);
  const damage: Damage[] = files
    .filter((file) => file.firstCommit === 0 && file.loss === undefined)
    .map(({ path }) => ({
      file: path,
      offset: 0,
      lengthBytes: FILE_HEADER_BYTES,
      problem: "the file's header is damaged",
    }));
  if (typeof found === "string") {
    damage.unshift({ file: folder.pathOf(MANIFEST_NAME), offset: 0, problem: found });
  }
  const endsAsListed = manifest !== undefined && last!.number === lastListed!.number &&
    last!.lengthBytes === lastListed!.lengthBytes;
  const laterNumbers = unlisted.map((part) => part.number).filter((n) => n > last!.number);
  return {
    log: refusal,
    files,
    hasManifest: manifest !== undefined,
    nextCommit: endsAsListed ? manifest.nextCommit : Infinity,
    damage,
    tails: tailsOf(folder, { files, laterNumbers }),
    strayNumbers,
  };
}

function commonestStore(folder: LogFolder, numbers: readonly number[]): number {
  const files = numbers.map((number) => openLogFile(folder, number))
    .filter((file) => typeof file !== "string");
  const stores = [...Map.groupBy(files, (file) => file.storeId).values()];
  return stores.sort((a, b) => b.length - a.length)[0]?.[0].storeId ?? 0;
}

function openPart(
  folder: LogFolder,
  storeId: number,
  number: number,
  listed?: ListedFile,
): JournalPart {
  const file = openLogFile(folder, number);
  const part = {
    path: folder.journalPath(number),
    storeId,
    number,
    firstCommit: 0,
    salt: 0,
    lengthBytes: listed?.lengthBytes ?? (file === "missing" ? 0 : folder.handle(number).size()),
    isLengthKnown: listed !== undefined,
    read: (target: Uint8Array, offset: number) => folder.read({ number }, target, offset),
  };
  if (file === "missing") return { ...part, loss: MISSING };
  if (file === "damaged") {
    const salt = listed?.salt ?? recoverSalt(part);
    return salt === undefined
      ? { ...part, loss: "no part of the file is sound" }
      : { ...part, salt };
  }
  const isOurs = file.storeId === storeId && file.salt === (listed?.salt ?? file.salt);
  return isOurs
    ? { ...part, salt: file.salt, firstCommit: file.firstCommit }
    : { ...part, loss: FOREIGN };
}

/** The parts up to the end of the last whole commit, or of the last byte known to be synced. */
function cutTail(
  folder: LogFolder,
  parts: readonly JournalPart[],
  lastListed: ListedFile | undefined,
): JournalPart[] {
  // Only the last listed file may have grown since the manifest was written.
  const grown = parts.map((part) => {
    if (part.number !== lastListed?.number || part.loss !== undefined) return part;
    const sizeBytes = folder.handle(part.number).size();
    if (sizeBytes <= part.lengthBytes) return part;
    return { ...part, lengthBytes: sizeBytes, isLengthKnown: false };
  });
  for (let index = grown.length - 1; index >= 0; index--) {
    const part = grown[index];
    const isListed = part.number === lastListed?.number;
    const end = committedEnd(part, isListed ? lastListed.lengthBytes : 0);
    // A file was collected before this one, so no unfinished commit reaches further back.
    const followsGap = grown[index - 1]?.number !== part.number - 1 && lastListed === undefined;
    if (end === 0 && !followsGap) continue;
    const lengthBytes = part.loss ? part.lengthBytes : Math.max(end, FILE_HEADER_BYTES);
    return [...grown.slice(0, index), { ...part, lengthBytes, isLengthKnown: true }];
  }
  return [];
}

/** How far `file` is known to hold commits, given that it does up to `end`. */
function committedEnd(file: JournalPart, end: number): number {
  if (file.loss !== undefined) return end;
  const reader = new FrameReader(file);
  for (let offset = reader.findHeader(end); offset !== undefined;) {
    const { flags, syncedBytes } = reader.headerAt(offset)!;
    const frame = reader.frameAt(offset);
    end = frame && !(flags & (UNFINISHED | ROTATED)) ? frame.end : Math.max(end, syncedBytes);
    offset = reader.findHeader(frame?.end ?? offset + FRAME_HEADER_BYTES);
  }
  return end;
}
