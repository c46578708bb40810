/**
 * Journals: values are appended to files in RAM or on flash, and each write gives a 64-bit ticket
 * to read the value back by. A collector moves live values out of mostly dead files.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { describeTicket, RamJournalManager } from "@tessera/store/journal";
 *
 * using manager = new RamJournalManager();
 * using journal = manager.createJournal({ evacuate() {} });
 * const ticket = journal.write(Uint8Array.of(1, 2, 3));
 * assert.deepEqual(journal.read(ticket), Uint8Array.of(1, 2, 3));
 * assert.equal(describeTicket(ticket), "inline value of 3 bytes: 010203");
 * ```
 *
 * @module
 */

export {
  ClosedError,
  CorruptionError,
  FormatVersionError,
  JournalFullError,
  LockedError,
  type Size,
  TesseraError,
} from "../internal/mod.ts";
export type { JournalFileState } from "./files/journal_file.ts";
export { FlashJournalManager, type FlashJournalOptions } from "./scratch/flash_manager.ts";
export type { Journal, JournalConsumer } from "./scratch/journal.ts";
export type { CompactOptions, JournalManager, JournalManagerStats } from "./scratch/manager.ts";
export { RamJournalManager, type RamJournalOptions } from "./scratch/ram_manager.ts";
export type { JournalManagerState } from "./scratch/scratch_tier.ts";
export type { JournalFileStats, JournalStats } from "./stats.ts";
export { describeTicket } from "./ticket.ts";
