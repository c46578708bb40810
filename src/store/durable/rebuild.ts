// Rebuilds the index and the files' books: from the checkpoint if it can be trusted, then from the
// journal.

import { attempt, type FileHandle } from "../../internal/machine.ts";
import {
  CHECKPOINT_NAME,
  FILE_HEADER_BYTES,
  type FoundLog,
  type LogFolder,
  slotOf,
  type Volume,
} from "../../journal/for_layers.ts";
import { ALL_KEYS, type KeyIndex } from "../key_index.ts";
import { belongsTo, type Checkpoint, type FileBooks, readCheckpoint } from "./checkpoint_file.ts";
import { replayFile } from "./replay.ts";

export interface Rebuilt {
  /** The checkpoint that was used. */
  readonly checkpoint: Checkpoint | undefined;
  readonly replayedBytes: number;
  readonly replayedRecords: number;
}

/** Opens the folder's checkpoint, if it has one. `index` owns the handle. */
export function openCheckpoint(folder: LogFolder, index: KeyIndex): FileHandle | undefined {
  let handle: FileHandle | undefined;
  attempt(() => index.file = handle = folder.open(CHECKPOINT_NAME, "read"));
  return handle;
}

/** Fills an empty `index` and `volume` from `log`. */
export function rebuild(
  log: FoundLog,
  { index, volume }: { index: KeyIndex; volume: Volume },
  checkpointFile: FileHandle | undefined,
): Rebuilt {
  const checkpoint = checkpointFile && loadCheckpoint(checkpointFile, log, index);
  const books = new Map<number, FileBooks>(checkpoint?.files.map((file) => [file.number, file]));
  const pending = log.files.map((source) => {
    const known = books.get(source.number);
    books.delete(source.number);
    const file = volume.adopt(source, known?.slot);
    if (known !== undefined) {
      volume.retain(file, known.liveBytes);
      file.releasedBytes = known.releasedBytes;
      file.tombstoneBytes = known.tombstoneBytes;
      file.horizon = known.horizon;
    }
    return { file, source, offset: known?.lengthBytes ?? FILE_HEADER_BYTES };
  });

  // Files collected since the checkpoint. What was still live in them comes again in the replay.
  // What was not may have lost its tombstone by now, so it has to go here.
  const gone = new Set([...books.values()].filter((file) => file.liveBytes > 0).map((f) => f.slot));
  if (gone.size > 0) index.removeWhere(ALL_KEYS, (high) => gone.has(slotOf(high)));

  let [replayedBytes, replayedRecords] = [0, 0];
  for (const part of pending) {
    replayedRecords += replayFile(index, volume, part);
    replayedBytes += part.source.lengthBytes - part.offset;
  }
  return { checkpoint, replayedBytes, replayedRecords };
}

/** Loads the checkpoint into `index`. In any doubt, it leaves `index` empty. */
function loadCheckpoint(file: FileHandle, log: FoundLog, index: KeyIndex): Checkpoint | undefined {
  let loaded: Checkpoint | undefined;
  attempt(() => {
    const checkpoint = readCheckpoint(file);
    if (typeof checkpoint === "string" || !belongsTo(checkpoint, log)) return;
    checkpoint.load(index);
    loaded = checkpoint;
  });
  if (loaded === undefined) index.clear();
  return loaded;
}
