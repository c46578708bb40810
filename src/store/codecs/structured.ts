import { Buffer } from "node:buffer";
import { DefaultDeserializer, serialize } from "node:v8";
import { describe } from "../../internal/mod.ts";

type ViewConstructor = new (buffer: ArrayBufferLike) => ArrayBufferView;

/** The hook that `node:v8` documents, and its types leave out. */
const HostObjectReader = DefaultDeserializer as new (
  bytes: Uint8Array,
) => DefaultDeserializer & { _readHostObject(): ArrayBufferView };

/** The default gives views of its input or of a shared pool. Ours each get their own buffer. */
class CopyingDeserializer extends HostObjectReader {
  override _readHostObject(): ArrayBufferView {
    const view = super._readHostObject();
    const copy = view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength);
    return Buffer.isBuffer(view)
      ? Buffer.from(copy)
      : new (view.constructor as ViewConstructor)(copy);
  }
}

export function encodeStructured(value: unknown): Uint8Array {
  const problem = `Cannot encode ${describe(value)} with codecs.structured`;
  if (value === undefined) throw new TypeError(`${problem}: it could not be told from a miss`);
  try {
    return serialize(value);
  } catch (cause) {
    throw new TypeError(`${problem}: ${(cause as Error).message}`, { cause });
  }
}

export function decodeStructured(bytes: Uint8Array): unknown {
  const deserializer = new CopyingDeserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
