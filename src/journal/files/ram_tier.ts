// The RAM tier of a durable store is one queue of blocks, oldest out first. A block is either part
// of a file, kept after it was written, or a run of records that were read. The first kind costs
// nothing a record, since an offset leads to it. The second is found through a hash table:
//
//   bucket: 4 ways, one cache line      way: | file number | offset | run | position in the run |
//
// Nothing is ever deleted from the table. A way is stale once its run has left the queue.

import { clamp, floorPowerOfTwo, type Slice } from "../../internal/mod.ts";
import type { BlockPool } from "./block_pool.ts";
import type { JournalFile } from "./journal_file.ts";

const WAY_FILE = 0;
const WAY_OFFSET = 1;
const WAY_RUN = 2;
const WAY_POSITION = 3;
const WAY_WORDS = 4;
const BUCKET_WORDS = 4 * WAY_WORDS;
/** The table takes an eighth of the tier, which gives a way to every 128 bytes. */
const TABLE_SHARE = 1 / 8;
const MAX_TABLE_BYTES = 2 ** 30;
/** Runs are numbered in an int32. */
const MAX_RUN = 2 ** 31 - 1;

/** Keeps recently written and recently read records in memory, within a budget. */
export class RamTier {
  readonly #pool: BlockPool;
  readonly #maxBytes: number;
  /** In order of arrival. A run has no owner. */
  readonly #queue = new Map<Uint8Array, { file: JournalFile; index: number } | undefined>();
  #table = new Int32Array(0);
  /** A ring of the runs in the queue, by number. */
  readonly #runs: (Uint8Array | undefined)[];
  #oldestRun = 1;
  #newestRun = 0;
  #runEnd = 0;

  constructor(pool: BlockPool, maxBytes: number) {
    this.#pool = pool;
    this.#maxBytes = maxBytes;
    this.#runs = new Array(Math.floor(maxBytes / pool.blockBytes) + 1).fill(undefined);
  }

  get usedBytes(): number {
    return this.#queue.size * this.#pool.blockBytes + this.#table.byteLength;
  }

  /** Takes charge of a block that has been written out. */
  keepBlock(file: JournalFile, index: number): void {
    this.#queue.set(file.blocks[index]!, { file, index });
    this.#evict();
  }

  /** Lets go of the blocks of a file that is being discarded. */
  forget(file: JournalFile): void {
    for (const block of file.blocks) if (block !== undefined) this.#queue.delete(block);
  }

  /** Points `record` at the copy of the record at `offset`, if there is one. */
  findRecord(file: JournalFile, offset: number, record: Slice): boolean {
    const table = this.#table;
    if (table.length === 0) return false;
    const bucket = this.#bucket(file, offset);
    for (let way = bucket; way < bucket + BUCKET_WORDS; way += WAY_WORDS) {
      const isMatch = table[way + WAY_OFFSET] === (offset | 0) &&
        table[way + WAY_FILE] === (file.number | 0);
      if (isMatch && table[way + WAY_RUN] >= this.#oldestRun) {
        const run = this.#runs[table[way + WAY_RUN] % this.#runs.length]!;
        record.point(run, table[way + WAY_POSITION], run.length);
        return true;
      }
    }
    return false;
  }

  /** Keeps a copy of a record that was read from its file and checked. */
  keepRecord(file: JournalFile, offset: number, record: Slice): void {
    const { blockBytes } = this.#pool;
    if (record.length > blockBytes || this.#maxBytes < 2 * blockBytes) return;
    if (this.#newestRun < this.#oldestRun || this.#runEnd + record.length > blockBytes) {
      this.#startRun();
    }
    const table = this.#table;
    const bucket = this.#bucket(file, offset);
    let oldest = bucket;
    for (let way = bucket + WAY_WORDS; way < bucket + BUCKET_WORDS; way += WAY_WORDS) {
      if (table[way + WAY_RUN] < table[oldest + WAY_RUN]) oldest = way;
    }
    table[oldest + WAY_FILE] = file.number;
    table[oldest + WAY_OFFSET] = offset;
    table[oldest + WAY_RUN] = this.#newestRun;
    table[oldest + WAY_POSITION] = this.#runEnd;
    this.#runEnd = record.copyTo(this.#runs[this.#newestRun % this.#runs.length]!, this.#runEnd);
  }

  clear(): void {
    this.#evict(0);
    this.#table = new Int32Array(0);
    this.#oldestRun = 1;
    this.#newestRun = 0;
  }

  #bucket(file: JournalFile, offset: number): number {
    const hash = Math.imul(offset ^ file.salt, 0x9e3779b1);
    return ((hash ^ (hash >>> 15)) * BUCKET_WORDS) & (this.#table.length - 1);
  }

  #startRun(): void {
    if (this.#newestRun === MAX_RUN) this.clear();
    if (this.#table.length === 0) {
      const bytes = clamp(this.#maxBytes * TABLE_SHARE, BUCKET_WORDS * 4, MAX_TABLE_BYTES);
      this.#table = new Int32Array(floorPowerOfTwo(bytes) / 4);
    }
    this.#evict(this.#maxBytes - this.#pool.blockBytes);
    const run = this.#pool.take();
    this.#runs[++this.#newestRun % this.#runs.length] = run;
    this.#runEnd = 0;
    this.#queue.set(run, undefined);
  }

  #evict(limitBytes: number = this.#maxBytes): void {
    for (const [block, owner] of this.#queue) {
      if (this.usedBytes <= limitBytes) return;
      this.#queue.delete(block);
      if (owner !== undefined) {
        owner.file.dropBlock(owner.index);
      } else {
        this.#runs[this.#oldestRun++ % this.#runs.length] = undefined;
        this.#pool.give(block);
      }
    }
  }
}
