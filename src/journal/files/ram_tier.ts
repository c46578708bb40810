// The RAM tier of a durable store is one queue of blocks, oldest out first. A block is either part
// of a file, kept after it was written or loaded when it was read, or a run of records that were
// read. The first kind costs nothing a record, since an offset leads to it. The second is found
// through a hash table:
//
//   bucket: 4 ways, one cache line      way: | file number | offset | run | position in the run |
//
// Nothing is ever deleted from the table. A way is stale once its run has left the queue.

import { clamp, floorPowerOfTwo, KiB, MiB, type Slice } from "../../internal/mod.ts";
import type { BlockPool } from "./block_pool.ts";
import type { JournalFile } from "./journal_file.ts";

const WAY_FILE = 0;
const WAY_OFFSET = 1;
const WAY_RUN = 2;
const WAY_POSITION = 3;
const WAY_WORDS = 4;
const BUCKET_WORDS = 4 * WAY_WORDS;
/** The table grows with the runs, up to an eighth of the tier: a way for every 128 bytes. */
const TABLE_SHARE = 1 / 8;
const MIN_TABLE_BYTES = 64 * KiB;
const MAX_TABLE_BYTES = 2 ** 30;
/**
 * Writing more than this with no read between is a bulk load, whose blocks are not kept. Memory
 * that the process has never touched costs more than all else in such a write.
 */
const MAX_UNREAD_BYTES = 2 * MiB;
/** A read of one record costs about as much as loading this many bytes more would. */
const READ_COST_BYTES = 3 * KiB;
/** While the tier has room, a block is loaded once such reads have cost this share of loading it. */
const LOAD_SHARE = 1 / 2;
/** Runs are numbered in an int32. */
const MAX_RUN = 2 ** 31 - 1;

/** Where a block of a file belongs. */
interface Home {
  readonly blocks: (Uint8Array | undefined)[];
  readonly index: number;
}

/** Keeps recently written and recently read records in memory, within a budget. */
export class RamTier {
  /** How much has been written since the last read. The reader sets it back. */
  unreadBytes = 0;
  readonly #pool: BlockPool;
  readonly #maxBytes: number;
  /** In order of arrival. A run has no home. */
  readonly #queue = new Map<Uint8Array, Home | undefined>();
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
    this.unreadBytes += this.#pool.blockBytes;
    if (this.unreadBytes > MAX_UNREAD_BYTES) return file.dropBlock(index);
    this.#queue.set(file.blocks[index]!, { blocks: file.blocks, index });
    this.#evict();
  }

  /** Counts a read from the medium, and tells whether its block is now worth loading whole. */
  noteMiss({ missCosts, loadedBlocks }: JournalFile, index: number, sizeBytes: number): boolean {
    const { blockBytes } = this.#pool;
    if (sizeBytes > blockBytes || this.usedBytes + blockBytes > this.#maxBytes) return false;
    while (missCosts.length <= index) missCosts.push(0);
    missCosts[index] += READ_COST_BYTES + sizeBytes;
    return missCosts[index] >= blockBytes * LOAD_SHARE && loadedBlocks[index] === undefined;
  }

  /** Keeps a block of the file, which `fill` reads. */
  loadBlock(file: JournalFile, index: number, fill: (block: Uint8Array) => void): void {
    const blocks = file.loadedBlocks;
    const block = this.#pool.take();
    file.missCosts[index] = 0;
    fill(block);
    while (blocks.length <= index) blocks.push(undefined);
    this.#queue.set(blocks[index] = block, { blocks, index });
  }

  /** Lets go of the blocks of a file that is being discarded. */
  forget(file: JournalFile): void {
    for (const block of file.blocks) if (block !== undefined) this.#queue.delete(block);
    for (const block of file.loadedBlocks.splice(0)) {
      if (block !== undefined && this.#queue.delete(block)) this.#pool.give(block);
    }
  }

  /** Points `record` at the copy of the record at `offset`, if there is one. */
  findRecord(file: JournalFile, offset: number, record: Slice): boolean {
    const table = this.#table;
    if (table.length === 0) return false;
    const bucket = this.#bucket(file.number, offset);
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
    this.#enter(file.number, offset, this.#newestRun, this.#runEnd);
    this.#runEnd = record.copyTo(this.#runs[this.#newestRun % this.#runs.length]!, this.#runEnd);
  }

  clear(): void {
    this.#evict(0);
    this.#table = new Int32Array(0);
    this.#oldestRun = 1;
    this.#newestRun = 0;
  }

  /** Puts a record in the table, in place of its bucket's oldest. */
  #enter(fileNumber: number, offset: number, run: number, position: number): void {
    const table = this.#table;
    const bucket = this.#bucket(fileNumber, offset);
    let oldest = bucket;
    for (let way = bucket + WAY_WORDS; way < bucket + BUCKET_WORDS; way += WAY_WORDS) {
      if (table[way + WAY_RUN] < table[oldest + WAY_RUN]) oldest = way;
    }
    table[oldest + WAY_FILE] = fileNumber;
    table[oldest + WAY_OFFSET] = offset;
    table[oldest + WAY_RUN] = run;
    table[oldest + WAY_POSITION] = position;
  }

  #bucket(fileNumber: number, offset: number): number {
    const hash = Math.imul(offset ^ Math.imul(fileNumber, 0x85ebca6b), 0x9e3779b1);
    return ((hash ^ (hash >>> 15)) * BUCKET_WORDS) & (this.#table.length - 1);
  }

  #startRun(): void {
    if (this.#newestRun === MAX_RUN) this.clear();
    this.#growTable();
    this.#evict(this.#maxBytes - this.#pool.blockBytes);
    const run = this.#pool.take();
    this.#runs[++this.#newestRun % this.#runs.length] = run;
    this.#runEnd = 0;
    this.#queue.set(run, undefined);
  }

  /** Makes the table a quarter as large as the runs are with one more, until it has its full share. */
  #growTable(): void {
    const fullBytes = clamp(this.#maxBytes * TABLE_SHARE, BUCKET_WORDS * 4, MAX_TABLE_BYTES);
    const runBytes = (this.#newestRun - this.#oldestRun + 2) * this.#pool.blockBytes;
    const bytes = floorPowerOfTwo(Math.min(Math.max(runBytes / 4, MIN_TABLE_BYTES), fullBytes));
    const old = this.#table;
    if (bytes <= old.byteLength) return;
    this.#table = new Int32Array(bytes / 4);
    for (let way = 0; way < old.length; way += WAY_WORDS) {
      if (old[way + WAY_RUN] < this.#oldestRun) continue;
      const [file, offset] = [old[way + WAY_FILE], old[way + WAY_OFFSET]];
      this.#enter(file, offset, old[way + WAY_RUN], old[way + WAY_POSITION]);
    }
  }

  #evict(limitBytes: number = this.#maxBytes): void {
    for (const [block, home] of this.#queue) {
      if (this.usedBytes <= limitBytes) return;
      this.#queue.delete(block);
      if (home !== undefined) home.blocks[home.index] = undefined;
      else this.#runs[this.#oldestRun++ % this.#runs.length] = undefined;
      this.#pool.give(block);
    }
  }
}
