// Selectors and cursors, as ranges of bytes.

import { compareBytes, copyBytes } from "../internal/mod.ts";
import { invalidType } from "./arguments.ts";
import { USER_KEYS_END } from "./format/counter.ts";
import { borrowKey, boundsUnder, checkKeySize, encodeKey, withByte } from "./format/keys.ts";
import type { KvKey, KvListSelector } from "./types.ts";

/** A selector of a valid shape, which the user can no longer change. */
export interface Selector {
  readonly prefix?: KvKey;
  readonly start?: KvKey;
  readonly end?: KvKey;
}

/** The keys from `from` up to, but not including, `to`. */
export interface KeyBounds {
  readonly from: Uint8Array;
  readonly to: Uint8Array;
}

export function copySelector(selector: KvListSelector): Selector {
  const [prefix, start, end] = (["prefix", "start", "end"] as const).map((name) => {
    const key = Object.hasOwn(selector, name) ? (selector as Selector)[name] : undefined;
    return key === undefined ? undefined : Array.prototype.slice.call(key);
  });
  if (prefix && start && end) {
    throw new TypeError(
      "Selector can not specify both 'start' and 'end' key when specifying 'prefix'",
    );
  }
  if (prefix || (start && end)) return { prefix, start, end };
  throw new TypeError("Selector must specify either 'prefix' or both 'start' and 'end' key");
}

/** What a selector covers, and how its cursors are spelled. */
export class SelectedRange implements KeyBounds {
  readonly from: Uint8Array;
  readonly to: Uint8Array;
  /** The bytes that every key in the range starts with, which a cursor leaves out. */
  readonly #common: Uint8Array;
  readonly #selector: Selector;

  constructor(selector: Selector) {
    this.#selector = selector;
    const [prefix, start, end] = [selector.prefix, selector.start, selector.end].map((key) =>
      key && checkKeySize(encodeKey(key), "read")
    );
    if (prefix === undefined) {
      [this.from, this.to] = [start!, end!];
      if (compareBytes(start!, end!) > 0) throw new TypeError("Start key is greater than end key");
      this.#common = copyBytes(start!, sharedLength(start!, end!));
      return;
    }
    checkExtends(start, prefix, "Start");
    checkExtends(end, prefix, "End");
    const { from, to } = boundsUnder(prefix);
    [this.from, this.to, this.#common] = [start ?? from, end ?? to, prefix];
  }

  cursorAt(key: KvKey): string {
    return borrowKey(key).subarray(this.#common.length).toBase64({ alphabet: "base64url" });
  }

  /** What is left of the range past a cursor. */
  pastCursor(cursor: string, reverse: boolean): KeyBounds {
    const rest = decodeCursor(cursor);
    const key = copyBytes(this.#common, this.#common.length + rest.length);
    key.set(rest, this.#common.length);
    const left = past(this, key, reverse);
    // As in Deno KV, only a bound that the user gave is checked.
    const isOutside = reverse
      ? this.#selector.end && compareBytes(left.to, this.to) > 0
      : this.#selector.start && compareBytes(left.from, this.from) < 0;
    if (isOutside) throw new TypeError("cursor out of bounds");
    return compareBytes(left.to, USER_KEYS_END) > 0 ? { ...left, to: USER_KEYS_END } : left;
  }
}

/** What is left of `bounds` past `key`. */
export function past({ from, to }: KeyBounds, key: Uint8Array, reverse: boolean): KeyBounds {
  return reverse ? { from, to: key } : { from: withByte(key, 0x00), to };
}

function sharedLength(a: Uint8Array, b: Uint8Array): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

function checkExtends(key: Uint8Array | undefined, prefix: Uint8Array, name: string): void {
  if (key === undefined) return;
  if (key.length > prefix.length && sharedLength(prefix, key) === prefix.length) return;
  throw new TypeError(`${name} key is not in the keyspace defined by prefix`);
}

function decodeCursor(cursor: string): Uint8Array {
  if (typeof cursor !== "string") throw invalidType("string", cursor);
  try {
    const bytes = Uint8Array.fromBase64(cursor, { alphabet: "base64url" });
    // Only one spelling counts: padded, with no spaces and no stray bits.
    if (bytes.toBase64({ alphabet: "base64url" }) === cursor) return bytes;
  } catch {
    // Reported below.
  }
  throw new TypeError("invalid cursor");
}
