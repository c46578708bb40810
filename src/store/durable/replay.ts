import { storeDamage } from "../../internal/mod.ts";
import {
  type Frame,
  FrameReader,
  type FrameSource,
  type JournalFile,
  sizeOf,
  type Volume,
} from "../../journal/for_layers.ts";
import type { KeyIndex } from "../index/key_index.ts";
import { DELETE, type OperationReader } from "./operation.ts";

/** The frames of a file from `offset` to its end. Throws at one that is not sound. */
export function* framesOf(source: FrameSource, offset: number): Generator<Frame> {
  const reader = new FrameReader(source);
  while (offset < source.lengthBytes) {
    const frame = reader.frameAt(offset);
    if (frame === undefined) {
      throw storeDamage(source.path, offset, "the commit does not match its checksum");
    }
    yield frame;
    offset = frame.end;
  }
}

/** Releases the ticket that a change to the index displaced, and returns its file's number. */
export function releaseTicket(volume: Volume, high: number): number {
  if (high === 0) return 0;
  const file = volume.fileOf(high)!;
  volume.release(file, sizeOf(high));
  return file.number;
}

/** Counts the record of a set as live, and returns the high half of its ticket. */
export function bookSet(volume: Volume, file: JournalFile, recordBytes: number): number {
  const high = volume.ticketHigh(file, recordBytes);
  volume.retain(file, sizeOf(high));
  return high;
}

/** Enters a delete or a clear in its file's books. */
export function bookTombstone(file: JournalFile, recordBytes: number, horizon: number): void {
  file.tombstoneBytes += recordBytes;
  file.horizon = Math.max(file.horizon, horizon);
}

/** Applies an operation that was read from `file` to the index and the books. */
export function applyOperation(
  index: KeyIndex,
  volume: Volume,
  file: JournalFile,
  operation: OperationReader,
): void {
  const { key, stamp, sizeBytes } = operation;
  if (operation.isSet) {
    const high = bookSet(volume, file, sizeBytes);
    releaseTicket(volume, index.put(key, high, operation.offset | 0, stamp));
    return;
  }
  bookTombstone(file, sizeBytes, stamp);
  if (operation.kind === DELETE) return void releaseTicket(volume, index.remove(key));
  // A clear that the collector carried forward must spare the keys that were set after it.
  index.removeWhere(operation.range, (high) => {
    const isHidden = volume.fileOf(high)!.number <= stamp;
    if (isHidden) releaseTicket(volume, high);
    return isHidden;
  });
}
