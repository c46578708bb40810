// How every kind of file begins:
//
//   | magic (8) | format version (4) | body | checksum of all before it (4) |

import { checksum } from "../../internal/machine.ts";
import { FormatVersionError, readUnsigned, writeUnsigned } from "../../internal/mod.ts";
import { CHECKSUM_BYTES } from "../files/record.ts";

export const FORMAT_VERSION = 1;

const MAGIC_BYTES = 8;
const VERSION_BYTES = 4;
const BODY_OFFSET = MAGIC_BYTES + VERSION_BYTES;
/** What an envelope adds to its body. */
export const ENVELOPE_BYTES = BODY_OFFSET + CHECKSUM_BYTES;

export type Magic = "TSRAJRNL" | "TSRAMNFT" | "TSRACKPT";

export function wrap(magic: Magic, body: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(body.length + ENVELOPE_BYTES);
  const end = BODY_OFFSET + body.length;
  new TextEncoder().encodeInto(magic, bytes);
  writeUnsigned(bytes, MAGIC_BYTES, VERSION_BYTES, FORMAT_VERSION);
  bytes.set(body, BODY_OFFSET);
  writeUnsigned(bytes, end, CHECKSUM_BYTES, checksum(bytes, 0, end, 0));
  return bytes;
}

function hasMagic(magic: Magic, bytes: Uint8Array): boolean {
  return bytes.length >= ENVELOPE_BYTES &&
    String.fromCharCode(...bytes.subarray(0, MAGIC_BYTES)) === magic;
}

/** The body, or `undefined` unless `bytes` are a sound envelope of this version. */
export function unwrap(magic: Magic, bytes: Uint8Array): Uint8Array | undefined {
  const end = bytes.length - CHECKSUM_BYTES;
  const isSound = hasMagic(magic, bytes) &&
    readUnsigned(bytes, MAGIC_BYTES, VERSION_BYTES) === FORMAT_VERSION &&
    readUnsigned(bytes, end, CHECKSUM_BYTES) === checksum(bytes, 0, end, 0);
  return isSound ? bytes.subarray(BODY_OFFSET, end) : undefined;
}

/** Throws if `bytes` claim a later version, whose checksum may be anywhere. */
export function checkVersion(magic: Magic, bytes: Uint8Array, path: string): void {
  const version = hasMagic(magic, bytes) ? readUnsigned(bytes, MAGIC_BYTES, VERSION_BYTES) : 0;
  if (version <= FORMAT_VERSION) return;
  throw new FormatVersionError(
    `Cannot read ${JSON.stringify(path)}: it has format version ${version}, and this release ` +
      `reads up to version ${FORMAT_VERSION}. Upgrade Tessera`,
  );
}
