// abstract-level encodes each key and value to one of the formats that a database declares, and
// names the format that it wants back. Declaring "utf8" lets strings go straight to and from the
// store's blocks, with no Buffer in between.

import { Buffer } from "node:buffer";
import { codecOf, readText } from "../store/for_layers.ts";
import type { Codec, ViewOptions } from "../store/mod.ts";

/** An encoded key or value. */
export type Datum = string | Uint8Array;

/** The formats in which a call wants its results. */
export interface Formats {
  keyEncoding?: unknown;
  valueEncoding?: unknown;
}

/**
 * Stands in for Level's "utf8", which would turn bytes into a string first and so damage those that
 * are not UTF-8. This one stores bytes as they are. A database that has been given it once, by
 * `keyEncoding(UTF8)`, also takes it for the calls that name "utf8".
 */
export const UTF8 = {
  name: "utf8",
  format: "utf8" as const,
  encode(data: unknown): Datum {
    if (typeof data === "string") return data;
    if (!ArrayBuffer.isView(data)) return String(data);
    return Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  },
  decode: (text: string): string => text,
};

/** A constructor's options, with our own "utf8" wherever they would have Level's. */
export function withOwnUtf8<Options extends Formats>(options: Options | undefined): Options {
  const own = (encoding: unknown) =>
    !encoding || encoding === "utf8" || encoding === "utf-8" ? UTF8 : encoding;
  const { keyEncoding, valueEncoding } = options ?? {};
  return { ...options!, keyEncoding: own(keyEncoding), valueEncoding: own(valueEncoding) };
}

/** As in LevelDB, a lone surrogate becomes U+FFFD. */
function prepare(datum: Datum): Datum {
  if (typeof datum === "string") return datum.toWellFormed();
  // An encoding of the user's may give a number, or another value that stands for its text.
  return datum instanceof Uint8Array ? datum : prepare(UTF8.encode(datum));
}

/** Writes either format, and reads text. Bytes that are not UTF-8 become U+FFFD. */
export const AS_TEXT: Codec<Datum> = codecOf<Datum>({
  isText: true,
  prepare,
  read(bytes, start, end) {
    try {
      return readText(bytes, start, end);
    } catch {
      return Buffer.from(bytes.subarray(start, end)).toString();
    }
  },
});

/** Writes either format, and reads a Buffer with memory of its own. */
const AS_BUFFER = codecOf<Datum>({
  prepare,
  read(bytes, start, end) {
    const copy = Buffer.allocUnsafeSlow(end - start);
    copy.set(bytes.subarray(start, end));
    return copy;
  },
});

/** The bytes of a key, as a copy. */
export function toBuffer(datum: Datum): Buffer {
  return Buffer.from(prepare(datum) as Uint8Array);
}

/** One reader for each pair of formats. */
export class ByFormat<Reader> {
  readonly #readers: readonly Reader[];

  constructor(view: (options: ViewOptions<Datum, Datum, Datum>) => Reader) {
    const codecs = [AS_BUFFER, AS_TEXT];
    this.#readers = codecs.flatMap((keys) =>
      codecs.map((values) => view({ prefix: "", keys, values }))
    );
  }

  for({ keyEncoding, valueEncoding }: Formats): Reader {
    return this.#readers[(keyEncoding === "utf8" ? 2 : 0) + (valueEncoding === "utf8" ? 1 : 0)];
  }
}
