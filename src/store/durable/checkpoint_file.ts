// The checkpoint is the index as it was at one place in the journal. It is only a cache.
//
//   file      | envelope around HEADER | pages | summary | more pages | newer summary | ... |
//   summary   | TREE of the keys | its root | TREE of the queue | its root | FILE_BOOKS a file |
//
// The header leads to the newest summary, and is the only part that is ever written twice.
// docs/checkpoint.md has every field, and the reasons.

import { checksum, type FileHandle, readFully } from "../../internal/machine.ts";
import { Layout } from "../../internal/mod.ts";
import {
  ENVELOPE_BYTES,
  type FoundLog,
  MAX_FILES,
  unwrap,
  wrap,
} from "../../journal/for_layers.ts";
import { PAGE_VERSION, REFERENCE_BYTES, type SavedTree } from "../../radix_map/for_layers.ts";
import type { SavedIndex } from "../index/index_pages.ts";

/** Every release has a header of this size that starts with the version, so each knows the others'. */
const HEADER = new Layout({
  pageVersion: 4,
  /** Random, and the same for as long as the file is only added to. */
  fileId: 6,
  storeId: 6,
  nextCommit: 6,
  /** Of the journal's last bytes before the checkpoint's place, which ties the two together. */
  journalChecksum: 4,
  summaryOffset: 6,
  summaryBytes: 3,
  summaryChecksum: 4,
});
export const HEADER_BYTES = HEADER.sizeBytes + ENVELOPE_BYTES;

const TREE = new Layout({ size: 4 });
const TREE_BYTES = TREE.sizeBytes + REFERENCE_BYTES;

/** The last file's length is the checkpoint's place. */
const FILE_BOOKS = new Layout({
  number: 6,
  slot: 2,
  salt: 4,
  lengthBytes: 6,
  liveBytes: 6,
  releasedBytes: 6,
  tombstoneBytes: 6,
  horizon: 6,
});
export type FileBooks = ReturnType<typeof FILE_BOOKS.read>;

const TIE_BYTES = 4096;

/** Where in which journal a checkpoint belongs. */
export interface CheckpointPlace {
  readonly storeId: number;
  readonly nextCommit: number;
  readonly journalChecksum: number;
  readonly files: readonly FileBooks[];
}

/** A checkpoint whose header and summary are sound. Each page is checked as it loads. */
export interface Checkpoint extends CheckpointPlace, SavedIndex {
  readonly fileId: number;
  /** The length of the file, with anything that an unfinished checkpoint left at its end. */
  readonly sizeBytes: number;
}

/** The checksum that ties a checkpoint to a file of `lengthBytes`. */
export function tieChecksum(
  read: (target: Uint8Array, offset: number) => number,
  lengthBytes: number,
): number {
  const bytes = new Uint8Array(Math.min(TIE_BYTES, lengthBytes));
  return checksum(bytes, 0, read(bytes, lengthBytes - bytes.length), 0);
}

/** What a checkpoint of a store with `fileCount` files takes beside its pages. */
export function overheadBytes(fileCount: number): number {
  return HEADER_BYTES + 2 * TREE_BYTES + fileCount * FILE_BOOKS.sizeBytes;
}

export function encodeSummary({ keys, queue }: SavedIndex, { files }: CheckpointPlace): Uint8Array {
  const bytes = new Uint8Array(2 * TREE_BYTES + files.length * FILE_BOOKS.sizeBytes);
  bytes.set(keys.root, TREE.write(bytes, 0, keys));
  bytes.set(queue.root, TREE.write(bytes, TREE_BYTES, queue));
  bytes.set(FILE_BOOKS.encodeRows(files), 2 * TREE_BYTES);
  return bytes;
}

export function encodeHeader(
  place: CheckpointPlace,
  fileId: number,
  summary: Uint8Array,
  summaryOffset: number,
): Uint8Array {
  const body = HEADER.encode({
    ...place,
    pageVersion: PAGE_VERSION,
    fileId,
    summaryOffset,
    summaryBytes: summary.length,
    summaryChecksum: checksum(summary, 0, summary.length, 0),
  });
  return wrap("TSRACKPT", body);
}

/** The checkpoint in an open file, or why it cannot be used. It reads no page. */
export function readCheckpoint(handle: FileHandle): Checkpoint | "damaged" | "incompatible" {
  // A writer may have been replacing the header just then.
  const header = readHeader(handle) ?? readHeader(handle);
  if (header === undefined) return "damaged";
  if (header.pageVersion !== PAGE_VERSION) return "incompatible";
  const { summaryOffset, summaryBytes } = header;
  const sizeBytes = handle.size();
  const fileCount = (summaryBytes - 2 * TREE_BYTES) / FILE_BOOKS.sizeBytes;
  const isWhole = Number.isInteger(fileCount) && fileCount >= 1 && fileCount <= MAX_FILES &&
    summaryOffset + summaryBytes <= sizeBytes;
  if (!isWhole) return "damaged";
  const summary = new Uint8Array(summaryBytes);
  const count = readFully(handle, summary, summaryOffset);
  if (checksum(summary, 0, count, 0) !== header.summaryChecksum) return "damaged";
  const files = FILE_BOOKS.readRows(summary, 2 * TREE_BYTES);
  // Tickets round a long record's size up, so live bytes can pass a file's length, but barely.
  if (files.some((file) => file.liveBytes > 1.001 * file.lengthBytes)) return "damaged";
  const [keys, queue] = [readTree(summary, 0), readTree(summary, TREE_BYTES)];
  return { ...header, sizeBytes, files, keys, queue };
}

function readHeader(handle: FileHandle): ReturnType<typeof HEADER.read> | undefined {
  const bytes = new Uint8Array(HEADER_BYTES);
  const body = unwrap("TSRACKPT", bytes.subarray(0, readFully(handle, bytes, 0)));
  return body?.length === HEADER.sizeBytes ? HEADER.read(body, 0) : undefined;
}

function readTree(summary: Uint8Array, at: number): SavedTree {
  return {
    ...TREE.read(summary, at),
    root: summary.subarray(at + TREE.sizeBytes, at + TREE_BYTES),
  };
}

/** Whether `log` is the journal that the checkpoint was made of, or grew out of it. */
export function belongsTo(checkpoint: CheckpointPlace, log: FoundLog): boolean {
  const last = checkpoint.files.at(-1)!;
  const lastListed = log.manifest.files.at(-1)!;
  const isCovered = last.number < lastListed.number ||
    (last.number === lastListed.number && last.lengthBytes <= lastListed.lengthBytes);
  if (checkpoint.storeId !== log.manifest.storeId || !isCovered) return false;
  const books = new Map(checkpoint.files.map((file) => [file.number, file]));
  return log.files.every((file) => {
    if (file.number > last.number) return true;
    const known = books.get(file.number);
    if (known?.salt !== file.salt) return false;
    if (known !== last) return known.lengthBytes === file.lengthBytes;
    return known.lengthBytes <= file.lengthBytes &&
      tieChecksum(file.read, known.lengthBytes) === checkpoint.journalChecksum;
  });
}
