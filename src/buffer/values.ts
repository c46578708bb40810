// What each kind of write accepts. A `DataView` would turn "12", 1.5 and undefined into some
// number and store that. The usual case is tested apart from the rest, because the engine inlines
// only so much bytecode into a caller's loop.

import { rejection, wrongType } from "../internal/mod.ts";

/** Throws unless `value` is an integer of 32 bits, signed or unsigned. */
export function checkBits32(value: number, action: string): void {
  if (typeof value !== "number" || (value | 0) !== value) checkUnsigned32(value, action);
}

function checkUnsigned32(value: number, action: string): void {
  if (typeof value !== "number" || value >>> 0 !== value) {
    throw rejection(value, "number", "the value must be an integer of at most 32 bits", action);
  }
}

/** Throws unless `value` is a signed 32-bit integer. */
export function checkInt32(value: number, action: string): void {
  if (typeof value !== "number" || (value | 0) !== value) {
    throw rejection(value, "number", "the value must be a signed 32-bit integer", action);
  }
}

/** Throws unless `value` is a `bigint` of 64 bits, signed or unsigned. */
export function checkBits64(value: bigint, action: string): void {
  if (typeof value !== "bigint" || BigInt.asIntN(64, value) !== value) {
    checkUnsigned64(value, action);
  }
}

function checkUnsigned64(value: bigint, action: string): void {
  if (typeof value !== "bigint" || BigInt.asUintN(64, value) !== value) {
    throw rejection(value, "bigint", "the value must be a bigint of at most 64 bits", action);
  }
}

/** Throws unless `value` is a signed 64-bit `bigint`. */
export function checkInt64(value: bigint, action: string): void {
  if (typeof value !== "bigint" || BigInt.asIntN(64, value) !== value) {
    throw rejection(value, "bigint", "the value must be a signed 64-bit bigint", action);
  }
}

/** Throws unless `value` is a number. */
export function checkNumber(value: number, action: string): void {
  if (typeof value !== "number") throw wrongType(value, "the value", "a number", action);
}

/** Throws unless `value` is a boolean. */
export function checkBoolean(value: boolean, action: string): void {
  if (typeof value !== "boolean") throw wrongType(value, "the value", "a boolean", action);
}

/** Throws unless `value` is a string. */
export function checkString(value: string, action: string): void {
  if (typeof value !== "string") throw wrongType(value, "the value", "a string", action);
}
