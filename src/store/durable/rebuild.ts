// Rebuilds the index and the files' books: from the checkpoint if it can be trusted, then from the
// journal.

import { attempt } from "../../internal/machine.ts";
import { MiB } from "../../internal/mod.ts";
import {
  CHECKPOINT_NAME,
  FILE_HEADER_BYTES,
  type FoundLog,
  type FrameSource,
  type JournalFile,
  type LogFolder,
  sizeOf,
  slotOf,
  type Volume,
} from "../../journal/for_layers.ts";
import { ALL_KEYS, type KeyIndex } from "../index/key_index.ts";
import { replayUpTo } from "./checkpoint_fallback.ts";
import { belongsTo, type Checkpoint, type FileBooks, readCheckpoint } from "./checkpoint_file.ts";
import { PageReader } from "./checkpoint_pages.ts";
import { CLEAR, OperationReader } from "./operation.ts";
import { applyOperation, bookSet, framesOf, releaseTicket } from "./replay.ts";

/** Each run goes through the pages of the index once, so the fewer the better. */
const MAX_RUN_BYTES = 32 * MiB;

export interface Rebuilt {
  /** The checkpoint that was used. */
  readonly checkpoint: Checkpoint | undefined;
  readonly replayedBytes: number;
  readonly replayedRecords: number;
}

interface Contents {
  readonly index: KeyIndex;
  readonly volume: Volume;
}

/** A file, and where its replay starts. */
interface Part {
  readonly file: JournalFile;
  readonly source: FrameSource;
  readonly offset: number;
}

/** Ends a replay that has met a damaged page. */
class DamagedPage extends Error {}

/** Opens the folder's checkpoint, if it has a sound one, and makes it the file of `index`. */
export function openCheckpoint(folder: LogFolder, index: KeyIndex): Checkpoint | undefined {
  let checkpoint: Checkpoint | undefined;
  attempt(() => {
    const handle = folder.open(CHECKPOINT_NAME, "read");
    try {
      const found = readCheckpoint(handle);
      if (typeof found === "string") return;
      index.pages.replaceFile(new PageReader(handle, found.fileId));
      checkpoint = found;
    } finally {
      if (checkpoint === undefined) handle.close();
    }
  });
  return checkpoint;
}

/** Fills an empty `index` and `volume` from `log`. `found` is the checkpoint in the index's file. */
export function rebuild(log: FoundLog, contents: Contents, found: Checkpoint | undefined): Rebuilt {
  const { index, volume } = contents;
  let checkpoint: Checkpoint | undefined;
  attempt(() => checkpoint = found && belongsTo(found, log) ? found : undefined);
  const books = new Map<number, FileBooks>(checkpoint?.files.map((file) => [file.number, file]));
  const parts = log.files.map((source): Part => {
    const known = books.get(source.number);
    books.delete(source.number);
    const file = volume.adopt(source, known?.slot);
    if (known !== undefined) setBooks(volume, file, known);
    return { file, source, offset: known?.lengthBytes ?? FILE_HEADER_BYTES };
  });

  if (checkpoint !== undefined) {
    try {
      // Until the replay is through, the journal before the checkpoint's place may lack too much.
      index.pages.open(checkpoint, () => {
        throw new DamagedPage();
      });
      const replayedRecords = replayAfter(contents, parts, [...books.values()]);
      index.pages.recover = replayUpTo(volume, parts);
      return { checkpoint, replayedBytes: bytesIn(parts), replayedRecords };
    } catch (error) {
      if (!(error instanceof DamagedPage)) throw error;
      index.clear();
      for (const { file } of parts) setBooks(volume, file, NO_BOOKS);
    }
  }
  index.pages.replaceFile(undefined);
  const whole = parts.map((part) => ({ ...part, offset: FILE_HEADER_BYTES }));
  const replayedRecords = replayAfter(contents, whole, []);
  return { checkpoint: undefined, replayedBytes: bytesIn(whole), replayedRecords };
}

const NO_BOOKS = { liveBytes: 0, releasedBytes: 0, tombstoneBytes: 0, horizon: 0 };

function setBooks(volume: Volume, file: JournalFile, books: typeof NO_BOOKS): void {
  volume.retain(file, books.liveBytes - file.liveBytes);
  file.releasedBytes = books.releasedBytes;
  file.tombstoneBytes = books.tombstoneBytes;
  file.horizon = books.horizon;
}

function bytesIn(parts: readonly Part[]): number {
  return parts.reduce((sum, { source, offset }) => sum + source.lengthBytes - offset, 0);
}

/**
 * Replays the parts, and returns how many records they have. It also takes out of the index the
 * tickets into `collected`, the files that have gone since the checkpoint.
 */
function replayAfter(
  { index, volume }: Contents,
  parts: readonly Part[],
  collected: readonly FileBooks[],
): number {
  const gone = collected.filter((file) => file.liveBytes > 0);
  const slots = new Set(gone.map((file) => file.slot));
  let goneBytes = gone.reduce((sum, file) => sum + file.liveBytes, 0);
  function takeIfGone(high: number): boolean {
    const isGone = slots.has(slotOf(high));
    if (isGone) goneBytes -= sizeOf(high);
    return isGone;
  }
  // Where a newer file has taken over a slot, its tickets could not be told from the old ones.
  if (parts.some(({ file }) => slots.has(file.slot))) {
    index.removeWhere(ALL_KEYS, takeIfGone);
    slots.clear();
  }
  // What was live in a collected file comes again here, so the replay meets most of its tickets.
  const { pending } = index;
  pending.run.onDisplaced = (high) => takeIfGone(high) || releaseTicket(volume, high);
  pending.maxBytes = MAX_RUN_BYTES;

  function replayFrame(file: JournalFile, operation: OperationReader): number {
    const { key } = operation;
    let count = 0;
    for (; operation.next(); count++) {
      if (operation.isSet) {
        const high = bookSet(volume, file, operation.sizeBytes);
        index.putSoon(key, high, operation.offset | 0, operation.stamp);
        continue;
      }
      const { keys } = index;
      if (goneBytes > 0) {
        if (operation.kind === CLEAR) index.removeWhere(operation.range, takeIfGone);
        else if (keys.find(key.bytes, key.start, key.end) && takeIfGone(keys.high)) {
          index.remove(key);
        }
      }
      applyOperation(index, volume, file, operation);
    }
    return count;
  }

  let count = 0;
  for (const { file, source, offset } of parts) {
    const operation = new OperationReader(source.path);
    for (const frame of framesOf(source, offset)) {
      operation.start(frame);
      count += replayFrame(file, operation);
    }
  }
  pending.settle();
  pending.run.free();
  // The rest were deleted, and the collector has dropped the deletes too.
  if (goneBytes > 0) index.removeWhere(ALL_KEYS, takeIfGone);
  return count;
}
