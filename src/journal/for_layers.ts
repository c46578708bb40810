// What this layer offers to the layers above it, beside the public names in mod.ts.

export { Collector, type Evacuator } from "./collector/collector.ts";
export { FilePicker } from "./collector/file_picker.ts";
export type { Purpose } from "./files/budget.ts";
export { JournalFile } from "./files/journal_file.ts";
export {
  CHECKSUM_BYTES,
  findPayload,
  isSigned,
  MAX_VALUE_BYTES,
  recordSize,
} from "./files/record.ts";
export { Volume } from "./files/volume.ts";
export { MAX_JOURNAL_BYTES, readLimits, recordTooLong, valueTooLong } from "./limits.ts";
export { CommitLog, createLogVolume, type LogSettings } from "./log/commit_log.ts";
export { ENVELOPE_BYTES, FORMAT_VERSION, unwrap, wrap } from "./log/envelope.ts";
export {
  CHECKPOINT_NAME,
  DRAFT_SUFFIX,
  journalName,
  journalNumbers,
  MANIFEST_NAME,
} from "./log/file_names.ts";
export { findLog, type FoundLog, type LogFile, openLogFile } from "./log/find_log.ts";
export {
  CLOSED,
  CONTINUATION,
  decodeFrameHeader,
  FILE_HEADER_BYTES,
  FILE_OVERHEAD_BYTES,
  FRAME_HEADER_BYTES,
  FRAME_MARKER,
  type FrameHeader,
  ROTATED,
  UNFINISHED,
} from "./log/format.ts";
export { type Frame, FrameReader, type FrameSource } from "./log/frame_reader.ts";
export { lockFolder } from "./log/lock.ts";
export { LogFolder } from "./log/log_folder.ts";
export { type ListedFile, type Manifest, readManifest } from "./log/manifest.ts";
export { findTears, mendLog, removeJournal, type TornTail } from "./log/mend_log.ts";
export { flashSettings } from "./scratch/flash_manager.ts";
export { isExhaustive, spacesOf } from "./scratch/manager.ts";
export { ramSettings } from "./scratch/ram_manager.ts";
export { ScratchJournal, type Spaces } from "./scratch/scratch_journal.ts";
export { ScratchSpace } from "./scratch/scratch_space.ts";
export { journalStats } from "./stats.ts";
export {
  isInline,
  MAX_FILES,
  MAX_INLINE_BYTES,
  RAM_FLAG,
  sizeOf,
  slotOf,
  splitTicket,
  type TicketHalves,
  unpackInline,
} from "./ticket.ts";
