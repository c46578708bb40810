import { badOption, describe, Slice } from "../../internal/mod.ts";
import type { Codec, Encodable } from "./codec.ts";
import { encodeText } from "./text.ts";

/** A codec as the store uses it: text stays text until it is written, and reads need no copy. */
export interface Coder<T> {
  /**
   * Runs any code of the user's. A string stands for its UTF-8. Bytes may be the user's own or
   * reused memory, so copy them before anything else is encoded, and never write to them.
   */
  prepare(value: Encodable<T>): string | Uint8Array;
  read(bytes: Uint8Array, start: number, end: number): T;
  /** Whether `read` gives just the text of any bytes that are UTF-8. */
  readonly isText?: boolean;
  /** Whether equal values can have different bytes, so that a check has to compare the values. */
  readonly isLoose?: boolean;
  /** Whether what `prepare` gives may change when it is called again. */
  readonly isVolatile?: boolean;
}

const builtIn = new WeakMap<Codec<unknown>, Coder<unknown>>();

/** The public face of one of our own coders. */
export function codecOf<T>(coder: Coder<T>): Codec<T> {
  const codec = Object.freeze<Codec<T>>({
    encode(value) {
      const prepared = coder.prepare(value);
      if (typeof prepared === "string") return encodeText(prepared);
      // The caller may keep and change the result, so it gets its own bytes back or a copy.
      return prepared === value ? prepared : new Uint8Array(prepared);
    },
    decode: (bytes) => coder.read(bytes, 0, bytes.length),
  });
  builtIn.set(codec, coder);
  return codec;
}

/** The coder for the option `name`. */
export function coderOf<T>(codec: Codec<T> | undefined, name: string, fallback: unknown): Coder<T> {
  if (codec === undefined) return fallback as Coder<T>;
  if (builtIn.has(codec)) return builtIn.get(codec) as Coder<T>;
  if (typeof codec?.encode !== "function" || typeof codec.decode !== "function") {
    throw new TypeError(badOption(name, codec, "a codec, such as codecs.text or codecs.json()"));
  }
  return {
    isVolatile: true,
    prepare(value) {
      const bytes = codec.encode(value as T);
      if (bytes instanceof Uint8Array) return bytes;
      throw new TypeError(`Cannot use the "${name}" codec: it gave ${describe(bytes)}, not bytes`);
    },
    read: (bytes, start, end) => codec.decode(copyOf(bytes, start, end)),
  };
}

const source = new Slice();
const NOTHING = source.bytes;

/** A copy with its own `ArrayBuffer`. */
export function copyOf(bytes: Uint8Array, start: number, end: number): Uint8Array<ArrayBuffer> {
  const copy = source.point(bytes, start, end).toBytes();
  source.bytes = NOTHING;
  return copy;
}
