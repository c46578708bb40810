import { compareBytes, TesseraError } from "../internal/mod.ts";
import { FilePicker, type JournalFile } from "../journal/for_layers.ts";
import { CLEAR, DELETE, EXPIRING_SET, isWithin, OperationReader } from "../store/for_layers.ts";
import type { Damage } from "./damage.ts";
import { type OnProgress, type StoreContents, StoreFiles } from "./store_files.ts";

/**
 * - `live`: the value that its key has now.
 * - `expired`: it would be, but for its deadline.
 * - `hiding`: a delete or a clear that has to stay, since an older file may hold what it hides.
 * - `dead`: the collector will drop it.
 * - `lost`: sound itself, but part of a commit that is not whole.
 */
export type RecordState = "live" | "expired" | "hiding" | "dead" | "lost";

/** One record of a journal. */
export interface DumpedRecord {
  /** The number of its file. */
  readonly file: number;
  readonly offset: number;
  readonly commit: number;
  readonly kind: "set" | "delete" | "clear";
  /** For a clear, the start of its range. */
  readonly key: Uint8Array;
  /** The first key after a clear's range, unless that is open. */
  readonly to: Uint8Array | undefined;
  readonly sizeBytes: number;
  readonly valueBytes: number | undefined;
  readonly expiresAt: number | undefined;
  readonly state: RecordState;
}

export interface DumpOptions {
  /** Only the records in the file of this number. */
  readonly file?: number;
  /** Only the records of this key, and the clears whose range holds it. */
  readonly key?: Uint8Array;
  readonly onRecord: (record: DumpedRecord) => void;
  readonly onProgress: OnProgress;
}

/** Shows `onRecord` the sound records of a store in order, and returns the damage between them. */
export function dumpStore(directory: string, options: DumpOptions): readonly Damage[] {
  using storeFiles = new StoreFiles(directory, options.onProgress);
  const sources = storeFiles.journal.files
    .filter(({ number }) => number === (options.file ?? number));
  if (options.file !== undefined && sources.length === 0) {
    throw new TesseraError(`Cannot dump file ${options.file}: the journal has no such file`);
  }
  const salvage = storeFiles.salvage();
  const { scan, volume } = salvage;
  const picker = new FilePicker(volume);
  for (const source of storeFiles.withProgress("Listing", sources)) {
    const file = [...volume.files].find(({ number }) => number === source.number)!;
    const operation = new OperationReader(source.path);
    for (const frame of scan.frames(source)) {
      const { commit } = frame.header;
      const isLost = scan.isLost(commit);
      for (operation.start(frame); operation.next();) {
        if (options.key !== undefined && !concerns(operation, options.key)) continue;
        const { kind, isSet } = operation;
        options.onRecord({
          file: file.number,
          offset: operation.offset,
          commit,
          kind: isSet ? "set" : kind === DELETE ? "delete" : "clear",
          key: operation.key.toBytes(),
          to: kind === CLEAR ? operation.range.to : undefined,
          sizeBytes: operation.sizeBytes,
          valueBytes: isSet ? operation.value.length : undefined,
          expiresAt: kind === EXPIRING_SET ? operation.stamp : undefined,
          state: isLost ? "lost" : stateOf(salvage, picker, file, operation),
        });
      }
    }
  }
  return salvage.damage;
}

function concerns(operation: OperationReader, key: Uint8Array): boolean {
  if (operation.kind === CLEAR) return isWithin(key, operation.range);
  const { bytes, start, end, length } = operation.key;
  return length === key.length && compareBytes(bytes.subarray(start, end), key) === 0;
}

function stateOf(
  { index, volume }: StoreContents,
  picker: FilePicker,
  file: JournalFile,
  { kind, isSet, key, offset, stamp }: OperationReader,
): RecordState {
  const { keys } = index;
  const isPresent = kind !== CLEAR && keys.find(key.bytes, key.start, key.end);
  if (!isSet) return !isPresent && picker.isTombstoneNeeded(file, stamp) ? "hiding" : "dead";
  if (!isPresent || keys.low !== (offset | 0) || volume.fileOf(keys.high) !== file) return "dead";
  return index.isExpired(keys.slot) ? "expired" : "live";
}
