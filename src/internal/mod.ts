// What several layers need, in plain JavaScript that runs anywhere. machine.ts has the rest.

export { compareBytes, copyBytes, toBounds } from "./bounds.ts";
export {
  checkBytes,
  checkFunction,
  checkIndex,
  checkRange,
  checkStringKey,
  isIterable,
  rejection,
  spanLength,
  wrongType,
} from "./checks.ts";
export { describe } from "./describe.ts";
export {
  ClosedError,
  CorruptionError,
  errorCode,
  explain,
  FormatVersionError,
  invariant,
  isDiskFull,
  isOutOfHandles,
  JournalFullError,
  LockedError,
  storeDamage,
  TesseraError,
} from "./errors.ts";
export { Layout, readUnsigned, writeUnsigned } from "./layout.ts";
export { clamp, floorPowerOfTwo, GiB, KiB, MiB } from "./numbers.ts";
export {
  badOption,
  booleanOption,
  checkOptions,
  parseSize,
  type Size,
  sizeOption,
} from "./options.ts";
export { scratchBytes } from "./scratch_bytes.ts";
export { Slice, Workspace } from "./slice.ts";
