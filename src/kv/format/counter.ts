// No user's key starts with the byte ff, so the database keeps its own records there. One is the
// counter, which every commit of a user advances:
//
//   key     | ff | "c" |
//   value   | format, 1 (1) | the version of the last commit (8, big-endian) |
//
// It also marks a store as a KV database. A store without it is one only while it is empty.

import { FormatVersionError, scratchBytes, type Slice, TesseraError } from "../../internal/mod.ts";
import type { StoreReader, StoreView } from "../../store/mod.ts";
import { HEADER_BYTES, type Version, VERSION_AT, VERSION_BYTES } from "./values.ts";

/** The first byte of the database's own keys. */
export const INTERNAL = 0xff;
/** Users' keys are all before this one, and the database's own are all after it. */
export const USER_KEYS_END: Uint8Array = Uint8Array.of(INTERNAL);
export const COUNTER_KEY: Uint8Array = Uint8Array.of(INTERNAL, "c".charCodeAt(0));

const FORMAT = 1;

/** The counter's value after a commit of this version. */
export function encodeCounter(version: Version): Uint8Array {
  const bytes = scratchBytes(HEADER_BYTES);
  bytes[0] = FORMAT;
  bytes.set(version, VERSION_AT);
  return bytes;
}

/** A copy of the last commit's version, given the counter's value, if it has one. */
export function decodeCounter(counter: Pick<Slice, "bytes" | "start"> | undefined): Version {
  if (counter === undefined) return new Uint8Array(VERSION_BYTES);
  return counter.bytes.slice(counter.start + VERSION_AT, counter.start + HEADER_BYTES);
}

/** Adds one to the version, in place, and returns it. */
export function advance(version: Version): Version {
  for (let index = VERSION_BYTES - 1; index >= 0; index--) {
    version[index]++;
    if (version[index] !== 0) break;
  }
  return version;
}

/** Throws unless the store is empty, or a KV database that this release can use. */
export function checkKvStore(store: StoreReader<Uint8Array, Uint8Array>, action: string): void {
  const counter = store.get(COUNTER_KEY);
  if (counter === undefined ? store.count({ limit: 1 }) === 0 : isCurrent(counter)) return;
  if (counter !== undefined && counter[0] > FORMAT) {
    throw new FormatVersionError(
      `Cannot ${action}: its KV format is ${counter[0]}, and this release reads format ${FORMAT}`,
    );
  }
  throw new TesseraError(
    `Cannot ${action}: the folder holds a store that is not a KV database, or an import that was ` +
      "cut short. Open it with Store.open, or choose another folder",
  );
}

function isCurrent(counter: Uint8Array): boolean {
  return counter[0] === FORMAT && counter.length === HEADER_BYTES;
}

/**
 * Advances the counter of a KV database that is open as a plain store, and returns the version to
 * stamp values with. Call it in the transaction that writes them, before any other write.
 */
export function takeVersion(store: StoreView<Uint8Array, Uint8Array>): Version {
  checkKvStore(store, "write a KV entry");
  const bytes = store.get(COUNTER_KEY);
  const version = advance(decodeCounter(bytes && { bytes, start: 0 }));
  store.set(COUNTER_KEY, encodeCounter(version));
  return version;
}
