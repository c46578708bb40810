// What the readers of all formats have in common.

import { MiB } from "../../internal/mod.ts";
import { MAX_VALUE_BYTES } from "../../journal/for_layers.ts";
import { suggestion } from "../arguments.ts";
import { quote } from "../escape.ts";
import { formatBytes } from "../format.ts";

const LISTED_NAMES = 8;

/** The limit on one record, in characters: the longest value, all of it escaped, and its key. */
export const MAX_RECORD_LENGTH = 2 * MAX_VALUE_BYTES + MiB;
export const TOO_LONG = `it is longer than ${
  formatBytes(MAX_RECORD_LENGTH)
}, the limit on a record`;

/** What is wrong with the input, at its reader's `lineNumber`. */
export class InputError extends Error {}

/** One record of the input. */
export interface InputRecord {
  /** The record, which ought to be a JSON object. */
  readonly json: string;
  /** The parts of its key, if the reader has found them already. */
  readonly keyParts?: readonly string[];
}

/** The records that a piece of text completes. Iterating throws an `InputError` at a bad one. */
export type Records = Iterable<InputRecord> | Promise<Iterable<InputRecord>>;

/** Takes the text of a file piece by piece, with "\n" for every line end, and gives records. */
export interface RecordReader {
  /** The line on which the record that was given last starts, or the line that is at fault. */
  readonly lineNumber: number;
  /** What the reader assumed about the file, for the summary. */
  readonly notes?: readonly string[];
  push(text: string): Records;
  /** The file has ended. */
  end(): Records;
  /** The rest of the file cannot be read. Gives the whole records that were still held back. */
  breakOff?(): Records;
}

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

/** Sentences that say which names there are in place of `name`. */
export function missingName(noun: string, name: string, names: readonly string[]): string {
  const listed = names.slice(0, LISTED_NAMES).map(quote).join(", ") || "none";
  const more = names.length > LISTED_NAMES ? " and more" : "";
  return `it has no ${noun} ${quote(name)} (it has ${listed}${more}).${suggestion(name, names)}`;
}
