import { clamp } from "../../internal/mod.ts";
import { MAX_FILES } from "../ticket.ts";

/** Who wants room. Each may use what those before it must leave alone. */
export type Purpose = "write" | "delete" | "collector";

/** A file is at most this share of `maxBytes`, since that is what the collector needs spare. */
const MAX_FILE_SHARE = 1 / 32;
/** A new file is this share of the live bytes: few files, but none that holds much garbage. */
const GROWTH_SHARE = 1 / 6;
const SMALLEST_FILE_BYTES = 512;
/** The live records of one file can end one file and start another, so it takes two slots. */
export const COLLECTOR_FILES = 2;

export interface BudgetSettings {
  readonly maxBytes: number;
  readonly maxFileBytes: number;
  /** The size of the first files, where the limits allow that much. */
  readonly minFileBytes: number;
  /** Whether deletes append records, and so need room of their own on a full journal. */
  readonly hasTombstones: boolean;
}

/** How large files are, and how much of a volume each purpose may fill. */
export class Budget {
  readonly maxBytes: number;
  readonly maxFileBytes: number;
  /** Only a file that holds one long record is larger than this. */
  readonly largestFileBytes: number;
  readonly smallestFileBytes: number;
  readonly bytes: Readonly<Record<Purpose, number>>;
  readonly files: Readonly<Record<Purpose, number>>;

  constructor({ maxBytes, maxFileBytes, minFileBytes, hasTombstones }: BudgetSettings) {
    this.maxBytes = Math.min(maxBytes, maxFileBytes * MAX_FILES);
    this.maxFileBytes = maxFileBytes;
    const share = Math.floor(maxBytes * MAX_FILE_SHARE);
    const file = this.largestFileBytes = clamp(share, SMALLEST_FILE_BYTES, maxFileBytes);
    this.smallestFileBytes = Math.min(minFileBytes, file);
    const deleteFiles = hasTombstones ? 1 : 0;
    this.bytes = {
      write: this.maxBytes - file - deleteFiles * file,
      delete: this.maxBytes - file,
      collector: this.maxBytes,
    };
    this.files = {
      write: MAX_FILES - COLLECTOR_FILES - deleteFiles,
      delete: MAX_FILES - COLLECTOR_FILES,
      collector: MAX_FILES,
    };
  }

  /** The capacity of a new file, in whole blocks where it can be. */
  fileCapacity(liveBytes: number, fileCount: number, blockBytes: number): number {
    // A store that was opened with a `maxSize` below its contents must still fit in its slots.
    const share = Math.floor(liveBytes * MAX_FILE_SHARE);
    const largest = clamp(share, this.largestFileBytes, this.maxFileBytes);
    if (fileCount >= MAX_FILES / 2) return largest;
    const wanted = Math.max(liveBytes * GROWTH_SHARE, this.smallestFileBytes);
    return Math.min(Math.ceil(wanted / blockBytes) * blockBytes, largest);
  }
}
