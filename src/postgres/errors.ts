import { TesseraError } from "../internal/mod.ts";

/** PostgreSQL did not answer within `timeout`. The write was not made, and is safe to repeat. */
export class UnavailableError extends TesseraError {
  /** The name of the class. */
  override name = "UnavailableError";
}

/** A write was sent, and the replica could not find out in time whether it was committed. */
export class UnknownOutcomeError extends TesseraError {
  /** The name of the class. */
  override name = "UnknownOutcomeError";
}

/** The same error under the name of an action: "Cannot write: ...", from a bare cause. */
export function cannot(action: string, error: Error): Error {
  if (error.message.startsWith("Cannot ") || error instanceof Deno.errors.NotCapable) return error;
  return new TesseraError(`Cannot ${action}: ${error.message}`, { cause: error });
}
