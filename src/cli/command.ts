import { quote } from "./escape.ts";
import type { Terminal } from "./terminal.ts";

export const SUCCESS = 0;
/** The command failed, or found damage. */
export const FAILURE = 1;
export const BAD_USAGE = 2;

export interface Flag {
  /** What the help calls its value. A flag without one is a switch. */
  readonly value?: string;
  readonly help: string;
  readonly isRequired?: boolean;
  readonly isRepeatable?: boolean;
}

/** A command line that has been checked against its command. */
export interface Call {
  /** As many as the command has, but for an optional one. */
  readonly operands: readonly string[];
  readonly values: ReadonlyMap<string, string>;
  /** The values of the repeatable flags, in order. */
  readonly lists: ReadonlyMap<string, readonly string[]>;
  readonly switches: ReadonlySet<string>;
}

export interface Command {
  readonly name: string;
  /** The last may be optional, which brackets around it say. */
  readonly operands: readonly string[];
  /** One line for the list of commands. */
  readonly summary: string;
  /** Paragraphs for the command's own help. */
  readonly details: readonly string[];
  readonly flags: Readonly<Record<string, Flag>>;
  /** What follows `tessera` in each example. */
  readonly examples: readonly string[];
  /** Returns the exit code. */
  run(call: Call, terminal: Terminal): number | Promise<number>;
}

/** The command line is wrong, and nothing was done. */
export class UsageError extends Error {}

/** The value of a flag that takes one of a few words. */
export function choiceOf<Word extends string>(
  { values }: Call,
  flag: string,
  words: readonly Word[],
): Word | undefined {
  const text = values.get(flag);
  if (text === undefined || words.includes(text as Word)) return text as Word | undefined;
  throw new UsageError(
    `Cannot use ${quote(text)} as --${flag}: it must be one of ${words.join(", ")}`,
  );
}

/** The value of a flag that takes a whole number. */
export function wholeNumberOf({ values }: Call, flag: string, min: number): number | undefined {
  const text = values.get(flag);
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= min) return Number(text);
  throw new UsageError(
    `Cannot use ${quote(text)} as --${flag}: it must be a whole number from ${min} up`,
  );
}
