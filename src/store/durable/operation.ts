// The payload of each record in a durable store is one operation:
//
//   set            | 1 | key length (packed) | key  |              | value |
//   expiring set   | 2 | key length (packed) | key  | deadline (6) | value |
//   delete         | 3 | key length (packed) | key  | horizon (6)  |
//   clear          | 4 | length (packed)     | from | horizon (6)  | to    |
//
// A horizon is the number of the newest file that may hold a value which the operation hides. An
// empty `to` leaves the range open above.

import { packedIntSize, readPackedInt, writePackedInt } from "../../buffer/for_layers.ts";
import { readUnsigned, Slice, storeDamage, writeUnsigned } from "../../internal/mod.ts";
import { findPayload, type Frame, FRAME_HEADER_BYTES } from "../../journal/for_layers.ts";
import { DEADLINE_BYTES, MAX_KEY_BYTES } from "../index/index_reader.ts";

export const SET = 1;
export const EXPIRING_SET = 2;
export const DELETE = 3;
export const CLEAR = 4;

const KIND_BYTES = 1;
/** A deadline or a horizon. */
const STAMP_BYTES = DEADLINE_BYTES;

export const NO_VALUE: Slice = new Slice();

export function setKind(deadline: number): number {
  return deadline === 0 ? SET : EXPIRING_SET;
}

export function operationSize(kind: number, keyBytes: number, valueBytes: number): number {
  const stampBytes = kind === SET ? 0 : STAMP_BYTES;
  return KIND_BYTES + packedIntSize(keyBytes) + keyBytes + stampBytes + valueBytes;
}

export function writeOperation(
  { bytes, start }: Slice,
  kind: number,
  key: Slice,
  stamp: number,
  value: Slice,
): void {
  bytes[start] = kind;
  let offset = key.copyTo(bytes, writePackedInt(bytes, start + KIND_BYTES, key.length));
  if (kind !== SET) offset = writeUnsigned(bytes, offset, STAMP_BYTES, stamp);
  value.copyTo(bytes, offset);
}

/** Narrows the payload of a set, which has passed its checksum, to the value. */
export function narrowToValue(payload: Slice): Slice {
  const { bytes, start, end } = payload;
  const keyBytes = readPackedInt(bytes, start + KIND_BYTES, end);
  payload.start += operationSize(bytes[start], keyBytes, 0);
  return payload;
}

/** Steps through the operations of a frame. Its fields describe the current one. */
export class OperationReader {
  kind = 0;
  /** The record's place in its file, and its size. */
  offset = 0;
  sizeBytes = 0;
  readonly key = new Slice();
  /** The deadline of an expiring set, the horizon of a delete or a clear, and otherwise 0. */
  stamp = 0;
  readonly value = new Slice();

  readonly #path: string;
  readonly #rest = new Slice();
  readonly #payload = new Slice();

  constructor(path: string) {
    this.#path = path;
  }

  get isSet(): boolean {
    return this.kind === SET || this.kind === EXPIRING_SET;
  }

  /** The range of a clear, copied. */
  get range(): { from: Uint8Array; to: Uint8Array | undefined } {
    const { key, value } = this;
    return { from: key.toBytes(), to: value.length === 0 ? undefined : value.toBytes() };
  }

  start({ body, offset }: Frame): void {
    this.#rest.point(body.bytes, body.start, body.end);
    this.offset = offset + FRAME_HEADER_BYTES;
    this.sizeBytes = 0;
  }

  /** Moves to the next operation. False at the end of the frame. */
  next(): boolean {
    const rest = this.#rest;
    if (rest.length === 0) return false;
    this.offset += this.sizeBytes;
    if (!findPayload(this.#payload, rest.bytes, rest.start, rest.end) || !this.#parse()) {
      throw storeDamage(this.#path, this.offset, "the record is malformed");
    }
    this.sizeBytes = this.#payload.end - rest.start;
    rest.start = this.#payload.end;
    return true;
  }

  #parse(): boolean {
    const { bytes, start, end } = this.#payload;
    const kind = this.kind = bytes[start];
    let keyBytes: number;
    try {
      keyBytes = readPackedInt(bytes, start + KIND_BYTES, end);
    } catch {
      return false;
    }
    const keyStart = start + KIND_BYTES + packedIntSize(keyBytes);
    const valueStart = start + operationSize(kind, keyBytes, 0);
    const isSound = kind >= SET && kind <= CLEAR && keyBytes >= 0 && valueStart <= end &&
      (keyBytes <= MAX_KEY_BYTES || kind === CLEAR);
    if (!isSound) return false;
    this.key.point(bytes, keyStart, keyStart + keyBytes);
    this.stamp = kind === SET ? 0 : readUnsigned(bytes, keyStart + keyBytes, STAMP_BYTES);
    this.value.point(bytes, valueStart, end);
    return true;
  }
}
