import { unlessMissing } from "../internal/machine.ts";
import { Slice } from "../internal/mod.ts";
import {
  CHECKPOINT_NAME,
  FORMAT_VERSION,
  type JournalFile,
  journalName,
  type TornTail,
} from "../journal/for_layers.ts";
import { releaseTicket } from "../store/for_layers.ts";
import type { Damage } from "./damage.ts";
import { MISSING } from "./locate_journal.ts";
import {
  type CheckpointState,
  type OnProgress,
  type StoreContents,
  StoreFiles,
} from "./store_files.ts";

/** One journal file. A `garbage` file was collected, and is no longer part of the journal. */
export interface InspectedFile {
  readonly name: string;
  readonly number: number;
  readonly state: "appending" | "full" | "garbage" | "damaged" | "missing";
  readonly fileBytes: number;
  /** The records of keys that can be read now. */
  readonly liveBytes: number;
  /** Overwritten, deleted and expired records, and the deletes themselves. */
  readonly deadBytes: number;
}

/** Where the bytes of a store's folder go. The five kinds add up to `diskBytes`. */
export interface Inspection {
  readonly path: string;
  readonly formatVersion: number;
  readonly keyCount: number;
  /** Keys that have expired, and that no writer has deleted yet. They count as dead. */
  readonly expiredKeyCount: number;
  readonly diskBytes: number;
  readonly liveBytes: number;
  readonly deadBytes: number;
  /** The rest of the journal files: headers, seals, tails and damaged bytes. */
  readonly overheadBytes: number;
  readonly checkpoint: {
    readonly state: CheckpointState;
    readonly fileBytes: number;
    /** How much of the journal opening the store replays. */
    readonly replayBytes: number;
  };
  readonly otherBytes: number;
  readonly files: readonly InspectedFile[];
  /** Every other file in the folder, largest first. */
  readonly otherFiles: readonly { readonly name: string; readonly fileBytes: number }[];
  readonly damage: readonly Damage[];
  readonly tails: readonly TornTail[];
}

/** Accounts for a store's size. It reads what opening the store reads, or all of it after damage. */
export function inspectStore(directory: string, onProgress: OnProgress): Inspection {
  using storeFiles = new StoreFiles(directory, onProgress);
  const { folder, journal } = storeFiles;
  const opened = storeFiles.loadAsStoreWould();
  const contents = opened ? { ...opened, damage: [] } : storeFiles.salvage();
  const expiredKeyCount = dropExpired(contents);
  const damaged = new Set(contents.damage.map((damage) => damage.file));

  const sizes = new Map<string, number>();
  for (const name of folder.list()) {
    const info = unlessMissing(() => Deno.statSync(folder.pathOf(name)));
    if (info?.isFile) sizes.set(name, info.size);
  }
  const takeSize = (name: string) => {
    const size = sizes.get(name);
    sizes.delete(name);
    return size;
  };
  const files = [...contents.volume.files].map((file, at): InspectedFile => {
    const { path, problem } = journal.files[at];
    const name = journalName(file.number);
    // A live writer may have removed the file since it was read.
    const fileBytes = takeSize(name) ?? (problem === MISSING ? 0 : file.lengthBytes);
    const soundState = at === journal.files.length - 1 ? "appending" : "full";
    const state = problem === MISSING ? "missing" : damaged.has(path) ? "damaged" : soundState;
    return { name, number: file.number, state, ...splitBytes(file, fileBytes) };
  });
  for (const number of journal.strayNumbers) {
    const name = journalName(number);
    const fileBytes = takeSize(name) ?? 0;
    files.push({ name, number, state: "garbage", fileBytes, liveBytes: 0, deadBytes: fileBytes });
  }
  const checkpointBytes = takeSize(CHECKPOINT_NAME) ?? 0;
  const otherFiles = Array.from(sizes, ([name, fileBytes]) => ({ name, fileBytes }));

  const [journalBytes, otherBytes] = [total(files, "fileBytes"), total(otherFiles, "fileBytes")];
  const [liveBytes, deadBytes] = [total(files, "liveBytes"), total(files, "deadBytes")];
  return {
    path: folder.path,
    formatVersion: FORMAT_VERSION,
    keyCount: contents.index.keys.size,
    expiredKeyCount,
    diskBytes: journalBytes + checkpointBytes + otherBytes,
    liveBytes,
    deadBytes,
    overheadBytes: journalBytes - liveBytes - deadBytes,
    checkpoint: {
      state: storeFiles.checkpointState(opened),
      fileBytes: checkpointBytes,
      replayBytes: opened?.replayedBytes ?? contents.volume.fileBytes,
    },
    otherBytes,
    files: files.sort((a, b) => a.number - b.number),
    otherFiles: otherFiles.sort((a, b) => b.fileBytes - a.fileBytes),
    damage: contents.damage,
    tails: journal.tails,
  };
}

function total<Field extends string>(rows: readonly Record<Field, number>[], field: Field): number {
  return rows.reduce((sum, row) => sum + row[field], 0);
}

/** A ticket rounds a long record's size up, so the file's counts are capped at its real size. */
function splitBytes(
  file: JournalFile,
  fileBytes: number,
): Pick<InspectedFile, "fileBytes" | "liveBytes" | "deadBytes"> {
  const liveBytes = Math.min(file.liveBytes, fileBytes);
  const deadBytes = Math.min(file.releasedBytes + file.tombstoneBytes, fileBytes - liveBytes);
  return { fileBytes, liveBytes, deadBytes };
}

/** Removes the expired keys, so that their records count as dead, and returns how many. */
function dropExpired({ index, volume }: StoreContents): number {
  const key = new Slice();
  let count = 0;
  for (; index.firstToExpire(key) <= index.now(); count++) releaseTicket(volume, index.remove(key));
  return count;
}
