// The mutations that depend on a key's present value.

import { KvU64, MAX_U64 } from "./u64.ts";

export type Arithmetic = "sum" | "min" | "max";

/** The key's new value. `present` is `undefined` if the key is absent. */
export function combine(
  type: Arithmetic,
  present: { value: unknown } | undefined,
  operand: unknown,
): unknown {
  if (operand instanceof KvU64) {
    if (present === undefined) return operand;
    if (present.value instanceof KvU64) return combineU64(type, present.value.value, operand.value);
    throw new TypeError(`Failed to perform '${type}' mutation on a non-U64 value in the database`);
  }
  if (type !== "sum") {
    throw new TypeError(`Failed to perform '${type}' mutation on a non-U64 operand`);
  }
  if (typeof operand !== "number" && typeof operand !== "bigint") {
    throw new TypeError("Some of the parameters are not valid V8 values");
  }
  return present === undefined ? operand : add(present.value, operand);
}

function combineU64(type: Arithmetic, present: bigint, operand: bigint): KvU64 {
  if (type === "sum") return new KvU64((present + operand) & MAX_U64);
  return new KvU64((present < operand) === (type === "min") ? present : operand);
}

/** Deno KV's types promise only sums of `KvU64`, but it does these too. */
function add(present: unknown, operand: number | bigint): unknown {
  if (typeof present === "number" && typeof operand === "number") return present + operand;
  if (typeof operand === "bigint") {
    if (typeof present === "bigint") return present + operand;
    const fits = operand >= 0n && operand <= MAX_U64;
    if (present instanceof KvU64 && fits) return combineU64("sum", present.value, operand);
  }
  throw new TypeError(`Cannot sum ${typeName(present)} with ${typeName(operand)}`);
}

function typeName(value: unknown): string {
  if (value instanceof KvU64) return "KvU64";
  if (typeof value === "number") return "Number";
  if (typeof value === "bigint") return "BigInt";
  throw new TypeError("unsupported value type");
}
