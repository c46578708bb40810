import type { JournalFile } from "../files/journal_file.ts";

/** What differs between collecting a scratch volume and a durable one. */
export interface Evacuator {
  /** Moves what must be kept out of `file`, and yields after each short step. */
  evacuate(file: JournalFile): Iterator<unknown>;
  /** Ends the active file, so that it can be evacuated. */
  rotate(): void;
  /** Makes sure that nothing is lost if the garbage files go, and then allows their removal. */
  removeGarbage(): Promise<void>;
  /** The same while the caller waits. */
  removeGarbageNow(): void;
  /**
   * Whether records can be appended now. It is asked before a file is picked and before each step,
   * and may bring the volume up to date with other processes, which can retire any full or
   * evacuating file. What it throws reaches whoever set the collector going.
   */
  mayStep(): boolean;
  /** Whether the disk has room for the copies from a file. If not, that file is not picked. */
  hasRoomFor?(keptBytes: number): boolean;
  /** Called at the end of a run that changed much, or that was asked for. */
  afterRun?(): void;
}
