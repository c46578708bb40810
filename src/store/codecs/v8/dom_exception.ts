// Deno KV writes a web object as a host object of the type 2^32 - 1, and then a plain object that
// describes it. Only a DOMException's description is complete: a Blob's names memory of the writer.

import { Tag } from "./format.ts";
import type { WireInput } from "./wire_input.ts";
import type { WireOutput } from "./wire_output.ts";

export const WEB_OBJECT_TYPE = 2 ** 32 - 1;

/** Writes the host object's head, and returns the description that must follow it. */
export function startDomException(output: WireOutput, exception: DOMException): object {
  output.head(Tag.HOST_OBJECT, WEB_OBJECT_TYPE);
  const { message, name, stack = "" } = exception;
  return { type: "DOMException", message: `${message}`, name: `${name}`, stack: `${stack}` };
}

/** Reads a description, whose first field is its type. */
export function readDomException(input: WireInput): DOMException {
  const fields = new Map<string, string | undefined>();
  if (!input.takes(Tag.OBJECT)) throw new Error("a web object has no description");
  do {
    const name = input.string(input.tag());
    fields.set(name, input.takes(Tag.UNDEFINED) ? undefined : input.string(input.tag()));
    if (fields.get("type") !== "DOMException") {
      throw new Error("they hold a web object, such as a Blob, that only Deno KV can read");
    }
  } while (!input.takes(Tag.OBJECT_END));
  input.varint();
  const exception = new DOMException(fields.get("message"), fields.get("name"));
  return Object.defineProperty(exception, "stack", { value: fields.get("stack") });
}
