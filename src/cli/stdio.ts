// The standard streams, which a process that shares them may have made non-blocking.
//
// Standard output has a line buffer inside Deno. A write there can fail with "would block" after
// it has taken some of the bytes, and does not say how many, so a plain retry repeats them. It is
// therefore cut into pieces whose fate is known:
//
//   piece                                     after "would block"
//   whole lines, few enough to go at once     none of it was taken: write it again
//   no line feed, too long for the buffer     none of it was taken: write it again
//   no line feed, short                       all of it is in the buffer: wait until that drains

import { getBuiltinModule } from "node:process";
import { errorCode, KiB } from "../internal/mod.ts";

const LINE_FEED = 0x0a;
/** Well below and well above the size of Deno's line buffer, which is 1 KiB. */
const SHORT_PIECE_BYTES = 512;
const LONG_PIECE_BYTES = 8 * KiB;
/** A pipe takes up to PIPE_BUF bytes whole or not at all. POSIX promises 512. */
const PIPE_BUF_BYTES = Deno.build.os === "linux" ? 4 * KiB : 512;
/** Less output than this is written sooner line by line than `node:fs` is loaded. */
const SMALL_OUTPUT_BYTES = 16 * KiB;
const RETRY_MS = 1;
const NOTHING = new Uint8Array(0);

/** How many bytes standard output takes whole or not at all, once that has been asked. */
let knownAtomicBytes: number | undefined;

/** Writes each byte to standard output exactly once. */
export function writeOutput(bytes: Uint8Array): void {
  if (bytes.length > SMALL_OUTPUT_BYTES) knownAtomicBytes ??= atomicOutputBytes();
  const atomicBytes = knownAtomicBytes ?? 1;
  for (let start = 0; start < bytes.length;) {
    let length = bytes.subarray(start, start + atomicBytes).lastIndexOf(LINE_FEED) + 1;
    if (length === 0) {
      const lineEnd = bytes.indexOf(LINE_FEED, start);
      length = (lineEnd < 0 ? bytes.length : lineEnd) - start;
      if (length < LONG_PIECE_BYTES) {
        length = Math.min(length, SHORT_PIECE_BYTES);
        start += writeBuffered(bytes.subarray(start, start + length));
        continue;
      }
    }
    start += writeWhenReady(Deno.stdout, bytes.subarray(start, start + length));
  }
}

/** Writes to standard error, which has no buffer, so that a failed write has taken nothing. */
export function writeError(bytes: Uint8Array): void {
  for (let start = 0; start < bytes.length;) {
    start += writeWhenReady(Deno.stderr, bytes.subarray(start));
  }
}

/** Reads from standard input, and waits if it has nothing yet. `null` is its end. */
export async function readInput(target: Uint8Array): Promise<number | null> {
  while (true) {
    try {
      return await Deno.stdin.read(target);
    } catch (error) {
      if (!wouldBlock(error)) throw error;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

function atomicOutputBytes(): number {
  if (Deno.build.os === "windows") return Infinity;
  if (Deno.stdout.isTerminal()) return 1;
  try {
    const output = getBuiltinModule("node:fs").fstatSync(1);
    return output.isFIFO() ? PIPE_BUF_BYTES : output.isSocket() ? 1 : Infinity;
  } catch {
    return 1;
  }
}

function writeBuffered(piece: Uint8Array): number {
  try {
    return Deno.stdout.writeSync(piece);
  } catch (error) {
    if (!wouldBlock(error)) throw error;
    writeWhenReady(Deno.stdout, NOTHING);
    return piece.length;
  }
}

function writeWhenReady(stream: Pick<Deno.FsFile, "writeSync">, piece: Uint8Array): number {
  while (true) {
    try {
      return stream.writeSync(piece);
    } catch (error) {
      if (!wouldBlock(error)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}

function wouldBlock(error: unknown): boolean {
  return error instanceof Deno.errors.WouldBlock || errorCode(error) === "EAGAIN";
}
