// Keys, values and paths are the user's bytes. None of them may steer a terminal.

import { isUtf8 } from "node:buffer";
import { readText } from "../store/for_layers.ts";

/** Control characters, and those that break a line or reorder the text around them. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029\ufeff]/gu;
const UNSAFE_IN_PROSE = new RegExp(`(?![\\n\\t])${UNSAFE.source}`, "gu");
const NOT_IN_TEXT = /[^\P{Cc}\t\n\r]/u;
/** A key that could be taken for another, or for none, if it stood bare. */
const MISLEADING = /^$|^["\s]|^hex:|\s$/;
const QUOTED_LENGTH = 60;

function escapeCharacter(character: string): string {
  if (character < " ") return JSON.stringify(character).slice(1, -1);
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** One line that is safe to show. JSON stays JSON, and keeps its meaning. */
export function escapeLine(text: string): string {
  return text.replace(UNSAFE, escapeCharacter);
}

/** The same, but line feeds and tabs stay. */
export function escapeProse(text: string): string {
  return text.replace(UNSAFE_IN_PROSE, escapeCharacter);
}

/** Text in quotes for a message, cut short if it is long. */
export function quote(text: string): string {
  const quoted = escapeLine(JSON.stringify(text.slice(0, QUOTED_LENGTH)));
  return text.length > QUOTED_LENGTH ? `${quoted}...` : quoted;
}

/** The text that `bytes` are in UTF-8, or `undefined`. */
export function decodeText(bytes: Uint8Array): string | undefined {
  // Asking first is several times as fast as catching the decoder's error.
  return isUtf8(bytes) ? readText(bytes, 0, bytes.length) : undefined;
}

/** The same, unless it has control characters other than tabs and line ends. */
export function readableText(bytes: Uint8Array): string | undefined {
  const text = decodeText(bytes);
  return text === undefined || NOT_IN_TEXT.test(text) ? undefined : text;
}

/** A key on one line: bare, as a JSON string, or as `hex:` and digits. No two come out the same. */
export function showKey(key: Uint8Array): string {
  const text = readableText(key);
  if (text === undefined) return `hex:${key.toHex()}`;
  const isBare = !MISLEADING.test(text) && text.search(UNSAFE) < 0;
  return isBare ? text : escapeLine(JSON.stringify(text));
}
