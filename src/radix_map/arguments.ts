// Checks of what users pass to the maps. `action` completes "Cannot ...".

import { Binary, bytesOf } from "../buffer/for_layers.ts";
import { checkOptions, rejection, toBounds, wrongType } from "../internal/mod.ts";
import type { BinaryKeyRange } from "./binary_long_map.ts";

const MAX_KEY_BYTES = 65_535;
const BOUND_OPTIONS = ["prefix", "gt", "gte", "lt", "lte"] as const;
const RANGE_OPTIONS = [...BOUND_OPTIONS, "reverse", "limit"];

/** A checked range, from `from`, inclusive, to `to`, exclusive. */
export interface Span {
  readonly from: Uint8Array | undefined;
  readonly to: Uint8Array | undefined;
  readonly reverse: boolean;
  readonly limit: number;
}

/** The bytes of `key`, with no copy. Throws unless it can be a key. */
export function keyBytes(key: Uint8Array | Binary, action: string): Uint8Array {
  const bytes = bytesOf(key, "the key", action);
  if (bytes.length > MAX_KEY_BYTES) {
    throw new RangeError(
      `Cannot ${action}: the key has ${bytes.length} bytes, and the limit is ${MAX_KEY_BYTES}`,
    );
  }
  return bytes;
}

/** Throws unless `value`, the argument `name`, is a signed integer of `bits` bits. */
export function checkValue(value: bigint, bits: number, name: string, action: string): void {
  // V8 has a fast path for `asIntN` with a constant 64.
  const fits = typeof value === "bigint" &&
    (bits === 64 ? BigInt.asIntN(64, value) : BigInt.asIntN(bits, value)) === value;
  if (fits) return;
  const half = 1n << BigInt(bits - 1);
  const rule = `${name} must be a bigint from ${-half}n to ${half - 1n}n`;
  throw rejection(value, "bigint", rule, action);
}

/** Checks a range and copies its bounds. */
export function toSpan(range: BinaryKeyRange | undefined, action: string): Span {
  if (ArrayBuffer.isView(range) || range instanceof Binary) {
    throw new TypeError(`Cannot ${action}: pass a range such as { prefix: bytes }, not the bytes`);
  }
  checkOptions(range, RANGE_OPTIONS, action);
  const { reverse = false, limit = Infinity } = range ?? {};
  const bounds: Parameters<typeof toBounds>[0] = {};
  for (const name of BOUND_OPTIONS) {
    const bound = range?.[name];
    if (bound !== undefined) bounds[name] = bytesOf(bound, `option "${name}"`, action);
  }
  if (typeof reverse !== "boolean") {
    throw wrongType(reverse, 'option "reverse"', "a boolean", action);
  }
  if (limit !== Infinity && !(Number.isInteger(limit) && limit >= 0)) {
    throw rejection(limit, "number", 'option "limit" must be a whole number of 0 or more', action);
  }
  const { from, to } = toBounds(bounds);
  return { from, to, reverse, limit };
}
