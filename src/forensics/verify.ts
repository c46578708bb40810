import { CHECKPOINT_NAME, sizeOf, type TornTail } from "../journal/for_layers.ts";
import { ALL_KEYS } from "../store/for_layers.ts";
import type { Damage } from "./damage.ts";
import {
  type CheckpointState,
  type OnProgress,
  type StoreContents,
  StoreFiles,
} from "./store_files.ts";

/** What reading every byte of a store showed. The counts are of its whole commits. */
export interface Verification {
  readonly keyCount: number;
  readonly recordCount: number;
  readonly commitCount: number;
  readonly fileCount: number;
  readonly journalBytes: number;
  readonly checkpoint: CheckpointState;
  readonly damage: readonly Damage[];
  readonly tails: readonly TornTail[];
}

/** Checks every checksum of a store, and that its checkpoint says what its journal does. */
export function verifyStore(directory: string, onProgress: OnProgress): Verification {
  using storeFiles = new StoreFiles(directory, onProgress);
  const { files, tails } = storeFiles.journal;
  const salvage = storeFiles.salvage();
  const damage = [...salvage.damage];
  const isComparable = damage.length === 0 && typeof storeFiles.checkpoint === "object";
  const opened = isComparable ? storeFiles.loadAsStoreWould() : undefined;
  const state = storeFiles.checkpointState(opened);
  const disagrees = opened?.checkpoint !== undefined && !agree(opened, salvage);
  if (state === "damaged" || disagrees) {
    const problem = `the checkpoint ${disagrees ? "disagrees with the journal" : "is damaged"}`;
    const offset = storeFiles.damagedPageOffset;
    damage.push({ file: storeFiles.folder.pathOf(CHECKPOINT_NAME), offset, problem });
  }
  return {
    keyCount: salvage.index.count(ALL_KEYS),
    recordCount: salvage.recordCount,
    commitCount: salvage.commitCount,
    fileCount: files.length,
    journalBytes: salvage.volume.fileBytes,
    checkpoint: disagrees ? "damaged" : state,
    damage,
    tails,
  };
}

/**
 * Whether both have the same keys, which lead to the same records. Files are compared by number,
 * since the slot that a ticket names depends on the order in which the files were opened.
 */
function agree(one: StoreContents, other: StoreContents): boolean {
  const { keys, queue } = other.index;
  if (one.index.keys.size !== keys.size || one.index.queue.size !== queue.size) return false;
  const cursor = one.index.keys.cursor(undefined, undefined, false);
  while (cursor.next()) {
    const isSame = keys.find(cursor.key, 0, cursor.keyLength) && cursor.low === keys.low &&
      sizeOf(cursor.high) === sizeOf(keys.high) &&
      one.volume.fileOf(cursor.high)?.number === other.volume.fileOf(keys.high)!.number &&
      one.index.deadlineAt(cursor.slot) === other.index.deadlineAt(keys.slot);
    if (!isSame) return false;
  }
  const otherFiles = [...other.volume.files];
  return [...one.volume.files].every((file, at) => file.liveBytes === otherFiles[at].liveBytes);
}
