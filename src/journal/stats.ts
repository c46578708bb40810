import { checkAccounts } from "./collector/accounts.ts";
import type { Collector } from "./collector/collector.ts";
import { raisedLoadFactor } from "./collector/pressure.ts";
import { CollectorTally } from "./collector/tally.ts";
import type { JournalFileState } from "./files/journal_file.ts";
import type { Volume } from "./files/volume.ts";
import type { Limits } from "./limits.ts";
import { MAX_FILES } from "./ticket.ts";

/** One file of a journal. */
export interface JournalFileStats {
  /** Counts up from 1, and is in the file's name. */
  readonly number: number;
  /** The file's place in tickets, from 0 to 511. */
  readonly slot: number;
  /** Where the file is in its life. */
  readonly state: JournalFileState;
  /** Its length. */
  readonly fileBytes: number;
  /** The records in it that are in use. */
  readonly liveBytes: number;
}

/** The figures of a set of journal files. Counts and high-water marks run from the last reset. */
export interface JournalStats {
  /** The files, oldest first. */
  readonly files: readonly JournalFileStats[];
  /** How many files there are. */
  readonly fileCount: number;
  /** The most files there have been. */
  readonly highFileCount: number;
  /** The most files there can be. */
  readonly maxFileCount: number;
  /** How many of those are kept back from ordinary writes. */
  readonly reservedFileCount: number;
  /** The records that are in use, with their headers. */
  readonly liveBytes: number;
  /** The length of all files. */
  readonly fileBytes: number;
  /** The limit on `fileBytes`. */
  readonly maxBytes: number;
  /** The limit on a file. */
  readonly maxFileBytes: number;
  /** The limit on a value. */
  readonly maxValueBytes: number;
  /** The live share under which a file is collected, as configured. */
  readonly loadFactor: number;
  /** The same, as raised by how full the journal is. */
  readonly currentLoadFactor: number;
  /** The fullest that the journal has been, from 0 to 1. */
  readonly highestFill: number;
  /** Calls to `compact`, and background runs that evacuated a file. */
  readonly compactionCount: number;
  /** Exhaustive compactions, asked for or forced by a full journal. */
  readonly exhaustiveCompactionCount: number;
  /** The time that those took. */
  readonly exhaustiveCompactionMs: number;
  /** Files that the collector emptied. */
  readonly evacuatedFileCount: number;
  /** The mean time that it worked on one. */
  readonly averageEvacuationMs: number;
  /** The longest time that it worked on one. */
  readonly maxEvacuationMs: number;
  /** All bytes appended, by writers and by the collector. */
  readonly appendedBytes: number;
  /** The collector's part of `appendedBytes`. */
  readonly evacuatedBytes: number;
  /** Appended, and not yet given to the operating system. */
  readonly backlogBytes: number;
  /** The same in blocks. */
  readonly backlogCount: number;
  /** The backlog beyond which writers pay for their own writes. */
  readonly maxBacklogBytes: number;
  /** The size of a block. */
  readonly blockBytes: number;
  /** Free blocks that are kept for reuse. */
  readonly poolBytes: number;
  /** The limit on `poolBytes`. */
  readonly maxPoolBytes: number;
  /** Why an evacuation last failed or left values behind. Its file stays, and nothing is lost. */
  readonly collectorError: Error | undefined;
}

export function journalStats(
  volume: Volume,
  collector: Collector | undefined,
  limits: Limits & { readonly maxBacklogBytes: number },
): JournalStats {
  checkAccounts(volume);
  collector?.noteFill();
  const { budget, pool } = volume;
  const { evacuationMs, lastError, ...tally } = collector?.tally ?? new CollectorTally();
  return {
    ...tally,
    files: Array.from(volume.files, ({ number, slot, state, lengthBytes, liveBytes }) => (
      { number, slot, state, fileBytes: lengthBytes, liveBytes }
    )),
    fileCount: volume.files.size,
    maxFileCount: MAX_FILES,
    reservedFileCount: MAX_FILES - budget.files.write,
    liveBytes: volume.liveBytes,
    fileBytes: volume.fileBytes,
    maxBytes: budget.maxBytes,
    maxFileBytes: budget.maxFileBytes,
    maxValueBytes: limits.maxValueBytes,
    loadFactor: limits.loadFactor,
    currentLoadFactor: raisedLoadFactor(volume, limits.loadFactor),
    averageEvacuationMs: evacuationMs / Math.max(tally.evacuatedFileCount, 1),
    appendedBytes: volume.appendedBytes,
    backlogBytes: volume.backlogBytes,
    backlogCount: Math.ceil(volume.backlogBytes / pool.blockBytes),
    maxBacklogBytes: limits.maxBacklogBytes,
    blockBytes: pool.blockBytes,
    poolBytes: pool.pooledBytes,
    maxPoolBytes: pool.maxPooledBytes,
    collectorError: lastError,
  };
}
