import {
  type CommitLog,
  FILE_HEADER_BYTES,
  FilePicker,
  type FrameSource,
  type JournalFile,
  slotOf,
} from "../../journal/for_layers.ts";
import type { KeyIndex } from "../index/key_index.ts";
import { appendSet, appendTombstone } from "./appender.ts";
import { CLEAR, OperationReader } from "./operation.ts";
import { framesOf, releaseTicket } from "./replay.ts";

/** One step of an evacuation goes through about this much of the file. */
const STEP_BYTES = 16 * 1024;
const STEP_RECORDS = 128;

/**
 * Appends again whatever in `file` must outlive it, and yields after each step the number of
 * records that it appended. Each record is checked against the index and moved in one go, so a
 * user's write always comes wholly before or after the move, in the index and in the journal alike.
 */
export function* evacuate(log: CommitLog, index: KeyIndex, file: JournalFile): Generator<number> {
  const { volume, folder } = log;
  const picker = new FilePicker(volume);
  if (picker.keptBytes(file) === 0) return;
  const source: FrameSource = {
    path: folder.journalPath(file.number),
    number: file.number,
    salt: file.salt,
    lengthBytes: file.lengthBytes,
    read: (target, offset) => volume.reader.copy(file, target, offset),
  };
  const operation = new OperationReader(source.path);
  let [stepStart, seen, moved] = [0, 0, 0];
  for (const frame of framesOf(source, FILE_HEADER_BYTES)) {
    for (operation.start(frame); operation.next();) {
      if (operation.isSet) moved += moveIfLive(log, index, file, operation);
      else if (picker.isTombstoneNeeded(file, operation.stamp)) {
        moved += carryTombstone(log, index, file, operation);
      }
      if (++seen < STEP_RECORDS && operation.offset - stepStart < STEP_BYTES) continue;
      yield moved;
      [stepStart, seen, moved] = [operation.offset, 0, 0];
    }
  }
  yield moved;
}

function moveIfLive(
  log: CommitLog,
  { keys }: KeyIndex,
  file: JournalFile,
  { key, value, stamp, offset }: OperationReader,
): number {
  const isLive = file.liveBytes > 0 && keys.find(key.bytes, key.start, key.end) &&
    keys.low === (offset | 0) && slotOf(keys.high) === file.slot;
  if (!isLive) return 0;
  const { volume } = log;
  appendSet(log, key, value, stamp);
  keys.put(key.bytes, key.start, key.end, volume.high, volume.low);
  releaseTicket(volume, keys.high);
  return 1;
}

function carryTombstone(
  log: CommitLog,
  index: KeyIndex,
  file: JournalFile,
  operation: OperationReader,
): number {
  const { kind, key, value, stamp } = operation;
  // A key that was set again has a newer record, which does the hiding now.
  if (kind !== CLEAR && index.keys.find(key.bytes, key.start, key.end)) return 0;
  // This file may hold keys that were set after a clear, and may outlive a crash.
  const horizon = Math.min(stamp, file.number - 1);
  if (kind === CLEAR) index.noteCarriedClear(operation.range, horizon);
  appendTombstone(log, { kind, key, to: value, horizon });
  return 1;
}
