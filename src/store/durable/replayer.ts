import { MiB } from "../../internal/mod.ts";
import {
  type FrameSource,
  type JournalFile,
  sizeOf,
  slotOf,
  type Volume,
} from "../../journal/for_layers.ts";
import type { TreeReader } from "../../radix_map/for_layers.ts";
import { ALL_KEYS } from "../index/index_reader.ts";
import type { KeyIndex } from "../index/key_index.ts";
import type { FileBooks } from "./checkpoint_file.ts";
import { DELETE, OperationReader } from "./operation.ts";
import { applyOperation, bookSet, bookTombstone, framesOf } from "./replay.ts";

/** Each run goes through the pages of the index once, so the fewer the better. */
const MAX_RUN_BYTES = 128 * MiB;

/** A file, and where its replay starts. */
export interface Part {
  readonly file: JournalFile;
  readonly source: FrameSource;
  readonly offset: number;
}

export function bytesIn(parts: readonly Part[]): number {
  return parts.reduce((sum, { source, offset }) => sum + source.lengthBytes - offset, 0);
}

/** Replays the journal at an open, and keeps the books of what the replay displaces, however late. */
export class Replayer {
  recordCount = 0;
  readonly #index: KeyIndex;
  readonly #volume: Volume;
  /** The slots of the files that have gone since the checkpoint, and the bytes that lead there. */
  readonly #goneSlots = new Set<number>();
  #goneBytes = 0;
  /** During a late replay, each file's live bytes as they would be if nothing had been written since. */
  #lateBytes: Map<JournalFile, number> | undefined;
  #areBooksFinal = false;

  /** It takes out of the index the tickets into `collected`. */
  constructor(index: KeyIndex, volume: Volume, collected: readonly FileBooks[]) {
    this.#index = index;
    this.#volume = volume;
    for (const { slot, liveBytes } of collected) {
      if (liveBytes > 0) this.#goneSlots.add(slot);
      this.#goneBytes += liveBytes;
    }
  }

  /** `mayBeLate` needs every file with commits after the checkpoint to be among the parts. */
  replay(parts: readonly Part[], mayBeLate: boolean): void {
    const { pending } = this.#index;
    // Where a newer file has taken over a slot, its tickets could not be told from the old ones.
    if (parts.some(({ file }) => this.#goneSlots.has(file.slot))) this.#removeGone();
    pending.begin(MAX_RUN_BYTES, (high) => this.#displace(high), bytesIn(parts));
    for (const { file, source, offset } of parts) {
      const operation = new OperationReader(source.path);
      for (const frame of framesOf(source, offset)) {
        operation.start(frame);
        this.#replayFrame(file, operation);
      }
    }
    pending.endReplay(mayBeLate && this.#index.tree.hasUnloaded);
    if (pending.isReplaying) {
      this.#lateBytes = new Map(parts.map(({ file }) => [file, file.liveBytes]));
    } else if (this.#goneBytes > 0) {
      // What was live in a collected file has come again, unless its delete was collected too.
      this.#removeGone();
    }
  }

  /** During a late replay: makes the books those of `truth`, the index that the replay comes to. */
  finishBooks(truth: TreeReader): void {
    if (this.#areBooksFinal) return;
    const lateBytes = this.#lateBytes!;
    for (const cursor = truth.cursor(undefined, undefined, false); cursor.next();) {
      const file = this.#volume.fileOf(cursor.high)!;
      lateBytes.set(file, lateBytes.get(file)! - sizeOf(cursor.high));
    }
    for (const [file, bytes] of lateBytes) if (bytes > 0) this.#volume.release(file, bytes);
    this.#areBooksFinal = true;
  }

  #replayFrame(file: JournalFile, operation: OperationReader): void {
    const index = this.#index;
    const volume = this.#volume;
    for (; operation.next(); this.recordCount++) {
      const { key, sizeBytes, stamp } = operation;
      if (operation.isSet) {
        index.putSoon(key, bookSet(volume, file, sizeBytes), operation.offset | 0, stamp);
      } else if (operation.kind === DELETE) {
        bookTombstone(file, sizeBytes, stamp);
        index.removeSoon(key);
      } else {
        if (this.#goneBytes > 0) index.removeWhere(operation.range, this.#takeIfGone);
        applyOperation(index, volume, file, operation);
      }
    }
  }

  #displace(high: number): void {
    if (this.#areBooksFinal || this.#takeIfGone(high)) return;
    const file = this.#volume.fileOf(high)!;
    this.#volume.release(file, sizeOf(high));
    this.#lateBytes?.set(file, this.#lateBytes.get(file)! - sizeOf(high));
  }

  readonly #takeIfGone = (high: number): boolean => {
    const isGone = this.#goneBytes > 0 && this.#goneSlots.has(slotOf(high));
    if (isGone) this.#goneBytes -= sizeOf(high);
    return isGone;
  };

  #removeGone(): void {
    this.#index.removeWhere(ALL_KEYS, this.#takeIfGone);
    this.#goneSlots.clear();
    this.#goneBytes = 0;
  }
}
