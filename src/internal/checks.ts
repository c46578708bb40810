// Argument checks. Each builds its error in a separate function, so that the check itself is
// small enough to be inlined into hot code. `action` completes "Cannot ...".

import { describe } from "./describe.ts";

/** Throws unless `value`, the argument `name`, is a whole number from 0 to `max`. */
export function checkIndex(value: number, max: number, name: string, action: string): void {
  if (!Number.isInteger(value) || value < 0 || value > max) {
    throw badIndex(value, max, name, action);
  }
}

function badIndex(value: unknown, max: number, name: string, action: string): Error {
  const range = max === Infinity ? "of 0 or more" : `from 0 to ${max}`;
  const wanted = max < 0 ? "inside the buffer, which is empty" : `a whole number ${range}`;
  return rejection(value, "number", `${name} must be ${wanted}`, action);
}

/** Throws unless `start` to `end` is a range within `size` bytes. */
export function checkRange(start: number, end: number, size: number, action: string): void {
  checkIndex(end, size, "end", action);
  checkIndex(start, end, "start", action);
}

/**
 * Checks `length` bytes at `offset` against `size`, and returns the length: by default, the rest.
 */
export function spanLength(
  offset: number,
  length: number | undefined,
  size: number,
  action: string,
): number {
  checkIndex(offset, size, "offset", action);
  if (length === undefined) return size - offset;
  checkIndex(length, size - offset, "length", action);
  return length;
}

/** Throws unless `value`, the argument `name`, is a `Uint8Array`. */
export function checkBytes(
  value: unknown,
  name: string,
  action: string,
): asserts value is Uint8Array {
  if (!(value instanceof Uint8Array)) throw wrongType(value, name, "a Uint8Array", action);
}

/** Returns `key` if it is a string, and throws otherwise. */
export function checkStringKey(key: unknown): string {
  if (typeof key === "string") return key;
  throw new TypeError(`Cannot use key: expected a string, got ${describe(key)}`);
}

/** Throws unless `value`, the argument `name`, is a function. */
export function checkFunction(value: unknown, name: string, action: string): void {
  if (typeof value !== "function") throw wrongType(value, name, "a function", action);
}

/** Whether `for...of` accepts `value`. */
export function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof (value as Partial<Iterable<unknown>> | null)?.[Symbol.iterator] === "function";
}

/** The error for an argument `name` that is not of the `wanted` type. */
export function wrongType(value: unknown, name: string, wanted: string, action: string): TypeError {
  return new TypeError(`Cannot ${action}: ${name} must be ${wanted}, not ${describe(value)}`);
}

/** The error for a `value` that breaks `rule`: a `RangeError` if it has the right `type`. */
export function rejection(
  value: unknown,
  type: "number" | "bigint",
  rule: string,
  action: string,
): Error {
  const actualType: string = typeof value;
  const Kind = actualType === type ? RangeError : TypeError;
  return new Kind(`Cannot ${action}: ${rule}, not ${describe(value)}`);
}
