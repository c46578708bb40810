import type { Slice } from "../../internal/mod.ts";
import { type CommitLog, sizeOf } from "../../journal/for_layers.ts";
import { operationSize, setKind, writeOperation } from "./operation.ts";
import { bookTombstone } from "./replay.ts";

/** Appends a set as a live record. Its ticket is left in the log's volume. */
export function appendSet(
  { writer, volume }: CommitLog,
  key: Slice,
  value: Slice,
  deadline: number,
): void {
  const kind = setKind(deadline);
  const payload = writer.beginRecord(operationSize(kind, key.length, value.length));
  writeOperation(payload, kind, key, deadline, value);
  writer.endRecord();
  volume.retain(volume.active!, sizeOf(volume.high));
}

/** Appends a delete, or a clear from `key` up to `to`. */
export function appendTombstone(
  { writer, volume }: CommitLog,
  { kind, key, to, horizon }: { kind: number; key: Slice; to: Slice; horizon: number },
): void {
  const payload = writer.beginRecord(operationSize(kind, key.length, to.length));
  writeOperation(payload, kind, key, horizon, to);
  const recordBytes = writer.endRecord();
  bookTombstone(volume.active!, recordBytes, horizon);
}
