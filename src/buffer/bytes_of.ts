import { wrongType } from "../internal/mod.ts";
import { Binary, sourceOf } from "./read_buffer.ts";

/**
 * The bytes of `value`, the argument `name` of `action`, with no copy. Throws for any other type.
 * A `Binary` must never change, so do not write to the result or hand it to a user.
 */
export function bytesOf(value: Uint8Array | Binary, name: string, action: string): Uint8Array {
  // The rest is a function of its own, so that this one is small enough to be inlined.
  return value instanceof Uint8Array ? value : bytesOfBinary(value, name, action);
}

function bytesOfBinary(value: unknown, name: string, action: string): Uint8Array {
  if (value instanceof Binary) return sourceOf(value, name, action) as Uint8Array;
  throw wrongType(value, name, "a Uint8Array or a Binary", action);
}
