// A store does not record its codecs, so bytes that one cannot read were most likely written by
// another. Their look often tells which.

import { readText } from "./text.ts";
import { decodeTuple } from "./tuple.ts";
import { HEADER, NEWEST_VERSION, OLDEST_VERSION } from "./v8/format.ts";

/** The message for bytes that the codec `name` could not read, as `what`, because of `cause`. */
export function unreadable(name: string, what: string, bytes: Uint8Array, cause: unknown): string {
  const writer = likelyWriter(bytes);
  const advice = writer === undefined || writer.startsWith(name)
    ? "Read them with the codec that wrote them, or with codecs.bytes"
    : `They look like what ${writer} writes`;
  const reason = (cause as Error).message;
  return `Cannot decode the stored bytes as ${what} with ${name}: ${reason}. ${advice}`;
}

function likelyWriter(bytes: Uint8Array): string | undefined {
  if (bytes.length === 0) return undefined;
  if (bytes[0] === HEADER && bytes[1] >= OLDEST_VERSION && bytes[1] <= NEWEST_VERSION) {
    return "codecs.structured()";
  }
  if (attempt(() => decodeTuple(bytes, 0, bytes.length)) !== undefined) return "codecs.tuple";
  const text = attempt(() => readText(bytes, 0, bytes.length));
  if (text === undefined || text.includes("\0")) return undefined;
  return attempt(() => JSON.parse(text)) === undefined ? "codecs.text" : "codecs.json()";
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
