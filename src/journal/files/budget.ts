// How a volume's `maxBytes` is shared out. Each mark is about a 32nd below the next:
//
//   0                          maxLiveBytes     bytes.write     bytes.delete     bytes.collector
//   |------- live records -----------|---- slack ----|-- tombstones --|---- reserve ----|
//
// The slack is room that only garbage can fill. So when a writer finds no room, there is a file
// whose evacuation frees a fair part of what it copies. The reserve takes those copies. Only a
// durable store has tombstones, and a cache needs no slack, since it can evict.

import { clamp } from "../../internal/mod.ts";
import { MAX_FILES } from "../ticket.ts";

/** Who wants room. Each may fill the volume further than the one before it. */
export type Purpose = "write" | "delete" | "collector";

const SLACK_SHARE = 1 / 32;
/** The load factor of a volume that is full. */
const HIGHEST_LOAD_FACTOR = 0.9;
/** A cache would rather evict than copy a file that is fuller than this. */
export const CACHE_LOAD_FACTOR = 0.75;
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
  /** Whether the volume's only owner is a cache. */
  readonly isCache?: boolean;
}

/** How large files are, and how much of a volume each purpose may fill. */
export class Budget {
  readonly maxBytes: number;
  readonly maxFileBytes: number;
  /** Only a file that holds one long record is larger than this. */
  readonly largestFileBytes: number;
  readonly smallestFileBytes: number;
  readonly highestLoadFactor: number;
  /** The limit on the length of all files, for each purpose. */
  readonly bytes: Record<Purpose, number>;
  /** The limit on their number. */
  readonly files: Readonly<Record<Purpose, number>>;
  /** A write that would take the live bytes beyond this is refused, with no collecting. */
  maxLiveBytes: number;
  /** The same with nothing set aside. */
  readonly capacityBytes: number;
  readonly #slackBytes: number;

  constructor({ maxBytes, maxFileBytes, minFileBytes, hasTombstones, isCache }: BudgetSettings) {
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
    this.#slackBytes = isCache ? 0 : Math.floor(this.bytes.write * SLACK_SHARE);
    this.maxLiveBytes = this.capacityBytes = this.bytes.write - this.#slackBytes;
    this.highestLoadFactor = isCache ? CACHE_LOAD_FACTOR : HIGHEST_LOAD_FACTOR;
  }

  /** Leaves writes `bytes` less room, for a cache's index. It replaces the last such call. */
  setAside(bytes: number): void {
    // Never 0, since the fill is a share of it.
    this.maxLiveBytes = Math.max(this.capacityBytes - bytes, 1);
    this.bytes.write = this.maxLiveBytes + this.#slackBytes;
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
