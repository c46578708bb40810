// Finds in the journal what the pages of a damaged checkpoint held.
//
// Only pages that were never loaded are missed, and no key in their ranges has been written or
// moved since the checkpoint. So the journal up to the checkpoint's place is right about those
// ranges, even without the files that have been collected since. The one thing that the collector
// moves without loading a page is a clear, and the index remembers those.

import {
  FILE_HEADER_BYTES,
  type FrameSource,
  type JournalFile,
  type Volume,
} from "../../journal/for_layers.ts";
import type { ColumnTree } from "../../radix_map/for_layers.ts";
import type { CarriedClear } from "../index/index_pages.ts";
import type { Bounds } from "../index/index_reader.ts";
import { KeyIndex } from "../index/key_index.ts";
import { DELETE, OperationReader } from "./operation.ts";
import { framesOf } from "./replay.ts";

/** A file, and how much of it the checkpoint covers. */
interface Covered {
  readonly file: JournalFile;
  readonly source: { readonly path: string };
  readonly offset: number;
}

/** Replays the covered parts into a new tree. It leaves the books alone. */
export function replayUpTo(
  volume: Volume,
  parts: readonly Covered[],
  carriedClears: readonly CarriedClear[],
): ColumnTree {
  const index = new KeyIndex(() => 0);
  const clear = (range: Bounds, horizon: number) =>
    index.removeWhere(range, (high) => volume.fileOf(high)!.number <= horizon);
  for (const { file, source: { path }, offset: lengthBytes } of parts) {
    if (file.isGarbage) continue;
    const read: FrameSource["read"] = (target, at) => volume.reader.copy(file, target, at);
    const source = { path, number: file.number, salt: file.salt, lengthBytes, read };
    const operation = new OperationReader(path);
    for (const frame of framesOf(source, FILE_HEADER_BYTES)) {
      for (operation.start(frame); operation.next();) {
        const { key, stamp, offset, sizeBytes } = operation;
        if (operation.isSet) {
          index.put(key, volume.ticketHigh(file, sizeBytes), offset | 0, stamp);
        } else if (operation.kind === DELETE) index.remove(key);
        else clear(operation.range, stamp);
      }
    }
  }
  for (const { range, horizon } of carriedClears) clear(range, horizon);
  return index.keys;
}
