// Puts a journal that a crash left behind in order, so that it can be appended to.

import { attempt, type FileHandle, unlessMissing, writeFully } from "../../internal/machine.ts";
import { isDiskFull } from "../../internal/mod.ts";
import { journalName, tornName } from "./file_names.ts";
import { type FoundLog, type LogFile, openLogFile } from "./find_log.ts";
import { FrameReader, type FrameSource } from "./frame_reader.ts";
import type { LogFolder } from "./log_folder.ts";
import type { Reserve } from "./reserve.ts";
import { publishManifest } from "./syncer.ts";

const COPY_BYTES = 256 * 1024;

/** Bytes after the last whole commit. No write among them was acknowledged as synced. */
export interface TornTail {
  /** The path of the journal file. */
  readonly file: string;
  /** Where in it the bytes start. */
  readonly offset: number;
  /** How many there are. */
  readonly lengthBytes: number;
  /** The path of the file that has them now. `undefined` if they were left in place, or if a full disk had no room for them. */
  readonly keptIn: string | undefined;
}

interface Tear extends TornTail {
  readonly number: number;
}

/** The torn parts of a journal, newest first. Zeros and empty files are none. */
export function findTears(
  folder: LogFolder,
  log: Pick<FoundLog, "files" | "laterNumbers">,
): Tear[] {
  const last = log.files.at(-1)!;
  const starts = [{ number: last.number, offset: last.lengthBytes }]
    .concat(log.laterNumbers.map((number) => ({ number, offset: 0 })));
  return starts.reverse().flatMap(({ number, offset }) => {
    const file = folder.journalPath(number);
    const lengthBytes = unlessMissing(() => folder.handle(number).size()) ?? 0;
    const read = (target: Uint8Array, at: number) => folder.read({ number }, target, at);
    const reader = new FrameReader({ path: file, number, salt: 0, lengthBytes, read });
    if (reader.isBlankFrom(offset)) return [];
    return [{ number, file, offset, lengthBytes: lengthBytes - offset, keptIn: undefined }];
  });
}

/** Cuts the tail and makes the rest durable. A crash at any point leaves the same commits. */
export function mendLog(folder: LogFolder, log: FoundLog, reserve: Reserve): TornTail[] {
  try {
    return mend(folder, log, Infinity);
  } catch (error) {
    if (!isDiskFull(error)) throw error;
    // The reserve is the way out of a full disk, so little of it goes to writes that had failed.
    return mend(folder, log, reserve.release() / 4);
  }
}

function mend(folder: LogFolder, log: FoundLog, maxKeptBytes: number): TornTail[] {
  const last = log.files.at(-1)!;
  const lastListed = log.manifest.files.at(-1)!;
  const isClean = last.number === lastListed.number && log.laterNumbers.length === 0 &&
    folder.handle(last.number).size() === lastListed.lengthBytes;
  const kept = (isClean ? [] : findTears(folder, log)).map(({ number, ...tail }) =>
    (maxKeptBytes -= tail.lengthBytes) < 0 ? tail : keepAside(folder, last, number, tail)
  );
  for (const number of log.laterNumbers) removeJournal(folder, number);
  // Also for a clean store: its last owner may have died between renaming the manifest and this.
  folder.entries.syncNow();
  if (isClean) {
    // It may only look clean, because the last owner died between cutting a tail and syncing that.
    // New commits must not land on top of cut ones that a power cut can still bring back.
    folder.handle(last.number).syncNow();
  } else {
    folder.handle(last.number).truncate(last.lengthBytes);
    for (const file of log.files.filter(({ number }) => number >= lastListed.number)) {
      const start = file.number === lastListed.number ? log.syncedBytes : 0;
      writeAgain(folder, file, start);
      folder.handle(file.number).syncNow();
    }
    const { manifest: { storeId }, nextCommit, files } = log;
    for (const step of publishManifest(folder, { storeId, nextCommit, files })) step.syncNow();
  }
  for (const number of log.strayNumbers) {
    attempt(() => {
      const file = openLogFile(folder, number);
      const isOurs = typeof file !== "string" && file.storeId === log.manifest.storeId;
      if (isOurs) removeJournal(folder, number);
    });
    folder.closeHandle(number);
  }
  return kept.reverse();
}

/**
 * After a failed sync, Linux serves pages from its cache that it will never write. Writing them
 * again is the only way to be sure that the next sync stores what was just read.
 */
export function writeAgain(folder: LogFolder, file: FrameSource, start: number): void {
  copy(file, start, file.lengthBytes, () => folder.handle(file.number), start);
}

export function removeJournal(folder: LogFolder, number: number): void {
  folder.closeHandle(number);
  folder.removeFile(journalName(number));
}

function keepAside(folder: LogFolder, last: LogFile, number: number, tear: TornTail): TornTail {
  const name = tornName(number, tear.offset, folder.host.random());
  const keptIn = folder.pathOf(name);
  if (number !== last.number) {
    folder.closeHandle(number);
    folder.renameFile(journalName(number), name);
    return { ...tear, keptIn };
  }
  const target = folder.open(name, "create");
  try {
    copy(last, tear.offset, tear.offset + tear.lengthBytes, () => target, 0);
    target.syncNow();
  } catch (error) {
    attempt(() => folder.removeFile(name));
    throw error;
  } finally {
    target.close();
  }
  return { ...tear, keptIn };
}

function copy(
  source: FrameSource,
  start: number,
  end: number,
  target: () => FileHandle,
  targetStart: number,
): void {
  const buffer = new Uint8Array(Math.min(COPY_BYTES, Math.max(end - start, 0)));
  for (let offset = start; offset < end; offset += buffer.length) {
    const count = source.read(buffer.subarray(0, end - offset), offset);
    writeFully(target(), buffer.subarray(0, count), targetStart + offset - start);
  }
}
