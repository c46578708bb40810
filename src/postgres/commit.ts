// A commit travels, and stands in the log, as its changes one after another:
//
//   | key length (4) | value length (4) | deadline (8) | key | value |
//
// Numbers are big-endian, as PostgreSQL's `int4send` and `int8send` write them. A value length of
// -1 is a delete, and a deadline of 0 is none.

import { Buffer } from "node:buffer";
import { MiB, Slice, TesseraError } from "../internal/mod.ts";
import type { Change } from "../store/for_layers.ts";

export const HEADER_BYTES = 16;
const VALUE_LENGTH_AT = 4;
/** Deadlines have six bytes, so the first two of their field are zero. */
const DEADLINE_AT = 10;
const DEADLINE_BYTES = 6;
export const DELETED = -1;

/**
 * A place in a store's history. A restore can bring the same version round again, but never the
 * same token, which is random for each commit.
 */
export interface Position {
  readonly version: number;
  readonly token: string;
}

export function sizeOfChange({ key, value }: Change): number {
  return HEADER_BYTES + key.length + (value?.length ?? 0);
}

function sizeOfChanges(changes: readonly Change[]): number {
  return changes.reduce((sum, change) => sum + sizeOfChange(change), 0);
}

/** Several times what PostgreSQL takes on a small machine. */
const MS_A_CHANGE = 0.03;
const MS_A_MIB = 200;
/** The work that any timeout is taken to cover. */
const ORDINARY_WORK_MS = 1000;

/** How much longer than usual PostgreSQL may work on a commit in silence. It is 0 for most. */
export function extraMsFor(changes: readonly Change[]): number {
  const workMs = changes.length * MS_A_CHANGE + sizeOfChanges(changes) / MiB * MS_A_MIB;
  return Math.max(0, Math.round(workMs - ORDINARY_WORK_MS));
}

export function bufferOf({ bytes, start, end }: Slice): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start);
}

export function isBefore(a: Slice, b: Slice): boolean {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const difference = a.bytes[a.start + i] - b.bytes[b.start + i];
    if (difference !== 0) return difference < 0;
  }
  return a.length < b.length;
}

export function encodeChanges(changes: readonly Change[]): Buffer {
  const bytes = Buffer.alloc(sizeOfChanges(changes));
  let offset = 0;
  for (const { key, value, deadline } of changes) {
    bytes.writeInt32BE(key.length, offset);
    bytes.writeInt32BE(value?.length ?? DELETED, offset + VALUE_LENGTH_AT);
    if (deadline !== 0) bytes.writeUIntBE(deadline, offset + DEADLINE_AT, DEADLINE_BYTES);
    offset = key.copyTo(bytes, offset + HEADER_BYTES);
    if (value !== undefined) offset = value.copyTo(bytes, offset);
  }
  return bytes;
}

/** The changes in `bytes`, which they point into. */
export function decodeChanges(bytes: Buffer, length: number = bytes.length): Change[] {
  const changes: Change[] = [];
  for (let offset = 0; offset < length;) {
    const keyStart = offset + HEADER_BYTES;
    if (keyStart > length) throw malformed();
    const keyEnd = keyStart + bytes.readUInt32BE(offset);
    const valueLength = bytes.readInt32BE(offset + VALUE_LENGTH_AT);
    const deadline = bytes.readUIntBE(offset + DEADLINE_AT, DEADLINE_BYTES);
    offset = keyEnd + Math.max(valueLength, 0);
    if (offset > length) throw malformed();
    changes.push({
      key: new Slice().point(bytes, keyStart, keyEnd),
      value: valueLength === DELETED ? undefined : new Slice().point(bytes, keyEnd, offset),
      deadline,
    });
  }
  return changes;
}

function malformed(): TesseraError {
  return new TesseraError("Cannot read a commit in the table tessera_commits: it is malformed");
}
