// A journal file is a header and then frames. A commit is one frame or several. docs/format.md has
// every field.
//
//   file:   | envelope around FILE_HEADER (38) | frame | frame | ... | seal |
//   frame:  | header checksum (4) | FRAME_HEADER (20) | records |

import { Layout } from "../../internal/mod.ts";
import { CHECKSUM_BYTES, isSigned, sign } from "../files/record.ts";
import { ENVELOPE_BYTES, unwrap, wrap } from "./envelope.ts";

const FILE_HEADER = new Layout({ storeId: 6, number: 6, firstCommit: 6, salt: 4 });
export const FILE_HEADER_BYTES = FILE_HEADER.sizeBytes + ENVELOPE_BYTES;
export type FileHeader = ReturnType<typeof FILE_HEADER.read>;

export function encodeFileHeader(header: FileHeader): Uint8Array {
  return wrap("TSRAJRNL", FILE_HEADER.encode(header));
}

export function decodeFileHeader(bytes: Uint8Array): FileHeader | undefined {
  const body = bytes.length === FILE_HEADER_BYTES ? unwrap("TSRAJRNL", bytes) : undefined;
  return body && FILE_HEADER.read(body, 0);
}

const FRAME_HEADER = new Layout({
  bodyChecksum: 4,
  bodyBytes: 4,
  /** How much of this file was known to be on the disk when the frame was written. */
  syncedBytes: 4,
  commit: 6,
  flags: 1,
  marker: 1,
});
export const FRAME_HEADER_BYTES = CHECKSUM_BYTES + FRAME_HEADER.sizeBytes;
export type FrameHeader = ReturnType<typeof FRAME_HEADER.read>;

/** The last byte of every frame header, which makes a search for one quick. */
export const FRAME_MARKER = 0xc7;

/** The frame's commit goes on in a later frame. */
export const UNFINISHED = 1;
/** The frame's commit began in an earlier frame. */
export const CONTINUATION = 2;
/** A seal with no records: the journal goes on in the next file. */
export const ROTATED = 4;
/** A seal with no records: the store was closed here. */
export const CLOSED = 8;
/** The collector moved these records from another file, so they change nothing. */
export const MOVED = 16;

/** What a file needs beside one record: its header, the record's frame, and a seal of each kind. */
export const FILE_OVERHEAD_BYTES = FILE_HEADER_BYTES + 3 * FRAME_HEADER_BYTES;

/** Fills `target` with a frame header. `seed` is the file's salt XOR the frame's offset. */
export function encodeFrameHeader(target: Uint8Array, header: FrameHeader, seed: number): void {
  FRAME_HEADER.write(target, CHECKSUM_BYTES, header);
  sign(target, 0, FRAME_HEADER_BYTES, seed);
}

export function decodeFrameHeader(
  bytes: Uint8Array,
  start: number,
  seed: number,
): FrameHeader | undefined {
  const end = start + FRAME_HEADER_BYTES;
  if (bytes[end - 1] !== FRAME_MARKER || !isSigned(bytes, start, end, seed)) return undefined;
  return FRAME_HEADER.read(bytes, start + CHECKSUM_BYTES);
}
