// When a checkpoint is worth writing, and whether as a new file.
//
// Work is the time that replay would take, in units of the time to checkpoint one byte.

import { clamp, MiB } from "../../internal/mod.ts";

const WORK_PER_RECORD = 64;
const WORK_PER_BYTE = 1 / 8;
/** Replay has to load each page that the records changed. */
const WORK_PER_PAGE = 256;

/** While the store is open, a checkpoint is due when it saves this much work for each byte. */
const DUE_WHILE_OPEN = 2;
/** However few pages changed, each checkpoint costs some syncs. This many times `minWork`. */
const MAX_FIXED_COST = 4;
/** A recovery of about a third of a second, in multiples of `minWork`. */
const LONG_REPLAY = 12;
/** Reading this much takes most of a second, even if its pages are left for later. */
const OVERLONG_REPLAY = 128;
/** Such a replay pays for a checkpoint from this much work for each byte. */
const DUE_IF_OVERLONG = 1 / 3;
/** Beside a busy writer, checkpoints that are not paid for are held to this rate. */
const BYTES_PER_MS = 16 * MiB / 1000;
/** At close, a new file is due when it saves this much work for each byte. */
const DUE_AT_CLOSE = 1 / 16;
/** Adding to the file is due at close from this share of `minWork`: a handful of writes. */
const ADDITION_DUE_AT_CLOSE = 1 / 256;
/** A file is replaced rather than grow beyond this many times its live pages. */
const MAX_GROWTH = 2;
/** The same at the close of a run that wrote more than the index, and can afford to tidy up. */
const MAX_GROWTH_AT_CLOSE = 1.25;

/** How far the checkpoint is behind, and what it would take to bring it up to date. */
export interface Backlog {
  /** What has been appended to the journal since. */
  readonly recordCount: number;
  readonly journalBytes: number;
  /** The pages of the checkpoint that have gone out of date. */
  readonly outdatedCount: number;
  /** Whether an open may have to search the whole index for keys whose deletes were collected. */
  readonly mayNeedSearch: boolean;
  /** About what the pages of the changed nodes would take, and those of all nodes. */
  readonly changedBytes: number;
  readonly indexBytes: number;
  readonly fileBytes: number;
  /** Whether the published file is the one that has the index's unchanged pages. */
  readonly canAdd: boolean;
  readonly isClosing: boolean;
  /** What has been appended to the journal since the store was opened. */
  readonly runBytes: number;
  /** An index counts as at least this large. */
  readonly minWork: number;
}

/** Whether the next checkpoint should be a new file. */
export function needsNewFile(backlog: Backlog): boolean {
  const { canAdd, changedBytes, indexBytes, fileBytes, isClosing, runBytes } = backlog;
  const growth = isClosing && runBytes > indexBytes ? MAX_GROWTH_AT_CLOSE : MAX_GROWTH;
  return !canAdd || changedBytes > indexBytes / 2 || fileBytes + changedBytes > growth * indexBytes;
}

/** Whether the index has shrunk so much that the file is mostly waste. */
export function isOversized({ fileBytes, indexBytes, minWork }: Backlog): boolean {
  return fileBytes > (MAX_GROWTH + 1) * indexBytes + minWork;
}

/** Whether the writes since the last checkpoint have paid for the next. */
export function isPaidFor(backlog: Backlog): boolean {
  const { canAdd, changedBytes, indexBytes, minWork } = backlog;
  const fixedCost = clamp(indexBytes, minWork, MAX_FIXED_COST * minWork);
  const cost = Math.max(canAdd ? changedBytes : indexBytes, fixedCost);
  const work = journalWork(backlog);
  return work >= cost * (work >= OVERLONG_REPLAY * minWork ? DUE_IF_OVERLONG : DUE_WHILE_OPEN);
}

/** Whether recovery would be slow, which calls for a checkpoint even if it is not paid for. */
export function isReplayLong(backlog: Backlog): boolean {
  // Of several writers, the one that can add to the file should get there first.
  return replayWork(backlog) >= LONG_REPLAY * backlog.minWork * (backlog.canAdd ? 1 : 2);
}

/** How long after the start of a checkpoint of `bytes` the next must be paid for. */
export function restMs(bytes: number): number {
  return bytes / BYTES_PER_MS;
}

/** Whether the next open would be slow enough, or the file wasteful enough, to call for one now. */
export function isDueAtClose(backlog: Backlog): boolean {
  const { canAdd, indexBytes, fileBytes, runBytes, minWork } = backlog;
  const isUntidy = runBytes > indexBytes && fileBytes > MAX_GROWTH_AT_CLOSE * indexBytes + minWork;
  if (isUntidy) return true;
  if (canAdd) return replayWork(backlog) >= minWork * ADDITION_DUE_AT_CLOSE;
  return journalWork(backlog) >= Math.max(indexBytes, minWork) * DUE_AT_CLOSE;
}

function journalWork({ recordCount, journalBytes }: Backlog): number {
  return recordCount * WORK_PER_RECORD + journalBytes * WORK_PER_BYTE;
}

function replayWork(backlog: Backlog): number {
  const { outdatedCount, mayNeedSearch, indexBytes } = backlog;
  return journalWork(backlog) + outdatedCount * WORK_PER_PAGE + (mayNeedSearch ? indexBytes : 0);
}
