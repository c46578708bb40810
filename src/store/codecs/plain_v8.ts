// Values as Deno KV stores them: V8's format, in which a typed array keeps its whole buffer.

import { readValue } from "./v8/reader.ts";
import { writeValue } from "./v8/writer.ts";

/**
 * The value's bytes, which are valid until the next value is encoded, by `codecs.structured` too.
 * What cannot be stored is a `TypeError`, but a `SharedArrayBuffer` is an `Error` and too deep a
 * nesting a `RangeError`. What a getter throws is passed on.
 */
export function encodePlain(value: unknown): Uint8Array {
  return writeValue(value, "plain");
}

/** Reads what `encodePlain` or Deno KV wrote. The result shares no memory with `bytes`. */
export function decodePlain(bytes: Uint8Array, start: number, end: number): unknown {
  try {
    return readValue(bytes, start, end);
  } catch (cause) {
    const reason = (cause as Error).message;
    throw new TypeError(`Cannot deserialize the stored bytes as a value: ${reason}`, { cause });
  }
}
