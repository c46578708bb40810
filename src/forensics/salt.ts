// Finds the salt of a file that has lost its header. A frame header's checksum is seeded with the
// salt XOR its offset, and a CRC can be run backwards, so any one sound frame gives the salt away.

import { POLYNOMIAL } from "../internal/machine.ts";
import { readUnsigned } from "../internal/mod.ts";
import {
  CHECKSUM_BYTES,
  decodeFrameHeader,
  FILE_HEADER_BYTES,
  FRAME_HEADER_BYTES,
  FRAME_MARKER,
  FrameReader,
  type FrameSource,
} from "../journal/for_layers.ts";

const STEP_BYTES = 256 * 1024;

type UnsaltedFile = Omit<FrameSource, "salt">;

/**
 * The salt under which `file` has a sound frame, if there is one. A value may hold the frames of
 * some other journal, which would give that journal's salt. So it first tries the file's first
 * frame, which cannot lie within a value, and then searches back from the end of the file.
 */
export function recoverSalt(file: UnsaltedFile): number | undefined {
  let salt = lastSaltIn(file, FILE_HEADER_BYTES, FILE_HEADER_BYTES + 1);
  let end = file.lengthBytes;
  for (; salt === undefined && end > FILE_HEADER_BYTES; end -= STEP_BYTES) {
    salt = lastSaltIn(file, Math.max(end - STEP_BYTES, FILE_HEADER_BYTES), end);
  }
  return salt;
}

/** The salt of the last sound frame that starts in `[from, to)`. */
function lastSaltIn(file: UnsaltedFile, from: number, to: number): number | undefined {
  const bytes = new Uint8Array(to - from - 1 + FRAME_HEADER_BYTES);
  for (let start = file.read(bytes, from) - FRAME_HEADER_BYTES; start >= 0; start--) {
    if (bytes[start + FRAME_HEADER_BYTES - 1] !== FRAME_MARKER) continue;
    const seed = seedOfHeader(bytes, start);
    const offset = from + start;
    const end = offset + FRAME_HEADER_BYTES + decodeFrameHeader(bytes, start, seed)!.bodyBytes;
    if (end > file.lengthBytes) continue;
    // Any bytes pass for a header under their own seed. The body's checksum is the proof.
    const salt = (seed ^ offset) >>> 0;
    if (new FrameReader({ ...file, salt, lengthBytes: end }).frameAt(offset)) return salt;
  }
}

/** The one seed that makes the checksum of the frame header at `start` right. */
function seedOfHeader(bytes: Uint8Array, start: number): number {
  let state = ~readUnsigned(bytes, start, CHECKSUM_BYTES);
  for (let index = start + FRAME_HEADER_BYTES - 1; index >= start + CHECKSUM_BYTES; index--) {
    for (let bit = 0; bit < 8; bit++) {
      state = state < 0 ? ((state ^ POLYNOMIAL) << 1) | 1 : state << 1;
    }
    state ^= bytes[index];
  }
  return ~state;
}
