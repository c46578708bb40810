// Rebuilds the index and the files' books: from the checkpoint if it can be trusted, then from the
// journal.

import { attempt } from "../../internal/machine.ts";
import {
  CHECKPOINT_NAME,
  FILE_HEADER_BYTES,
  type FoundLog,
  type JournalFile,
  type LogFolder,
  type Volume,
} from "../../journal/for_layers.ts";
import type { Recovery } from "../index/index_pages.ts";
import type { KeyIndex } from "../index/key_index.ts";
import { replayUpTo } from "./checkpoint_fallback.ts";
import { belongsTo, type Checkpoint, type FileBooks, readCheckpoint } from "./checkpoint_file.ts";
import { PageReader } from "./checkpoint_pages.ts";
import { bytesIn, type Part, Replayer } from "./replayer.ts";

export interface Rebuilt {
  /** The checkpoint that was used. */
  readonly checkpoint: Checkpoint | undefined;
  readonly replayedBytes: number;
  readonly replayedRecords: number;
}

interface Contents {
  readonly index: KeyIndex;
  readonly volume: Volume;
  /** Whether the index may be left with a late replay. */
  readonly mayBeLate?: boolean;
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
  const { index, volume, mayBeLate = false } = contents;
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
      const replayer = new Replayer(index, volume, [...books.values()]);
      replayer.replay(parts, mayBeLate && hasAllFrom(checkpoint.files.at(-1)!.number, parts));
      index.pages.recover = recovery(contents, parts, replayer);
      return { checkpoint, replayedBytes: bytesIn(parts), replayedRecords: replayer.recordCount };
    } catch (error) {
      if (!(error instanceof DamagedPage)) throw error;
      index.clear();
      for (const { file } of parts) setBooks(volume, file, NO_BOOKS);
    }
  }
  index.pages.replaceFile(undefined);
  const whole = parts.map((part) => ({ ...part, offset: FILE_HEADER_BYTES }));
  const replayer = new Replayer(index, volume, []);
  replayer.replay(whole, false);
  return {
    checkpoint: undefined,
    replayedBytes: bytesIn(whole),
    replayedRecords: replayer.recordCount,
  };
}

/** Whether no file from the number `first` on has been collected. */
function hasAllFrom(first: number, parts: readonly Part[]): boolean {
  const later = parts.filter(({ file }) => file.number >= first);
  return later.length > 0 && later.every(({ file }, place) => file.number === first + place);
}

/** How to make up for a damaged page, once the open is over. */
function recovery(
  { index, volume }: Contents,
  parts: readonly Part[],
  replayer: Replayer,
): Recovery {
  return (carriedClears) => {
    const { pending } = index;
    if (!pending.isReplaying) return { keys: replayUpTo(volume, parts, carriedClears) };
    // What the pages had for the keys of a late replay may have been in files that are gone. So the
    // pages do without those keys, and the books become those that the replay comes to.
    const whole = parts.map((part) => ({ ...part, offset: part.source.lengthBytes }));
    const keys = replayUpTo(volume, whole, carriedClears);
    replayer.finishBooks(keys);
    pending.removeReplayedFrom(keys);
    return { keys, isPartial: true };
  };
}

const NO_BOOKS = { liveBytes: 0, releasedBytes: 0, tombstoneBytes: 0, horizon: 0 };

function setBooks(volume: Volume, file: JournalFile, books: typeof NO_BOOKS): void {
  volume.retain(file, books.liveBytes - file.liveBytes);
  file.releasedBytes = books.releasedBytes;
  file.tombstoneBytes = books.tombstoneBytes;
  file.horizon = books.horizon;
}
