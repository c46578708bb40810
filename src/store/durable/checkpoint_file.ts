// The checkpoint is the index as it was at one place in the journal. It is only a cache.
//
//   | envelope around HEADER | a FILE_BOOKS for each file | image of the keys | image of the queue |

import { checksum, type FileHandle, readFully, writeFully } from "../../internal/machine.ts";
import { Layout } from "../../internal/mod.ts";
import {
  ENVELOPE_BYTES,
  type FoundLog,
  MAX_FILES,
  unwrap,
  wrap,
} from "../../journal/for_layers.ts";
import { IMAGE_VERSION } from "../../radix_map/for_layers.ts";
import type { IndexSnapshot, KeyIndex } from "../key_index.ts";

const HEADER = new Layout({
  imageVersion: 4,
  isBigEndian: 1,
  storeId: 6,
  nextCommit: 6,
  /** Of the journal's last bytes before the checkpoint's place, which ties the two together. */
  journalChecksum: 4,
  fileCount: 2,
  keysBytes: 6,
  queueBytes: 6,
  bodyChecksum: 4,
});
const HEADER_BYTES = HEADER.sizeBytes + ENVELOPE_BYTES;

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
const IS_BIG_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[1];

/** Where in which journal a checkpoint belongs. */
export interface CheckpointPlace {
  readonly storeId: number;
  readonly nextCommit: number;
  readonly journalChecksum: number;
  readonly files: readonly FileBooks[];
}

/** A checkpoint file whose header is sound. Its body is checked as it loads. */
export interface Checkpoint extends CheckpointPlace {
  readonly sizeBytes: number;
  /** Replaces the contents of `index`. Throws if the body is damaged. */
  load(index: KeyIndex): void;
}

/** The checksum that ties a checkpoint to a file of `lengthBytes`. */
export function tieChecksum(
  read: (target: Uint8Array, offset: number) => number,
  lengthBytes: number,
): number {
  const bytes = new Uint8Array(Math.min(TIE_BYTES, lengthBytes));
  return checksum(bytes, 0, read(bytes, lengthBytes - bytes.length), 0);
}

/** Writes a checkpoint, and yields its length so far after each short step. */
export function* writeCheckpoint(
  handle: FileHandle,
  place: CheckpointPlace,
  index: IndexSnapshot,
): Generator<number> {
  let offset = HEADER_BYTES;
  let bodyChecksum = 0;
  function* write(chunks: Iterable<Uint8Array>): Generator<number, number> {
    const start = offset;
    for (const chunk of chunks) {
      writeFully(handle, chunk, offset);
      bodyChecksum = checksum(chunk, 0, chunk.length, bodyChecksum);
      yield offset += chunk.length;
    }
    return offset - start;
  }
  yield* write([FILE_BOOKS.encodeRows(place.files)]);
  const keysBytes = yield* write(index.keys.image());
  const queueBytes = yield* write(index.queue.image());
  const header = HEADER.encode({
    ...place,
    imageVersion: IMAGE_VERSION,
    isBigEndian: IS_BIG_ENDIAN,
    fileCount: place.files.length,
    keysBytes,
    queueBytes,
    bodyChecksum,
  });
  writeFully(handle, wrap("TSRACKPT", header), 0);
}

/** The checkpoint in an open file, or why it cannot be used. */
export function readCheckpoint(handle: FileHandle): Checkpoint | "damaged" | "incompatible" {
  const sizeBytes = handle.size();
  const start = new Uint8Array(HEADER_BYTES);
  const body = unwrap("TSRACKPT", start.subarray(0, readFully(handle, start, 0)));
  if (body?.length !== HEADER.sizeBytes) return "damaged";
  const header = HEADER.read(body, 0);
  if (header.imageVersion !== IMAGE_VERSION || header.isBigEndian !== IS_BIG_ENDIAN) {
    return "incompatible";
  }
  const books = new Uint8Array(header.fileCount * FILE_BOOKS.sizeBytes);
  const isWhole = header.fileCount >= 1 && header.fileCount <= MAX_FILES &&
    sizeBytes === HEADER_BYTES + books.length + header.keysBytes + header.queueBytes;
  if (!isWhole || readFully(handle, books, HEADER_BYTES) < books.length) return "damaged";
  const files = FILE_BOOKS.readRows(books, 0);
  // Tickets round a long record's size up, so live bytes can pass a file's length, but barely.
  if (files.some((file) => file.liveBytes > 1.001 * file.lengthBytes)) return "damaged";

  function load(index: KeyIndex): void {
    let offset = HEADER_BYTES + books.length;
    let sum = checksum(books, 0, books.length, 0);
    const read = (target: Uint8Array) => {
      if (readFully(handle, target, offset) < target.length) throw new Error("it ends early");
      sum = checksum(target, 0, target.length, sum);
      offset += target.length;
    };
    index.keys.load(read, header.keysBytes);
    index.queue.load(read, header.queueBytes);
    if (sum !== header.bodyChecksum) throw new Error("it does not match its checksum");
  }
  return { ...header, sizeBytes, files, load };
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
