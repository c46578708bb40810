import { writePackedInt } from "../../buffer/for_layers.ts";
import { checksum } from "../../internal/machine.ts";
import { invariant, JournalFullError, Slice, Workspace } from "../../internal/mod.ts";
import {
  fileBits,
  KIND_MASK,
  MAX_FILES,
  sizeBits,
  sizeOf,
  slotOf,
  type TicketHalves,
} from "../ticket.ts";
import type { BlockPool } from "./block_pool.ts";
import type { Budget, Purpose } from "./budget.ts";
import { type FileIdentity, JournalFile } from "./journal_file.ts";
import type { Medium } from "./medium.ts";
import { touchPlanned } from "./prefetch.ts";
import type { RamTier } from "./ram_tier.ts";
import { CHECKSUM_BYTES, recordSize } from "./record.ts";
import { RecordReader } from "./record_reader.ts";

export interface VolumeParts {
  readonly budget: Budget;
  readonly pool: BlockPool;
  /** Without one, the files are in RAM: their blocks are all there is. */
  readonly medium?: Medium;
  /** Keeps blocks once they are written. Without one they go back to the pool. */
  readonly tier?: RamTier;
}

/**
 * Up to 512 append-only files of records, and their books: the one implementation under RAM
 * journals, flash journals and durable stores. Appends go to memory and cannot fail; `writeBehind`
 * hands them to the medium. `high` and `low` are the ticket of the last record appended.
 */
export class Volume implements TicketHalves {
  readonly budget: Budget;
  readonly pool: BlockPool;
  readonly tier: RamTier | undefined;
  readonly reader: RecordReader;
  high = 0;
  low = 0;

  /** The file that takes appends. */
  active: JournalFile | undefined;
  /** Every file that has a slot, oldest first. */
  readonly files: Set<JournalFile> = new Set();
  newestNumber = 0;
  fileBytes = 0;
  liveBytes = 0;
  /** Appended, and not yet given to the medium. */
  backlogBytes = 0;
  /** All that was ever appended. */
  appendedBytes = 0;
  /** Called when a file has lost its last live record, or enough of them to be worth a look. */
  onRelease: (file: JournalFile) => void = () => {};

  readonly #medium: Medium | undefined;
  readonly #slots: (JournalFile | undefined)[] = new Array(MAX_FILES).fill(undefined);
  #nextSlot = 0;
  #unnoticedBytes = 0;
  /** Files that have a backlog or may get one, oldest first. */
  #unwritten: JournalFile[] = [];
  /** The payload of the record being appended, and that record's size. */
  readonly #payload = new Slice();
  #recordBytes = 0;
  #isStaged = false;
  readonly #staging = new Workspace();

  constructor({ budget, pool, medium, tier }: VolumeParts) {
    this.budget = budget;
    this.pool = pool;
    this.tier = tier;
    this.#medium = medium;
    this.reader = new RecordReader(pool.blockBytes, medium, tier);
  }

  get isInRam(): boolean {
    return this.#medium === undefined;
  }

  /** Whether all the files that writes may start are in use. */
  get isOutOfFiles(): boolean {
    return this.files.size >= this.budget.files.write;
  }

  /** The file that a ticket leads into. */
  fileOf(high: number): JournalFile | undefined {
    return this.#slots[slotOf(high)];
  }

  /** Whether `purpose` may append `bytes` more, which take `newFiles` more files. */
  hasRoom(bytes: number, newFiles: number, purpose: Purpose): boolean {
    return this.fileBytes + bytes <= this.budget.bytes[purpose] &&
      this.files.size + newFiles <= this.budget.files[purpose];
  }

  /** The error for a write of `bytes` that has no room. */
  fullError(bytes: number): JournalFullError {
    const { budget, files, liveBytes } = this;
    const limit = this.isOutOfFiles
      ? `all ${files.size} files of up to ${budget.largestFileBytes} bytes are in use`
      : `it may hold ${budget.maxLiveBytes} of its ${budget.maxBytes} bytes`;
    return new JournalFullError(
      `Cannot write ${bytes} bytes: the ${this.isInRam ? "RAM " : ""}journal is full ` +
        `(${limit}, and ${liveBytes} bytes are live)`,
    );
  }

  /** The capacity for a new file, if `incomingBytes` are about to become live. */
  nextCapacity(incomingBytes: number): number {
    const { liveBytes, files, pool } = this;
    return this.budget.fileCapacity(liveBytes + incomingBytes, files.size, pool.blockBytes);
  }

  checkFreeSlot(): void {
    if (this.files.size < MAX_FILES) return;
    throw new JournalFullError(`Cannot start a journal file: all ${MAX_FILES} are in use`);
  }

  /** Ends the active file, if there is one, and starts the next. */
  startFile(capacityBytes: number, salt: number): JournalFile {
    const file = this.#add(
      { number: this.newestNumber + 1, slot: this.#freeSlot(), salt },
      "appending",
    );
    this.endFile();
    this.activate(file, capacityBytes);
    return file;
  }

  endFile(): void {
    this.active?.moveTo("full");
    this.active = undefined;
  }

  /** Takes in a file that is on the medium already. Files must come oldest first. */
  adopt(found: { number: number; salt: number; lengthBytes: number }, slot?: number): JournalFile {
    const { number, salt, lengthBytes } = found;
    const file = this.#add({ number, salt, slot: slot ?? this.#freeSlot() }, "full");
    file.lengthBytes = file.writtenBytes = file.residentFromBytes = lengthBytes;
    this.fileBytes += lengthBytes;
    return file;
  }

  /** Makes the newest file the one that takes appends. */
  activate(file: JournalFile, capacityBytes: number): void {
    if (file.state === "full") file.moveTo("appending");
    file.capacityBytes = capacityBytes;
    this.active = file;
    if (this.#medium !== undefined) this.#unwritten.push(file);
  }

  /** Appends bytes that are no record, such as a header. */
  appendBytes(bytes: Uint8Array): void {
    this.active!.append(bytes);
    this.#count(bytes.length);
  }

  /** Appends bytes that another process has given the medium already. There must be no backlog. */
  appendWritten(bytes: Uint8Array): void {
    const file = this.active!;
    const { blockBytes } = this.pool;
    file.append(bytes);
    this.fileBytes += bytes.length;
    this.appendedBytes += bytes.length;
    while (file.writtenBytes < file.lengthBytes) {
      const blockEnd = file.writtenBytes - file.writtenBytes % blockBytes + blockBytes;
      file.writtenBytes = Math.min(blockEnd, file.lengthBytes);
      if (file.writtenBytes === blockEnd) this.#letGoOfLastBlock(file);
    }
  }

  /** Starts a record in the active file. The caller fills the slice, then calls `endRecord`. */
  beginRecord(payloadBytes: number): Slice {
    const file = this.active!;
    const size = this.#recordBytes = recordSize(payloadBytes);
    const position = file.lengthBytes & (this.pool.blockBytes - 1);
    // A record that needs a checksum is built aside, since the quickest routine for that takes only
    // whole arrays. So is one that crosses into another block.
    this.#isStaged = !this.isInRam || position + size > this.pool.blockBytes;
    const bytes = this.#isStaged ? this.#staging.take(size) : file.tailBlock();
    const start = writePackedInt(
      bytes,
      this.#isStaged ? 0 : position + CHECKSUM_BYTES,
      payloadBytes,
    );
    return this.#payload.point(bytes, start, start + payloadBytes);
  }

  /** Ends the record, and returns its size. It is not live until its ticket is retained. */
  endRecord(): number {
    const file = this.active!;
    const size = this.#recordBytes;
    const offset = file.lengthBytes;
    if (this.#isStaged) {
      const body = this.#staging.cut(this.#payload.bytes, this.#payload.end);
      file.appendRecord(
        this.isInRam ? 0 : checksum(body, 0, body.length, file.salt ^ offset),
        body,
      );
    } else file.lengthBytes += size;
    this.#count(size);
    this.high = this.ticketHigh(file, size);
    this.low = offset | 0;
    return size;
  }

  /** The high half of the ticket for a record of `recordBytes` in `file`. */
  ticketHigh(file: JournalFile, recordBytes: number): number {
    return fileBits(file.slot, this.isInRam) | sizeBits(recordBytes);
  }

  /** Counts `bytes` of a file as live. */
  retain(file: JournalFile, bytes: number): void {
    file.liveBytes += bytes;
    this.liveBytes += bytes;
  }

  /** Counts `bytes` of a file as dead. */
  release(file: JournalFile, bytes: number): void {
    invariant(bytes <= file.liveBytes, "a file holds the bytes that are released from it");
    file.liveBytes -= bytes;
    file.releasedBytes += bytes;
    this.liveBytes -= bytes;
    this.#unnoticedBytes += bytes;
    if (file.liveBytes === 0 || this.#unnoticedBytes * 8 > this.budget.smallestFileBytes) {
      this.#unnoticedBytes = 0;
      this.onRelease(file);
    }
  }

  /** The payload that a ticket leads to, or `undefined` if it leads to no record. */
  payload(high: number, low: number): Slice | undefined {
    const file = this.#slots[slotOf(high)];
    const offset = low >>> 0;
    if (file === undefined || offset >= file.lengthBytes) return undefined;
    return this.reader.payload(file, offset, sizeOf(high));
  }

  /** Has the processor fetch the records of `count` tickets, given as high and low halves. */
  prefetch(halves: Int32Array, count: number): void {
    const kind = fileBits(0, this.isInRam);
    for (let index = 0; index < 2 * count; index += 2) {
      const high = halves[index];
      const file = (high & KIND_MASK) === kind ? this.#slots[slotOf(high)] : undefined;
      if (file !== undefined) this.reader.plan(file, halves[index + 1] >>> 0, sizeOf(high));
    }
    touchPlanned();
  }

  /** Gives the medium the oldest appended bytes, until at most `keptBytes` are left waiting. */
  writeBehind(keptBytes: number): void {
    const { blockBytes } = this.pool;
    while (this.#unwritten.length > 0) {
      const file = this.#unwritten[0];
      while (file.writtenBytes < file.lengthBytes) {
        if (this.backlogBytes <= keptBytes) return;
        const piece = file.piece(file.writtenBytes, file.lengthBytes);
        this.#medium!.write(file, piece, file.writtenBytes);
        file.writtenBytes += piece.length;
        this.backlogBytes -= piece.length;
        if (file.writtenBytes % blockBytes === 0) this.#letGoOfLastBlock(file);
      }
      if (file === this.active) return;
      if (file.writtenBytes % blockBytes !== 0) this.#letGoOfLastBlock(file);
      this.#unwritten.shift();
    }
  }

  /** Removes a file and frees its slot. */
  discard(file: JournalFile): void {
    file.moveTo("discarded");
    if (file === this.active) this.active = undefined;
    this.files.delete(file);
    this.#slots[file.slot] = undefined;
    this.fileBytes -= file.lengthBytes;
    this.liveBytes -= file.liveBytes;
    this.tier?.forget(file);
    for (let index = 0; index < file.blocks.length; index++) file.dropBlock(index);
    if (this.#medium === undefined) return;
    this.backlogBytes -= file.lengthBytes - file.writtenBytes;
    this.#unwritten = this.#unwritten.filter((other) => other !== file);
    this.#medium.remove(file);
  }

  /** Gives up all memory. Nothing can be read or appended afterwards. */
  free(): void {
    this.tier?.clear();
    for (const file of this.files) file.blocks.length = 0;
    this.pool.clear();
  }

  #letGoOfLastBlock(file: JournalFile): void {
    const index = Math.floor((file.writtenBytes - 1) / this.pool.blockBytes);
    if (file.blocks[index] === undefined) return;
    if (this.tier === undefined) file.dropBlock(index);
    else this.tier.keepBlock(file, index);
  }

  #count(bytes: number): void {
    this.fileBytes += bytes;
    this.appendedBytes += bytes;
    if (this.#medium !== undefined) this.backlogBytes += bytes;
  }

  /** Goes round the slots, so that a stale ticket finds its slot empty for as long as can be. */
  #freeSlot(): number {
    this.checkFreeSlot();
    while (this.#slots[this.#nextSlot] !== undefined) {
      this.#nextSlot = (this.#nextSlot + 1) % MAX_FILES;
    }
    return this.#nextSlot;
  }

  #add(identity: FileIdentity, state: "appending" | "full"): JournalFile {
    invariant(this.#slots[identity.slot] === undefined, "no two files share a slot");
    const file = this.#slots[identity.slot] = new JournalFile(identity, this.pool, state);
    this.files.add(file);
    this.newestNumber = file.number;
    this.#nextSlot = (file.slot + 1) % MAX_FILES;
    return file;
  }
}
