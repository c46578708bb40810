import type { CorruptionError } from "../../internal/mod.ts";
import type { JournalFile } from "./journal_file.ts";

/** Where the blocks of flash files go: a scratch folder, or that of a durable store. */
export interface Medium {
  /** Writes all of `bytes`. Files are written in order, each from its start, which creates it. */
  write(file: JournalFile, bytes: Uint8Array, offset: number): void;
  /** Fills `target` as far as the file goes, and returns the number of bytes read. */
  read(file: JournalFile, target: Uint8Array, offset: number): number;
  remove(file: JournalFile): void;
  /** The error for a record that is not as it was written. */
  damage(file: JournalFile, offset: number, problem: string): CorruptionError;
}
