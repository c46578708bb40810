import { checksum, type Host } from "../../internal/machine.ts";
import type { Slice } from "../../internal/mod.ts";
import type { JournalFile } from "../files/journal_file.ts";
import { recordSize } from "../files/record.ts";
import type { Volume } from "../files/volume.ts";
import {
  CLOSED,
  CONTINUATION,
  encodeFileHeader,
  encodeFrameHeader,
  FILE_OVERHEAD_BYTES,
  FRAME_HEADER_BYTES,
  FRAME_MARKER,
  MOVED,
  ROTATED,
  UNFINISHED,
} from "./format.ts";
import type { Manifest } from "./manifest.ts";

/** A frame ends once it is this long, which bounds a reader's memory and a collector's step. */
const FRAME_BYTES = 64 * 1024;
/** Room that a record leaves in its file: for its frame's header, and a seal of each kind. */
const SPARE_BYTES = 3 * FRAME_HEADER_BYTES;
const NO_FRAME = -1;
const BLANK_HEADER = new Uint8Array(FRAME_HEADER_BYTES);

/** Lays records out in frames, commits and files. All of it happens in memory, and cannot fail. */
export class LogWriter {
  readonly storeId: number;
  /** The number of the commit being written, or of the next. */
  commit: number;
  /** How much of the active file is known to be on the disk. */
  syncedBytes = 0;
  /** Called after a frame has ended by itself, with none open. */
  onFrame: () => void = () => {};

  readonly #host: Host;
  readonly #volume: Volume;
  readonly #header = new Uint8Array(FRAME_HEADER_BYTES);
  #frameOffset = NO_FRAME;
  /** Records of the current batch that are still to come. */
  #batchRecords = 0;
  #batchCapacityBytes = 0;
  #isContinuation = false;
  #isMoving = false;

  constructor(host: Host, volume: Volume, { storeId, nextCommit }: Omit<Manifest, "files">) {
    this.#host = host;
    this.#volume = volume;
    this.storeId = storeId;
    this.commit = nextCommit;
  }

  fitsActiveFile(payloadBytes: number): boolean {
    const file = this.#volume.active!;
    return file.lengthBytes + recordSize(payloadBytes) + SPARE_BYTES <= file.capacityBytes;
  }

  /** The most that records with these payloads can take, in bytes and in new files. */
  measure(payloadSizes: readonly number[]): { bytes: number; files: number; capacity: number } {
    let recordBytes = 0;
    for (const payload of payloadSizes) recordBytes += recordSize(payload);
    const capacity = this.#volume.nextCapacity(recordBytes);
    const active = this.#volume.active!;
    let roomBytes = active.capacityBytes - active.lengthBytes - SPARE_BYTES;
    let frameBytes = this.#frameOffset === NO_FRAME ? 0 : active.lengthBytes - this.#frameOffset;
    let files = 0;
    let frames = 0;
    for (const payload of payloadSizes) {
      const size = recordSize(payload);
      if (size > roomBytes) {
        roomBytes = capacity - FILE_OVERHEAD_BYTES;
        frameBytes = 0;
        files++;
      }
      const headerBytes = frameBytes === 0 ? FRAME_HEADER_BYTES : 0;
      if (frameBytes === 0) frames++;
      roomBytes -= headerBytes + size;
      frameBytes += headerBytes + size;
      if (frameBytes >= FRAME_BYTES) frameBytes = 0;
    }
    const bytes = recordBytes + frames * FRAME_HEADER_BYTES + (files + 1) * FILE_OVERHEAD_BYTES;
    return { bytes, files, capacity };
  }

  /** Makes the next `records` records part of one commit, in files of the measured capacity. */
  beginBatch(records: number, capacityBytes: number): void {
    this.#batchRecords = records;
    this.#batchCapacityBytes = capacityBytes;
  }

  /** Runs a step of the collector. Its records get frames of their own, which are marked. */
  moving<T>(step: () => T): T {
    this.endFrame();
    this.#isMoving = true;
    try {
      return step();
    } finally {
      this.endFrame();
      this.#isMoving = false;
      this.onFrame();
    }
  }

  /** Starts a record. The caller fills the slice, then calls `endRecord`. */
  beginRecord(payloadBytes: number): Slice {
    if (!this.fitsActiveFile(payloadBytes)) this.rotate(recordSize(payloadBytes));
    if (this.#frameOffset === NO_FRAME) this.#openFrame();
    return this.#volume.beginRecord(payloadBytes);
  }

  /** Ends the record, leaves its ticket in the volume, and returns its size. */
  endRecord(): number {
    const size = this.#volume.endRecord();
    if (this.#batchRecords > 0) this.#batchRecords--;
    if (this.#volume.active!.lengthBytes - this.#frameOffset >= FRAME_BYTES) {
      this.endFrame();
      this.onFrame();
    }
    return size;
  }

  /** Ends the open frame, if there is one. Outside a batch, that ends its commit. */
  endFrame(): void {
    if (this.#frameOffset === NO_FRAME) return;
    const isUnfinished = this.#batchRecords > 0;
    this.#signFrame(
      (isUnfinished ? UNFINISHED : 0) | (this.#isContinuation ? CONTINUATION : 0) |
        (this.#isMoving ? MOVED : 0),
    );
    this.#isContinuation = isUnfinished;
    if (!isUnfinished) this.commit++;
  }

  /** Seals the active file, and starts one with room for a record of `recordBytes` at least. */
  rotate(recordBytes: number = 0): void {
    const volume = this.#volume;
    volume.checkFreeSlot();
    if (volume.active !== undefined) this.#seal(ROTATED);
    const capacity = this.#batchRecords > 0 ? this.#batchCapacityBytes : volume.nextCapacity(0);
    // Of 31 bits, so that the seeds of checksums are small integers, which take no memory.
    const salt = this.#host.random() >>> 1;
    const file = volume.startFile(Math.max(capacity, recordBytes + FILE_OVERHEAD_BYTES), salt);
    const { storeId, commit } = this;
    volume.appendBytes(
      encodeFileHeader({ storeId, number: file.number, firstCommit: commit, salt }),
    );
    this.syncedBytes = 0;
    this.onFrame();
  }

  /** Marks a clean end, if the file has room for that and for the seal of a later rotation. */
  sealAsClosed(): void {
    const { lengthBytes, capacityBytes } = this.#volume.active!;
    if (lengthBytes + 2 * FRAME_HEADER_BYTES <= capacityBytes) this.#seal(CLOSED);
  }

  /** The manifest that is right once all that is appended now is on the disk. */
  manifest(): Manifest {
    const files = [...this.#volume.files]
      .filter((file) => !file.isGarbage)
      .map(({ number, salt, lengthBytes }) => ({ number, salt, lengthBytes }));
    return { storeId: this.storeId, nextCommit: this.commit, files };
  }

  #seal(flag: number): void {
    this.endFrame();
    this.#openFrame();
    this.#signFrame(flag);
  }

  #openFrame(): void {
    this.#frameOffset = this.#volume.active!.lengthBytes;
    this.#volume.appendBytes(BLANK_HEADER);
  }

  #signFrame(flags: number): void {
    const file = this.#volume.active!;
    const offset = this.#frameOffset;
    const bodyOffset = offset + FRAME_HEADER_BYTES;
    const seed = file.salt ^ offset;
    encodeFrameHeader(this.#header, {
      bodyChecksum: checksumToEnd(file, bodyOffset, seed),
      bodyBytes: file.lengthBytes - bodyOffset,
      syncedBytes: this.syncedBytes,
      commit: this.commit,
      flags,
      marker: FRAME_MARKER,
    }, seed);
    file.patch(offset, this.#header);
    this.#frameOffset = NO_FRAME;
  }
}

function checksumToEnd(file: JournalFile, offset: number, seed: number): number {
  let sum = seed >>> 0;
  while (offset < file.lengthBytes) {
    const piece = file.piece(offset, file.lengthBytes);
    sum = checksum(piece, 0, piece.length, sum);
    offset += piece.length;
  }
  return sum;
}
