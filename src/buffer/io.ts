// Moves bytes to and from files, sockets and web streams.

import { checkBytes, checkIndex, wrongType } from "../internal/mod.ts";
import { copyOf, type Source } from "./source.ts";

/** Something that gives bytes synchronously, such as a `Deno.FsFile`. */
export interface SyncByteReader {
  /** Fills some of `target` and returns how many bytes, or `null` at the end. */
  readSync(target: Uint8Array): number | null;
}

/** Something that gives bytes asynchronously, such as a `Deno.Conn`. */
export interface AsyncByteReader {
  /** Fills some of `target` and resolves to how many bytes, or `null` at the end. */
  read(target: Uint8Array): Promise<number | null>;
}

/** Something that takes bytes synchronously, such as a `Deno.FsFile`. */
export interface SyncByteWriter {
  /** Writes some of `bytes` and returns how many. */
  writeSync(bytes: Uint8Array): number;
}

/** Something that takes bytes asynchronously, such as a `Deno.Conn`. */
export interface AsyncByteWriter {
  /** Writes some of `bytes` and resolves to how many. */
  write(bytes: Uint8Array): Promise<number>;
}

const CHUNK_BYTES = 64 * 1024;
/** A reader or writer that moves nothing this many times in a row is taken to be stuck. */
const MAX_IDLE_CALLS = 100;

/**
 * Counts the bytes that a reader or writer reports, and throws if it is stuck or reports nonsense.
 */
class Progress {
  total = 0;
  #idleCalls = 0;
  readonly #action: string;

  constructor(action: string) {
    this.#action = action;
  }

  add(count: number, offered: number): number {
    checkIndex(count, offered, "the count of bytes that a call returns", this.#action);
    this.#idleCalls = count === 0 ? this.#idleCalls + 1 : 0;
    if (this.#idleCalls === MAX_IDLE_CALLS) {
      throw new Error(`Cannot ${this.#action}: no progress after ${this.total} bytes`);
    }
    this.total += count;
    return count;
  }
}

function hasMethod(value: unknown, name: string | symbol): boolean {
  return typeof (value as Record<string | symbol, unknown> | undefined)?.[name] === "function";
}

/** Yields copies, since whoever gets a chunk may keep, change or transfer it. */
function* chunksOf(source: Source): Generator<Uint8Array<ArrayBuffer>, undefined> {
  for (let start = 0; start < source.length; start += CHUNK_BYTES) {
    yield copyOf(source, start, Math.min(start + CHUNK_BYTES, source.length));
  }
}

/** Returns a byte stream of `source`. */
export function streamOf(source: Source): ReadableStream<Uint8Array<ArrayBuffer>> {
  const chunks = chunksOf(source);
  return new ReadableStream({
    type: "bytes",
    pull(controller) {
      const chunk = chunks.next().value;
      if (chunk !== undefined) return controller.enqueue(chunk);
      controller.close();
      controller.byobRequest?.respond(0);
    },
  });
}

const WRITE = "write a buffer";

/** Writes all of `source` to `target`, synchronously if the target can. */
export function send(source: Source, target: unknown): void | Promise<void> {
  if (target instanceof WritableStream) return sendToStream(source, target);
  if (hasMethod(target, "writeSync")) return sendSync(source, target as SyncByteWriter);
  if (hasMethod(target, "write")) return sendAsync(source, target as AsyncByteWriter);
  const wanted = "a BufferOutput, a Uint8Array, a WritableStream or a writer such as Deno.FsFile";
  throw wrongType(target, "the target", wanted, WRITE);
}

function sendSync(source: Source, writer: SyncByteWriter): void {
  const progress = new Progress(WRITE);
  for (let rest of chunksOf(source)) {
    for (let size = rest.length; size > 0; size = rest.length) {
      rest = rest.subarray(progress.add(writer.writeSync(rest), size));
    }
  }
}

async function sendAsync(source: Source, writer: AsyncByteWriter): Promise<void> {
  const progress = new Progress(WRITE);
  for (let rest of chunksOf(source)) {
    for (let size = rest.length; size > 0; size = rest.length) {
      rest = rest.subarray(progress.add(await writer.write(rest), size));
    }
  }
}

async function sendToStream(source: Source, stream: WritableStream<Uint8Array>): Promise<void> {
  const writer = stream.getWriter();
  try {
    for (const chunk of chunksOf(source)) await writer.write(chunk);
  } finally {
    writer.releaseLock();
  }
}

const READ = "write a stream";

/** Where the bytes of a reader or stream go. */
export interface Receiver {
  /** The most bytes to read. */
  readonly limit: number;
  /** Takes a chunk, which is valid only during the call. */
  accept(chunk: Uint8Array): void;
  /** Called at the limit or at the source's end. Gives the result of `receive`. */
  commit(): number;
}

/**
 * Reads `source` into the receiver that `open` makes, synchronously if the source can. If it
 * cannot, an error from `open` rejects the promise like any other.
 */
export function receive(source: unknown, open: () => Receiver): number | Promise<number> {
  if (source instanceof ReadableStream) return receiveFromStream(source, open);
  if (hasMethod(source, "readSync")) return receiveSync(source as SyncByteReader, open());
  // A Node.js stream is iterable, and its `read` means something else.
  if (hasMethod(source, "read") && !hasMethod(source, Symbol.asyncIterator)) {
    return receiveAsync(source as AsyncByteReader, open);
  }
  const wanted = "a BufferInput, a ReadableStream or a reader such as Deno.FsFile";
  throw wrongType(source, "the source", wanted, READ);
}

function receiveSync(reader: SyncByteReader, receiver: Receiver): number {
  const block = new Uint8Array(Math.min(receiver.limit, CHUNK_BYTES));
  for (const progress = new Progress(READ); progress.total < receiver.limit;) {
    const room = block.subarray(0, receiver.limit - progress.total);
    const count = reader.readSync(room);
    if (count === null) break;
    receiver.accept(room.subarray(0, progress.add(count, room.length)));
  }
  return receiver.commit();
}

async function receiveAsync(reader: AsyncByteReader, open: () => Receiver): Promise<number> {
  const receiver = open();
  const block = new Uint8Array(Math.min(receiver.limit, CHUNK_BYTES));
  for (const progress = new Progress(READ); progress.total < receiver.limit;) {
    const room = block.subarray(0, receiver.limit - progress.total);
    const count = await reader.read(room);
    if (count === null) break;
    receiver.accept(room.subarray(0, progress.add(count, room.length)));
  }
  return receiver.commit();
}

/** A stream cannot take back the part of a chunk that was past the limit, so it waits here. */
const leftovers = new WeakMap<ReadableStream, Uint8Array>();

async function receiveFromStream(
  stream: ReadableStream<Uint8Array>,
  open: () => Receiver,
): Promise<number> {
  const receiver = open();
  const reader = (receiver.limit === Infinity ? undefined : exactReader(stream)) ??
    stream.getReader();
  try {
    for (let wanted = receiver.limit; wanted > 0;) {
      let chunk = leftovers.get(stream);
      if (!leftovers.delete(stream)) {
        const { done, value } = reader instanceof ReadableStreamBYOBReader
          ? await reader.read(new Uint8Array(Math.min(wanted, CHUNK_BYTES)))
          : await reader.read();
        if (done) break;
        chunk = value;
      }
      checkBytes(chunk, "each chunk", READ);
      if (chunk.length > wanted) leftovers.set(stream, chunk.subarray(wanted));
      receiver.accept(chunk.subarray(0, wanted));
      wanted -= chunk.length;
    }
  } finally {
    reader.releaseLock();
  }
  return receiver.commit();
}

/** A reader that takes no more than it is asked for, if `stream` is a byte stream. */
function exactReader(stream: ReadableStream<Uint8Array>): ReadableStreamBYOBReader | undefined {
  try {
    return stream.getReader({ mode: "byob" });
  } catch {
    // Trying is the only way to tell a byte stream from another.
    return undefined;
  }
}
