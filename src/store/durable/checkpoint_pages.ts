// Reads and writes the pages of a checkpoint's file.

import {
  attempt,
  checksum,
  type FileHandle,
  readFully,
  writeFully,
} from "../../internal/machine.ts";
import { KiB, Slice, Workspace } from "../../internal/mod.ts";
import { type PageSink, TreeSaver } from "../../radix_map/for_layers.ts";
import type { IndexFile, SavedIndex } from "../index/index_pages.ts";
import type { IndexSnapshot } from "../index/key_index.ts";
import {
  type CheckpointPlace,
  encodeHeader,
  encodeSummary,
  HEADER_BYTES,
} from "./checkpoint_file.ts";

/** A scan reads ahead by as much as it has used so far, up to this. */
const MAX_AHEAD_BYTES = 48 * KiB;
/** It takes this many reads in a row, each near the one before, to be taken for a scan. */
const SCAN_READS = 4;
/** Writing pauses after this much, which takes well under a millisecond. */
const STEP_BYTES = 128 * KiB;

/** Reads pages through a handle that it owns. The file may have been removed or replaced since. */
export class PageReader implements IndexFile {
  readonly fileId: number;
  #handle: FileHandle | undefined;
  readonly #workspace = new Workspace();
  readonly #page = new Slice();
  /** The page's array holds this part of the file. */
  #start = 0;
  #end = 0;
  /** The reads in a row that were each near the one before, and the pages used of them. */
  #nearReads = 0;
  #usedBytes = 0;

  constructor(handle: FileHandle, fileId: number) {
    this.#handle = handle;
    this.fileId = fileId;
  }

  read(offset: number, length: number, expected: number): Slice | undefined {
    const isAtHand = offset >= this.#start && offset + length <= this.#end;
    if (!isAtHand && !this.#fetch(offset, length)) return undefined;
    this.#usedBytes += length;
    const page = this.#page;
    page.start = offset - this.#start;
    page.end = page.start + length;
    return checksum(page.bytes, page.start, page.end, 0) === expected ? page : undefined;
  }

  close(): void {
    attempt(() => this.#handle?.close());
    this.#handle = undefined;
  }

  #fetch(offset: number, length: number): boolean {
    const isNear = offset > this.#start - MAX_AHEAD_BYTES && offset < this.#end + MAX_AHEAD_BYTES;
    if (isNear) this.#nearReads++;
    else this.#nearReads = this.#usedBytes = 0;
    const ahead = this.#nearReads < SCAN_READS ? 0 : Math.min(this.#usedBytes, MAX_AHEAD_BYTES);
    // A little behind too, since a branch is read before its children and lies after them.
    const start = this.#start = this.#end = Math.max(offset - (ahead >> 2), 0);
    const wanted = offset - start + Math.max(length, ahead);
    const bytes = this.#page.bytes = this.#workspace.take(wanted);
    try {
      this.#end += readFully(this.#handle!, bytes.subarray(0, wanted), start);
    } catch {
      // The cause makes no difference: the journal has the same keys.
    }
    return offset + length <= this.#end;
  }
}

/** Writes one checkpoint of a snapshot: as a new file, or as the changes at the end of its own. */
export class CheckpointWriter implements PageSink {
  /** The length of the file with all that has been given to this writer. */
  offset: number;
  /** The trees, once the body is written. */
  saved: SavedIndex | undefined;
  readonly #handle: FileHandle;
  readonly #savers: TreeSaver[];
  #buffer = new Uint8Array(16 * KiB);
  #bufferedBytes = 0;
  readonly #page = new Slice();
  #summary: Uint8Array = new Uint8Array(0);

  /** `fileBytes` is 0 for a new file. */
  constructor(handle: FileHandle, fileBytes: number, { keys, queue }: IndexSnapshot) {
    this.#handle = handle;
    this.offset = Math.max(fileBytes, HEADER_BYTES);
    this.#savers = [keys, queue].map((tree) => new TreeSaver(tree, this, fileBytes === 0));
  }

  get isFull(): boolean {
    return this.#bufferedBytes >= STEP_BYTES;
  }

  beginPage(length: number): Slice {
    const end = this.#bufferedBytes + length;
    if (end > this.#buffer.length) {
      const buffer = new Uint8Array(STEP_BYTES + end);
      buffer.set(this.#buffer);
      this.#buffer = buffer;
    }
    return this.#page.point(this.#buffer, this.#bufferedBytes, end);
  }

  endPage(): number {
    const { bytes, start, end } = this.#page;
    this.#bufferedBytes = end;
    this.offset += end - start;
    return checksum(bytes, start, end, 0);
  }

  /** Writes the pages and the summary, and yields after each short step. */
  *writeBody(place: CheckpointPlace): Generator<void> {
    const keys = yield* this.#writeTree(this.#savers[0]);
    const queue = yield* this.#writeTree(this.#savers[1]);
    const summary = this.#summary = encodeSummary(this.saved = { keys, queue }, place);
    const { bytes, start } = this.beginPage(summary.length);
    bytes.set(summary, start);
    this.endPage();
    this.#flush();
  }

  /** Makes the body the file's checkpoint. */
  writeHeader(place: CheckpointPlace, fileId: number): void {
    const summary = this.#summary;
    writeFully(this.#handle, encodeHeader(place, fileId, summary, this.offset - summary.length), 0);
  }

  /** Has the index rely on what was written, which `file` reads. */
  commit(file: IndexFile): void {
    for (const saver of this.#savers) saver.commit(file);
  }

  *#writeTree(saver: TreeSaver): ReturnType<TreeSaver["write"]> {
    for (const steps = saver.write();;) {
      const step = steps.next();
      if (step.done) return step.value;
      this.#flush();
      yield;
    }
  }

  #flush(): void {
    const bytes = this.#buffer.subarray(0, this.#bufferedBytes);
    writeFully(this.#handle, bytes, this.offset - bytes.length);
    this.#bufferedBytes = 0;
  }
}
