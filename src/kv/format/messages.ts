// The queue's records. All numbers are big-endian.
//
//   key while it waits   | ff | "q" | due, in ms since 1970 (6) | id |
//   key while it runs    | ff | "r" | the listener's seat (4) | id |
//   id                   | its commit's version (8) | its index in that commit (4) |
//
//   value   | flags (1) | count (1) | the delays left, in ms (4 each) |
//           | count (4) | keysIfUndelivered, each a length (2) and a key | V8's format |
//
// So messages wait in order of due time, and then in the order in which they were enqueued. The
// second key is the shorter one, so that a full store has room to start a message.

import { readUnsigned, scratchBytes, writeUnsigned } from "../../internal/mod.ts";
import { INTERNAL } from "./counter.ts";
import { type Version, VERSION_BYTES } from "./values.ts";

const WAITING = "q".charCodeAt(0);
const RUNNING = "r".charCodeAt(0);

const TAG_BYTES = 2;
const SEAT_BYTES = 4;
const DUE_BYTES = 6;
const INDEX_BYTES = 4;
const ID_BYTES = VERSION_BYTES + INDEX_BYTES;

const FLAGS_AT = 0;
const DELAY_COUNT_AT = 1;
const DELAYS_AT = 2;
const DELAY_BYTES = 4;
const KEY_COUNT_BYTES = 4;
const KEY_LENGTH_BYTES = 2;

const SUSPECT_FLAG = 1;

export const DEFAULT_BACKOFF_MS: readonly number[] = [100, 1000, 5000, 30_000, 60_000];

export const ALL_WAITING = boundsOf(WAITING);
export const ALL_RUNNING = boundsOf(RUNNING);

export interface Message {
  /** Whether a process died while it held the message. */
  readonly isSuspect: boolean;
  /** The delay before each retry that is left. */
  readonly backoffMs: readonly number[];
  readonly keysIfUndelivered: readonly Uint8Array[];
  /** In V8's format. */
  readonly content: Uint8Array;
}

function boundsOf(tag: number): { from: Uint8Array; to: Uint8Array } {
  return { from: Uint8Array.of(INTERNAL, tag), to: Uint8Array.of(INTERNAL, tag + 1) };
}

function startKey(tag: number, restBytes: number): Uint8Array {
  const key = scratchBytes(TAG_BYTES + restBytes);
  key[0] = INTERNAL;
  key[1] = tag;
  return key;
}

/** Gives `target` the id that the key `source` ends in. */
function withIdOf(source: Uint8Array, target: Uint8Array): Uint8Array {
  for (let back = 1; back <= ID_BYTES; back++) {
    target[target.length - back] = source[source.length - back];
  }
  return target;
}

/** The first key that a message due at this time could have. */
export function firstDueAt(dueMs: number): Uint8Array {
  const key = startKey(WAITING, DUE_BYTES + ID_BYTES);
  writeUnsigned(key, TAG_BYTES, DUE_BYTES, dueMs);
  return key;
}

/** The key of a commit's new message. */
export function newMessageKey(dueMs: number, version: Version, index: number): Uint8Array {
  const key = firstDueAt(dueMs);
  key.set(version, TAG_BYTES + DUE_BYTES);
  writeUnsigned(key, key.length - INDEX_BYTES, INDEX_BYTES, index);
  return key;
}

/** The key under which the message with `key` waits until `dueMs`. */
export function waitingKey(key: Uint8Array, dueMs: number): Uint8Array {
  return withIdOf(key, firstDueAt(dueMs));
}

/** The first key that a message could have while it runs at this seat. */
export function firstAtSeat(seat: number): Uint8Array {
  const key = startKey(RUNNING, SEAT_BYTES + ID_BYTES);
  writeUnsigned(key, TAG_BYTES, SEAT_BYTES, seat);
  return key;
}

/** The key under which the message with `key` runs at a seat. */
export function runningKey(key: Uint8Array, seat: number): Uint8Array {
  return withIdOf(key, firstAtSeat(seat));
}

export function dueOf(waitingKey: Uint8Array): number {
  return readUnsigned(waitingKey, TAG_BYTES, DUE_BYTES);
}

export function seatOf(runningKey: Uint8Array): number {
  return readUnsigned(runningKey, TAG_BYTES, SEAT_BYTES);
}

export function encodeMessage(message: Message): Uint8Array {
  const { backoffMs, keysIfUndelivered, content } = message;
  let length = DELAYS_AT + backoffMs.length * DELAY_BYTES + KEY_COUNT_BYTES + content.length;
  for (const key of keysIfUndelivered) length += KEY_LENGTH_BYTES + key.length;
  const bytes = scratchBytes(length);
  bytes[FLAGS_AT] = message.isSuspect ? SUSPECT_FLAG : 0;
  bytes[DELAY_COUNT_AT] = backoffMs.length;
  let at = DELAYS_AT;
  for (const delayMs of backoffMs) at = writeUnsigned(bytes, at, DELAY_BYTES, Math.floor(delayMs));
  at = writeUnsigned(bytes, at, KEY_COUNT_BYTES, keysIfUndelivered.length);
  for (const key of keysIfUndelivered) {
    at = writeUnsigned(bytes, at, KEY_LENGTH_BYTES, key.length);
    bytes.set(key, at);
    at += key.length;
  }
  bytes.set(content, at);
  return bytes;
}

/** The result refers to `bytes`. */
export function decodeMessage(bytes: Uint8Array): Message {
  let at = DELAYS_AT;
  const next = (count: number) => readUnsigned(bytes, (at += count) - count, count);
  const backoffMs: number[] = [];
  while (backoffMs.length < bytes[DELAY_COUNT_AT]) backoffMs.push(next(DELAY_BYTES));
  const keysIfUndelivered: Uint8Array[] = [];
  for (let left = next(KEY_COUNT_BYTES); left > 0 && at < bytes.length; left--) {
    const length = next(KEY_LENGTH_BYTES);
    keysIfUndelivered.push(bytes.subarray(at, at += length));
  }
  const isSuspect = (bytes[FLAGS_AT] & SUSPECT_FLAG) !== 0;
  return { isSuspect, backoffMs, keysIfUndelivered, content: bytes.subarray(at) };
}
