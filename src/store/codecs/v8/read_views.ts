// Reads buffers, typed arrays and DataViews, each after its tag.

import { Buffer } from "node:buffer";
import {
  NODE_BUFFER_TYPE,
  VIEW_TRACKS_LENGTH,
  VIEW_TYPES,
  type ViewClass,
  type ViewType,
} from "./format.ts";
import type { WireInput } from "./wire_input.ts";

export function readResizableBuffer(input: WireInput): ArrayBuffer {
  const byteLength = input.varint();
  const maxByteLength = input.varint();
  const contents = input.copy(byteLength);
  const buffer = new ArrayBuffer(byteLength, { maxByteLength });
  new Uint8Array(buffer).set(contents);
  return buffer;
}

/** A view of the buffer that came just before it. */
export function readPlainView(input: WireInput, buffer: ArrayBuffer, hasFlags: boolean): object {
  const plainType = input.varint();
  const viewClass = classOf(VIEW_TYPES.find((type) => type.plainType === plainType));
  const byteOffset = input.varint();
  const byteLength = input.varint();
  if (hasFlags && input.varint() & VIEW_TRACKS_LENGTH) return new viewClass(buffer, byteOffset);
  const length = byteLength / (viewClass.BYTES_PER_ELEMENT ?? 1);
  if (!Number.isInteger(length)) throw new Error("a typed array ends within an element");
  return new viewClass(buffer, byteOffset, length);
}

/** A view with a buffer of its own. */
export function readHostView(input: WireInput, hostType: number): object {
  if (hostType === NODE_BUFFER_TYPE) return Buffer.from(input.copy(input.varint()).buffer);
  const viewClass = classOf(VIEW_TYPES.find((type) => type.hostType === hostType));
  const bytes = input.copy(input.varint());
  // Asking a small array for its buffer moves it off the heap, which is slow.
  return viewClass === Uint8Array ? bytes : new viewClass(bytes.buffer);
}

/** Looked up by name, since not every runtime has `Float16Array`. */
function classOf(type: ViewType | undefined): ViewClass {
  const viewClass = type && Reflect.get(globalThis, type.name);
  if (viewClass === undefined) throw new Error("they hold an object of an unknown class");
  return viewClass;
}
