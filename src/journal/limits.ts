// The limits that journals and stores have in common, and the errors for passing them.

import { badOption, GiB, KiB, sizeOption } from "../internal/mod.ts";
import { MAX_VALUE_BYTES } from "./files/record.ts";
import { MAX_FILES } from "./ticket.ts";

const MIN_FILE_BYTES = 256;
const MAX_FILE_BYTES = 4 * GiB;
const DEFAULT_FILE_BYTES = 2 * GiB;
/** The smallest journal that has room for its own reserve. */
export const MIN_JOURNAL_BYTES = 4 * KiB;
export const MAX_JOURNAL_BYTES = MAX_FILE_BYTES * MAX_FILES;

/** The limits that every kind of journal has. */
export interface Limits {
  readonly maxBytes: number;
  readonly maxFileBytes: number;
  readonly maxValueBytes: number;
  readonly loadFactor: number;
}

/** Reads `maxSize`, `maxFileSize`, `maxValueSize` and `loadFactor`. */
export function readLimits(
  options: Partial<Record<"maxSize" | "maxFileSize" | "maxValueSize" | "loadFactor", unknown>>,
  defaults: { readonly loadFactor: number; readonly maxValueBytes?: number },
): Limits {
  const { loadFactor = defaults.loadFactor } = options;
  if (typeof loadFactor !== "number" || !(loadFactor > 0 && loadFactor < 1)) {
    const Kind = typeof loadFactor === "number" ? RangeError : TypeError;
    throw new Kind(badOption("loadFactor", loadFactor, "a number above 0 and below 1"));
  }
  const maxFileBytes = sizeOption(options.maxFileSize, "maxFileSize", {
    min: MIN_FILE_BYTES,
    max: MAX_FILE_BYTES,
    fallback: DEFAULT_FILE_BYTES,
  });
  return {
    loadFactor,
    // A file's length has to fit in 32 bits.
    maxFileBytes: Math.min(maxFileBytes, MAX_FILE_BYTES - 1),
    maxBytes: sizeOption(options.maxSize, "maxSize", {
      min: MIN_JOURNAL_BYTES,
      max: MAX_JOURNAL_BYTES,
      fallback: MAX_JOURNAL_BYTES,
    }),
    maxValueBytes: sizeOption(options.maxValueSize, "maxValueSize", {
      min: 0,
      max: MAX_VALUE_BYTES,
      fallback: defaults.maxValueBytes ?? MAX_VALUE_BYTES,
    }),
  };
}

/** The error for a value that is over `maxValueSize`. */
export function valueTooLong(valueBytes: number, maxValueBytes: number): RangeError {
  return new RangeError(
    `Cannot write a value of ${valueBytes} bytes: maxValueSize is ${maxValueBytes} bytes`,
  );
}

/** The error for a record that no file can hold. */
export function recordTooLong(neededBytes: number, maxFileBytes: number): RangeError {
  return new RangeError(
    `Cannot write a record that needs a file of ${neededBytes} bytes: ` +
      `maxFileSize is ${maxFileBytes} bytes`,
  );
}
