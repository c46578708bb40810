import { attempt } from "../../internal/machine.ts";
import { clamp, Slice, Workspace } from "../../internal/mod.ts";
import type { JournalFile } from "./journal_file.ts";
import type { Medium } from "./medium.ts";
import { planTouch, touch } from "./prefetch.ts";
import type { RamTier } from "./ram_tier.ts";
import { findPayload, isSigned, readChecksum, writeChecksum } from "./record.ts";

/** A read that starts this close after the last one in its file is taken for part of a scan. */
const NEIGHBOUR_BYTES = 1024;
/** A scan in key order goes back and forth between files, so each gets a window, by its slot. */
const WINDOW_COUNT = 16;
const WINDOW_BYTES = 32 * 1024;
/** Each read of a scan is this many times the last. */
const READ_AHEAD_GROWTH = 8;
const NO_BYTES = new Uint8Array(0);

/** The bytes `[start, end)` of a file, which were fetched to the start of `bytes`. */
class Window {
  bytes: Uint8Array = NO_BYTES;
  file: JournalFile | undefined;
  start = 0;
  end = 0;
  readonly workspace = new Workspace();
}

/** Reading past the end of an array would make the compiled code slower for good. */
function blockAt(blocks: (Uint8Array | undefined)[], index: number): Uint8Array | undefined {
  return index < blocks.length ? blocks[index] : undefined;
}

/**
 * Whether a record in a loaded block is sound. The first check that passes replaces the checksum
 * with the complement of its seed, which damage is no more likely to produce than the checksum.
 */
function checkOnce(block: Uint8Array, start: number, end: number, seed: number): boolean {
  if (readChecksum(block, start) === ~seed) return true;
  if (!isSigned(block, start, end, seed)) return false;
  writeChecksum(block, start, ~seed);
  return true;
}

/** Gets at a record wherever it is: in a block, in the RAM tier or on the medium. */
export class RecordReader {
  readonly #medium: Medium | undefined;
  readonly #tier: RamTier | undefined;
  readonly #blockBytes: number;
  readonly #blockShift: number;
  readonly #payload = new Slice();
  readonly #record = new Slice();

  readonly #windows = new Array<Window | undefined>(WINDOW_COUNT).fill(undefined);
  /** Where the last read ended, for the files of each window. */
  readonly #lastEnds = new Float64Array(WINDOW_COUNT).fill(-Infinity);
  /** For a read that is no part of a scan. Always the same memory, which stays in the caches. */
  readonly #lone = new Window();

  constructor(blockBytes: number, medium: Medium | undefined, tier: RamTier | undefined) {
    this.#blockBytes = blockBytes;
    this.#blockShift = Math.log2(blockBytes);
    this.#medium = medium;
    this.#tier = tier;
  }

  /** The payload of the record at `offset`, or `undefined` if memory has no such record. */
  payload(file: JournalFile, offset: number, sizeBytes: number): Slice | undefined {
    const payload = this.#payload;
    const index = offset >>> this.#blockShift;
    const start = offset & (this.#blockBytes - 1);
    const end = start + sizeBytes;
    if (this.#tier !== undefined) this.#tier.unreadBytes = 0;
    if (end <= this.#blockBytes) {
      const written = blockAt(file.blocks, index);
      if (written !== undefined && offset >= file.residentFromBytes) {
        touch(written, start, end);
        return findPayload(payload, written, start, end) ? payload : undefined;
      }
      const loaded = blockAt(file.loadedBlocks, index);
      if (loaded !== undefined) {
        touch(loaded, start, end);
        const isSound = findPayload(payload, loaded, start, end) &&
          checkOnce(loaded, start, payload.end, file.salt ^ offset);
        if (isSound) return payload;
      }
    }
    return this.#outsideBlocks(file, offset, sizeBytes);
  }

  #outsideBlocks(file: JournalFile, offset: number, sizeBytes: number): Slice | undefined {
    const payload = this.#payload;
    const record = this.#record;
    if (this.#tier?.findRecord(file, offset, record)) {
      return findPayload(payload, record.bytes, record.start, record.end) ? payload : undefined;
    }
    const index = offset >>> this.#blockShift;
    if (this.#tier?.noteMiss(file, index, sizeBytes)) this.#load(file, index);
    // A coarse size may reach past the end of the file.
    return this.#fetch(file, offset, Math.min(offset + sizeBytes, file.lengthBytes));
  }

  #load(file: JournalFile, index: number): void {
    const fill = (block: Uint8Array) => this.copy(file, block, index * this.#blockBytes);
    // If some other part of the block cannot be read, the wanted record may still be.
    attempt(() => this.#tier!.loadBlock(file, index, fill));
  }

  /** Plans to touch the record, if it is in memory. */
  plan(file: JournalFile, offset: number, sizeBytes: number): void {
    const index = offset >>> this.#blockShift;
    let bytes = blockAt(file.loadedBlocks, index) ?? blockAt(file.blocks, index);
    let start = offset & (this.#blockBytes - 1);
    if (bytes === undefined) {
      if (!this.#tier?.findRecord(file, offset, this.#record)) return;
      ({ bytes, start } = this.#record);
    }
    planTouch(bytes, start, Math.min(start + sizeBytes, bytes.length));
  }

  /** Fills `target` from `offset` on as far as the file goes, and returns the count. Unchecked. */
  copy(file: JournalFile, target: Uint8Array, offset: number): number {
    const end = Math.min(offset + target.length, file.lengthBytes);
    let at = offset;
    if (offset < file.writtenBytes && !file.isResident(offset, end)) {
      const wanted = Math.min(end, file.writtenBytes) - offset;
      const part = wanted === target.length ? target : target.subarray(0, wanted);
      const count = this.#medium!.read(file, part, offset);
      if (count < wanted) return count;
      at += count;
    }
    while (at < end) {
      const piece = file.piece(at, end);
      target.set(piece, at - offset);
      at += piece.length;
    }
    return at - offset;
  }

  #fetch(file: JournalFile, offset: number, end: number): Slice | undefined {
    const window = this.#windowOver(file, offset, end);
    const { bytes } = window;
    const start = offset - window.start;
    const payload = this.#payload;
    const isWhole = findPayload(payload, bytes, start, window.end - window.start);
    if (this.#medium === undefined) return isWhole ? payload : undefined;
    if (!isWhole || !isSigned(bytes, start, payload.end, file.salt ^ offset)) {
      window.file = undefined;
      throw this.#medium.damage(file, offset, "the record does not match its checksum");
    }
    this.#tier?.keepRecord(file, offset, this.#record.point(bytes, start, payload.end));
    return payload;
  }

  /** Fetches `[offset, end)` if need be. While reads follow one another, it reads ahead. */
  #windowOver(file: JournalFile, offset: number, end: number): Window {
    const place = file.slot % WINDOW_COUNT;
    const kept = this.#windows[place];
    if (kept?.file === file && offset >= kept.start && end <= kept.end) return kept;
    let length = end - offset;
    const distance = offset - this.#lastEnds[place];
    let window = this.#lone;
    if (distance > -length && distance < NEIGHBOUR_BYTES && length <= WINDOW_BYTES) {
      window = this.#windows[place] ??= new Window();
      const lastBytes = window.end === this.#lastEnds[place] ? window.end - window.start : length;
      length = clamp(READ_AHEAD_GROWTH * lastBytes, length, WINDOW_BYTES);
    }
    const { workspace } = window;
    window.file = undefined;
    window.bytes = workspace.cut(workspace.take(length), length);
    window.end = this.#lastEnds[place] = offset + this.copy(file, window.bytes, offset);
    window.start = offset;
    window.file = file;
    return window;
  }
}
