// A file's life. `JournalFile.moveTo` alone changes the state, and allows just these steps:
//
//    a new file          a file that was found
//        │                        │
//        ▼        sealed          ▼       picked
//    appending ────────────────► full ─────────────► evacuating
//      │   ▲   ◄──────────────── │ │  ◄─────────────     │
//      ▼   │     resumed at open │ │     given up        │ emptied
//    congested ──────────────────┘ │                     ▼
//                 sealed           └────────────────► garbage ────► discarded
//                                    nothing to keep           removed
//
// A manager that stops discards its files from any state.

import { invariant } from "../../internal/mod.ts";
import type { BlockPool } from "./block_pool.ts";
import { CHECKSUM_BYTES, writeChecksum } from "./record.ts";

/**
 * Where a file is in its life.
 *
 * - `appending`: takes new records.
 * - `congested`: appending, but the backlog reached its limit, so writers pay for their own writes.
 * - `full`: takes no more.
 * - `evacuating`: the collector is moving its live records out.
 * - `garbage`: holds nothing live, and waits for a sync or for a snapshot to end.
 * - `discarded`: gone, and its slot is free.
 */
export type JournalFileState =
  | "appending"
  | "congested"
  | "full"
  | "evacuating"
  | "garbage"
  | "discarded";

const NEXT_STATES: Record<JournalFileState, readonly JournalFileState[]> = {
  appending: ["congested", "full", "discarded"],
  congested: ["appending", "full", "discarded"],
  full: ["appending", "evacuating", "garbage", "discarded"],
  evacuating: ["full", "garbage", "discarded"],
  garbage: ["discarded"],
  discarded: [],
};

/** What tells a file from all others. */
export interface FileIdentity {
  /** Counts up, and is never used again. */
  readonly number: number;
  /** The file's place in tickets, which a later file takes over. */
  readonly slot: number;
  /** Random, and part of the seed of every checksum in the file. */
  readonly salt: number;
}

/** One append-only file: its books, and those of its blocks that are in memory. */
export class JournalFile implements FileIdentity {
  readonly number: number;
  readonly slot: number;
  readonly salt: number;

  capacityBytes = 0;
  lengthBytes = 0;
  /** How much of the file the operating system has been given. */
  writtenBytes = 0;
  /** Records that a ticket still leads to. */
  liveBytes = 0;
  /** Records whose tickets were released. */
  releasedBytes = 0;
  /** Records that have no ticket, and stay only to hide released records in older files. */
  tombstoneBytes = 0;
  /** The number of the newest file in which a tombstone of this one may hide a record. */
  horizon = 0;

  /** Block `n` holds the bytes from `n` times the block size on. */
  readonly blocks: (Uint8Array | undefined)[] = [undefined];
  /** Bytes before this were in the file when it was opened, and are in no block. */
  residentFromBytes = 0;
  /** Blocks that the RAM tier has read back, numbered alike. Their records are checked on use. */
  readonly loadedBlocks: (Uint8Array | undefined)[] = [undefined];
  /** For each block, what reading its records one by one has cost since it was last loaded. */
  readonly missCosts: number[] = [];
  #state: JournalFileState;
  readonly #pool: BlockPool;
  readonly #blockShift: number;

  constructor(identity: FileIdentity, pool: BlockPool, state: "appending" | "full") {
    this.#state = state;
    this.number = identity.number;
    this.slot = identity.slot;
    this.salt = identity.salt;
    this.#pool = pool;
    this.#blockShift = Math.log2(pool.blockBytes);
  }

  get state(): JournalFileState {
    return this.#state;
  }

  /** Takes one step of the diagram above, and throws on any other. */
  moveTo(next: JournalFileState): void {
    const isAllowed = NEXT_STATES[this.#state].includes(next);
    invariant(isAllowed, `file ${this.number} does not go from ${this.#state} to ${next}`);
    this.#state = next;
  }

  get isGarbage(): boolean {
    return this.state === "garbage" || this.state === "discarded";
  }

  /** The block that the next appended byte goes into. */
  tailBlock(): Uint8Array {
    const index = this.lengthBytes >>> this.#blockShift;
    while (this.blocks.length <= index) this.blocks.push(undefined);
    return this.blocks[index] ??= this.#pool.take();
  }

  append(bytes: Uint8Array): void {
    const { blockBytes } = this.#pool;
    for (let done = 0; done < bytes.length;) {
      const position = this.lengthBytes & (blockBytes - 1);
      const count = Math.min(bytes.length - done, blockBytes - position);
      this.tailBlock().set(bytes.subarray(done, done + count), position);
      this.lengthBytes += count;
      done += count;
    }
  }

  /** Appends a checksum and the rest of its record. */
  appendRecord(checksum: number, body: Uint8Array): void {
    const position = this.lengthBytes & (this.#pool.blockBytes - 1);
    const size = CHECKSUM_BYTES + body.length;
    if (position + size > this.#pool.blockBytes) return this.#appendAcrossBlocks(checksum, body);
    const block = this.tailBlock();
    writeChecksum(block, position, checksum);
    block.set(body, position + CHECKSUM_BYTES);
    this.lengthBytes += size;
  }

  #appendAcrossBlocks(checksum: number, body: Uint8Array): void {
    const head = new Uint8Array(CHECKSUM_BYTES);
    writeChecksum(head, 0, checksum);
    this.append(head);
    this.append(body);
  }

  /** A view of as much of `[start, end)` as one block holds. The block must be in memory. */
  piece(start: number, end: number): Uint8Array {
    const position = start & (this.#pool.blockBytes - 1);
    return this.blocks[start >>> this.#blockShift]!.subarray(position, position + end - start);
  }

  /** Changes bytes that are appended, but not written yet. */
  patch(offset: number, bytes: Uint8Array): void {
    const mask = this.#pool.blockBytes - 1;
    for (let index = 0; index < bytes.length; index++, offset++) {
      this.blocks[offset >>> this.#blockShift]![offset & mask] = bytes[index];
    }
  }

  /** Whether all of `[start, end)` is in memory. */
  isResident(start: number, end: number): boolean {
    for (let index = start >>> this.#blockShift; index <= (end - 1) >>> this.#blockShift; index++) {
      if (this.blocks[index] === undefined) return false;
    }
    return start >= this.residentFromBytes;
  }

  /** Gives a block back to the pool, if it is in memory. */
  dropBlock(index: number): void {
    const block = this.blocks[index];
    if (block === undefined) return;
    this.blocks[index] = undefined;
    this.#pool.give(block);
  }
}
