// Works out which files make up a journal and how long each ought to be. `findLog` does that for a
// sound store. Where it finds damage, this goes by the manifest, the checkpoint and the files' own
// headers, whichever of them are left.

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

/**
 * A file that the journal ought to have, which may be missing or cut short. `lengthBytes` is the
 * length that it ought to have. If its header is not sound, `firstCommit` is 0.
 */
export interface ExpectedFile extends LogFile {
  /** Whether `lengthBytes` is known to be where a frame ended. */
  readonly isLengthKnown: boolean;
  /** Set if nothing in the file can be read, and says why. */
  readonly problem?: string;
}

/** The files of a journal, sound or not. */
export interface LocatedJournal {
  /** The journal as the store finds it, or the error that the store refuses it with. */
  readonly log: FoundLog | CorruptionError;
  /** Oldest first, up to the end of the last whole commit. */
  readonly files: readonly ExpectedFile[];
  readonly hasManifest: boolean;
  /** The number of the commit after the last, or `Infinity` if nothing tells it. */
  readonly nextCommit: number;
  /** Damage to the manifest and to file headers. Neither holds records, so it loses no commit. */
  readonly damage: readonly Damage[];
  readonly tails: readonly TornTail[];
  /** Files that were collected, and not removed yet. */
  readonly strayNumbers: readonly number[];
}

/** The journal in `folder`, or `undefined` if it holds no store. */
export function locateJournal(
  folder: LogFolder,
  checkpoint: CheckpointPlace | undefined,
): LocatedJournal | undefined {
  let log: FoundLog | undefined;
  try {
    log = findLog(folder);
  } catch (error) {
    if (error instanceof CorruptionError) return locateDespiteDamage(folder, checkpoint, error);
    if (!(error instanceof FormatVersionError) || isOfLaterRelease(folder)) throw error;
    const place = { file: folder.pathOf(MANIFEST_NAME), offset: 0 };
    return locateDespiteDamage(folder, checkpoint, new CorruptionError(error.message, place));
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

/**
 * Whether a later release wrote the store: then neither the manifest nor a file's header can be
 * read. If only one of them names a later version, a flipped bit is the likelier cause.
 */
function isOfLaterRelease(folder: LogFolder): boolean {
  return typeof manifestOrProblem(folder) === "string" &&
    journalNumbers(folder.list()).some((number) => openLogFile(folder, number) === "damaged");
}

/** The manifest, or what is wrong with it. */
function manifestOrProblem(folder: LogFolder): Manifest | string {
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

/** Finds the files of a journal that the store refuses to open with `refusal`. */
function locateDespiteDamage(
  folder: LogFolder,
  checkpoint: CheckpointPlace | undefined,
  refusal: CorruptionError,
): LocatedJournal {
  const numbers = journalNumbers(folder.list());
  const found = manifestOrProblem(folder);
  const manifest = typeof found === "string" ? undefined : found;
  const storeId = manifest?.storeId ?? commonestStoreId(folder, numbers);
  const listed = new Map(manifest?.files.map((file) => [file.number, file]));
  const lastListed = manifest?.files.at(-1);

  // The manifest lists the journal's files, and so does the checkpoint if the manifest is gone. A
  // file that is older than the last on the list, and not on it, was collected. Replaying it would
  // bring deleted keys back, since the deletes that hid its values may have been dropped.
  const list = manifest?.files ?? (checkpoint?.storeId === storeId ? checkpoint.files : []);
  const strayNumbers = numbers.filter((number) =>
    number < (list.at(-1)?.number ?? 0) && !list.some((file) => file.number === number)
  );
  const unlisted = numbers
    .filter((number) => !listed.has(number) && !strayNumbers.includes(number))
    .map((number) => openExpected(folder, storeId, number))
    .filter((file) => file.problem !== FOREIGN);
  const expected = [...listed.values()].map((file) =>
    openExpected(folder, storeId, file.number, file)
  );
  for (const file of unlisted) {
    // Collecting a file rewrites the manifest, so a gap after the manifest's last file is a loss.
    const next = (expected.at(-1)?.number ?? 0) + 1;
    if (manifest && next < file.number) expected.push(openExpected(folder, storeId, next));
    expected.push(file);
  }

  const files = withoutTail(folder, expected, lastListed);
  const last = files.at(-1);
  const damage: Damage[] = files
    .filter((file) => file.firstCommit === 0 && file.problem === undefined)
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
  const laterNumbers = unlisted.map((file) => file.number).filter((n) => n > last!.number);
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

/** The id of the store that most of the files belong to, for want of a manifest to name it. */
function commonestStoreId(folder: LogFolder, numbers: readonly number[]): number {
  const files = numbers.map((number) => openLogFile(folder, number))
    .filter((file) => typeof file !== "string");
  const stores = [...Map.groupBy(files, (file) => file.storeId).values()];
  return stores.sort((a, b) => b.length - a.length)[0]?.[0].storeId ?? 0;
}

function openExpected(
  folder: LogFolder,
  storeId: number,
  number: number,
  listed?: ListedFile,
): ExpectedFile {
  const opened = openLogFile(folder, number);
  const file = {
    path: folder.journalPath(number),
    storeId,
    number,
    firstCommit: 0,
    salt: 0,
    lengthBytes: listed?.lengthBytes ?? (opened === "missing" ? 0 : folder.handle(number).size()),
    isLengthKnown: listed !== undefined,
    read: (target: Uint8Array, offset: number) => folder.read({ number }, target, offset),
  };
  if (opened === "missing") return { ...file, problem: MISSING };
  if (opened === "damaged") {
    const salt = listed?.salt ?? recoverSalt(file);
    return salt === undefined
      ? { ...file, problem: "no part of the file is sound" }
      : { ...file, salt };
  }
  const isOurs = opened.storeId === storeId && opened.salt === (listed?.salt ?? opened.salt);
  return isOurs
    ? { ...file, salt: opened.salt, firstCommit: opened.firstCommit }
    : { ...file, problem: FOREIGN };
}

/**
 * Drops what a crash or a live writer left unfinished at the end of the journal, which is no damage.
 * What stays ends with the last whole commit, or with the last byte that is known to be synced.
 */
function withoutTail(
  folder: LogFolder,
  expected: readonly ExpectedFile[],
  lastListed: ListedFile | undefined,
): ExpectedFile[] {
  // Only the last listed file may have grown since the manifest was written.
  const grown = expected.map((file) => {
    if (file.number !== lastListed?.number || file.problem !== undefined) return file;
    const sizeBytes = folder.handle(file.number).size();
    if (sizeBytes <= file.lengthBytes) return file;
    return { ...file, lengthBytes: sizeBytes, isLengthKnown: false };
  });
  for (let index = grown.length - 1; index >= 0; index--) {
    const file = grown[index];
    const isListed = file.number === lastListed?.number;
    const end = committedEnd(file, isListed ? lastListed.lengthBytes : 0);
    // A file without a commit's end is all tail, and the search goes on in the one before it. It
    // stops at a gap: a file there was collected, so every commit up to it had been finished.
    const followsGap = grown[index - 1]?.number !== file.number - 1 && lastListed === undefined;
    if (end === 0 && !followsGap) continue;
    const lengthBytes = file.problem ? file.lengthBytes : Math.max(end, FILE_HEADER_BYTES);
    return [...grown.slice(0, index), { ...file, lengthBytes, isLengthKnown: true }];
  }
  return [];
}

/**
 * The offset up to which `file` is known to have held finished commits, searching on from `end`,
 * up to which it must be known already. A sound frame that ends a commit proves it for itself, and
 * any frame's header proves it for the bytes that had been synced when it was written.
 */
function committedEnd(file: ExpectedFile, end: number): number {
  if (file.problem !== undefined) return end;
  const reader = new FrameReader(file);
  for (let offset = reader.findHeader(end); offset !== undefined;) {
    const { flags, syncedBytes } = reader.headerAt(offset)!;
    const frame = reader.frameAt(offset);
    end = frame && !(flags & (UNFINISHED | ROTATED)) ? frame.end : Math.max(end, syncedBytes);
    offset = reader.findHeader(frame?.end ?? offset + FRAME_HEADER_BYTES);
  }
  return end;
}
