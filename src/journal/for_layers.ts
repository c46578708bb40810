// What this layer offers to the layers above it, beside the public names in mod.ts.

export { Collector } from "./collector/collector.ts";
export type { Evacuator } from "./collector/evacuator.ts";
export { FilePicker } from "./collector/file_picker.ts";
export { GarbageFiles } from "./collector/garbage_files.ts";
export { CACHE_LOAD_FACTOR, type Purpose } from "./files/budget.ts";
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
  RESERVE_NAME,
  TURN_NAME,
  UPKEEP_NAME,
} from "./log/file_names.ts";
export { findLog, type FoundLog, type LogFile, openLogFile } from "./log/find_log.ts";
export { FolderChangedError } from "./log/folder_guard.ts";
export {
  CLOSED,
  CONTINUATION,
  decodeFrameHeader,
  FILE_HEADER_BYTES,
  FILE_OVERHEAD_BYTES,
  FRAME_HEADER_BYTES,
  FRAME_MARKER,
  type FrameHeader,
  MOVED,
  ROTATED,
  UNFINISHED,
} from "./log/format.ts";
export { type Frame, FrameReader, type FrameSource } from "./log/frame_reader.ts";
export { lockFolder } from "./log/lock.ts";
export { LogFolder } from "./log/log_folder.ts";
export { LogTail, type TailConsumer } from "./log/log_tail.ts";
export { type ListedFile, type Manifest, readManifest } from "./log/manifest.ts";
export { findTears, mendLog, removeJournal, type TornTail, writeAgain } from "./log/mend_log.ts";
export { Reserve, reserveBytesIn } from "./log/reserve.ts";
export { NOTICE_MS } from "./log/syncer.ts";
export { Turn, type TurnWork } from "./log/turn.ts";
export { flashSettings } from "./scratch/flash_manager.ts";
export { isExhaustive, tiersOf } from "./scratch/manager.ts";
export { ramSettings } from "./scratch/ram_manager.ts";
export { parseScratchName } from "./scratch/scratch_folder.ts";
export { ScratchJournal, type Tiers } from "./scratch/scratch_journal.ts";
export { type ScratchSettings, ScratchTier, storedSize } from "./scratch/scratch_tier.ts";
export { journalStats } from "./stats.ts";
export {
  FILE_MASK,
  fileBits,
  fileIndexOf,
  isInline,
  MAX_FILES,
  MAX_INLINE_BYTES,
  RAM_FLAG,
  sizeBits,
  sizeOf,
  slotOf,
  splitTicket,
  type TicketHalves,
  unpackInline,
} from "./ticket.ts";
