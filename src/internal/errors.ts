/**
 * The base of every error that is Tessera's own. Bad arguments are a `TypeError` or a `RangeError`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { LockedError, TesseraError } from "@tessera/store/journal";
 *
 * assert.ok(new LockedError("Cannot open the store") instanceof TesseraError);
 * ```
 */
export class TesseraError extends Error {
  /** The name of the class. */
  override name = "TesseraError";
}

/** Another writer has the store open, or a shared store's turn to write did not come in time. */
export class LockedError extends TesseraError {
  /** The name of the class. */
  override name = "LockedError";
}

/** `maxSize`, the limit on files or the disk leaves no room for a write. */
export class JournalFullError extends TesseraError {
  /** The name of the class. */
  override name = "JournalFullError";
}

/** A store, snapshot, journal or manager was used after its end. */
export class ClosedError extends TesseraError {
  /** The name of the class. */
  override name = "ClosedError";
}

/** A file was written by a later release, in a format that this one does not know. */
export class FormatVersionError extends TesseraError {
  /** The name of the class. */
  override name = "FormatVersionError";
}

/** Bytes that were stored whole are damaged or missing. */
export class CorruptionError extends TesseraError {
  /** The name of the class. */
  override name = "CorruptionError";
  /** The path of the damaged file. */
  readonly file: string;
  /** Where in the file the damaged part starts, in bytes. */
  readonly offset: number;

  /** Describes the damage at `place`; `message` says what is wrong and what to do about it. */
  constructor(message: string, place: { file: string; offset: number }) {
    super(`Cannot read ${JSON.stringify(place.file)} at offset ${place.offset}: ${message}`);
    this.file = place.file;
    this.offset = place.offset;
  }
}

/** The error for damage to a durable store, which has a way out. */
export function storeDamage(file: string, offset: number, problem: string): CorruptionError {
  return new CorruptionError(
    `${problem}. Restore a backup, or salvage the rest with "tessera repair DIR --into NEW"`,
    { file, offset },
  );
}

/** The POSIX name of a system error, such as `ENOSPC`. */
export function errorCode(error: unknown): string | undefined {
  return (error as { code?: string } | null | undefined)?.code;
}

/** Whether the system refused a write for lack of space. */
export function isDiskFull(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  // Deno gives some of these no code, so the text of the system's message counts too.
  return ["ENOSPC", "EDQUOT", "EFBIG"].includes(errorCode(error) ?? "") ||
    /^(No space left|Disk quota|Disc quota|File too large|There is not enough space)/i
      .test(error.message);
}

/** Whether the system refused to open a file because too many are open. */
export function isOutOfHandles(error: unknown): boolean {
  return errorCode(error) === "EMFILE" || errorCode(error) === "ENFILE" ||
    (error instanceof Error && error.message.startsWith("Too many open files"));
}

/** Whether Deno refused a call because the program lacks a permission. */
export function isDenied(error: unknown): error is Error {
  return error instanceof Error && error.name === "NotCapable";
}

/** Names the failed action in a system error. Our own and Deno's permission errors pass as is. */
export function explain(action: string, error: unknown): Error {
  if (error instanceof TesseraError || isDenied(error)) return error;
  const cause = error instanceof Error ? error.message : String(error);
  return isDiskFull(error)
    ? new JournalFullError(`Cannot ${action}: the disk is full (${cause})`, { cause: error })
    : new TesseraError(`Cannot ${action}: ${cause}`, { cause: error });
}

/** Asserts an invariant, in production too. */
export function invariant(holds: boolean, what: string): asserts holds {
  if (!holds) throw new TesseraError(`Cannot go on: expected that ${what}`);
}
