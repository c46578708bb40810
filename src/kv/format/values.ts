// A stored value. The kinds and their content are those of a Deno KV file.
//
//   | kind (1) | version (8, big-endian) | content |
//
//   kind 1   V8's serialization format
//   kind 2   a KvU64, as 8 bytes, little-endian
//   kind 3   a Uint8Array, as it is
//
// A versionstamp is the version in hex, and then "0000".

import { types } from "node:util";
import { scratchBytes } from "../../internal/mod.ts";
import { decodePlain, encodePlain } from "../../store/for_layers.ts";
import { KvU64 } from "../u64.ts";

export const V8 = 1;
export const U64 = 2;
export const RAW = 3;

export const VERSION_AT = 1;
export const VERSION_BYTES = 8;
export const HEADER_BYTES = VERSION_AT + VERSION_BYTES;
const U64_BYTES = 8;

/** The number of a commit, as `VERSION_BYTES` bytes. */
export type Version = Uint8Array;

const u64 = new DataView(new ArrayBuffer(U64_BYTES));
const u64Bytes = new Uint8Array(u64.buffer);

const HEX_CODES = Array.from("0123456789abcdef", (digit) => digit.charCodeAt(0));
/** The characters of a versionstamp. The last four stay zeros. */
const stampCodes = Array.from({ length: 2 * VERSION_BYTES + 4 }, () => HEX_CODES[0]);

/** Whether the value is stored as it is. */
export function isRaw(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && types.isUint8Array(value);
}

/** The value as it is stored, but for the version, which `stamp` fills in. */
export function encodeValue(value: unknown): Uint8Array {
  if (isRaw(value)) return withHeader(RAW, value);
  if (!(value instanceof KvU64)) return withHeader(V8, encodePlain(value));
  u64.setBigUint64(0, value.value, true);
  return withHeader(U64, u64Bytes);
}

export function withHeader(kind: number, content: Uint8Array): Uint8Array {
  const stored = scratchBytes(HEADER_BYTES + content.length);
  stored[0] = kind;
  stored.set(content, HEADER_BYTES);
  return stored;
}

/** Writes the version into an encoded value, and returns that value. */
export function stamp(stored: Uint8Array, version: Version): Uint8Array {
  for (let index = 0; index < VERSION_BYTES; index++) stored[VERSION_AT + index] = version[index];
  return stored;
}

/** The value stored in `bytes[start, end)`. Throws a `TypeError` if there is none. */
export function decodeValue(bytes: Uint8Array, start = 0, end: number = bytes.length): unknown {
  const kind = bytes[start];
  const contentAt = start + HEADER_BYTES;
  if (kind === V8 && end > contentAt) return decodePlain(bytes, contentAt, end);
  if (kind === RAW && end >= contentAt) return new Uint8Array(bytes.subarray(contentAt, end));
  if (kind === U64 && end === contentAt + U64_BYTES) {
    u64Bytes.set(bytes.subarray(contentAt, end));
    return new KvU64(u64.getBigUint64(0, true));
  }
  throw new TypeError("Cannot decode the stored bytes as a KV value: openKv did not write them");
}

/** The versionstamp of the version that starts at `offset`. */
export function versionstampAt(bytes: Uint8Array, offset: number): string {
  for (let index = 0; index < VERSION_BYTES; index++) {
    const byte = bytes[offset + index];
    stampCodes[2 * index] = HEX_CODES[byte >> 4];
    stampCodes[2 * index + 1] = HEX_CODES[byte & 15];
  }
  return String.fromCharCode.apply(null, stampCodes);
}
