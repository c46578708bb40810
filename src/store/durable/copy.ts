import { attempt, type FileHandle, type Host, nextTurn } from "../../internal/machine.ts";
import { explain, MiB, Slice, TesseraError } from "../../internal/mod.ts";
import {
  CommitLog,
  createLogVolume,
  journalNumbers,
  lockFolder,
  LogFolder,
  MANIFEST_NAME,
  removeJournal,
} from "../../journal/for_layers.ts";
import type { IndexReader } from "../index/index_reader.ts";
import { durableSettings } from "../options.ts";
import { appendSet } from "./appender.ts";
import { checkNotForeign } from "./foreign.ts";

const STEP_BYTES = 128 * 1024;
const STEP_KEYS = 256;
const SYNC_EVERY_BYTES = 8 * MiB;

/** Keys and the values that their tickets lead to. Neither may change while they are copied. */
export interface CopySource {
  readonly index: IndexReader;
  value(high: number, low: number): Slice;
}

/**
 * Writes what has not expired in `source` as a new store at `path`, in key order and in short
 * steps. The manifest comes last, so a copy that a crash cut short never opens as a whole store.
 */
export async function copyStore(host: Host, path: string, source: CopySource): Promise<void> {
  const action = `copy the store to ${JSON.stringify(path)}`;
  const folder = new LogFolder(host, path, false);
  let lock: FileHandle | undefined;
  let log: CommitLog | undefined;
  try {
    folder.make();
    checkVacant(folder, action);
    lock = lockFolder(folder, action);
    checkVacant(folder, action);
    const settings = { ...durableSettings({ ramSize: 0 }), minFileBytes: 4 * MiB };
    log = new CommitLog(folder, createLogVolume(folder, settings), settings);
    await copyEntries(log, source);
    await log.commits.synced();
    log.markEnd();
    await log.commits.synced();
  } catch (error) {
    if (log !== undefined) removeCopy(folder);
    throw explain(action, log?.syncer.failure?.cause ?? error);
  } finally {
    folder.close();
    lock?.close();
  }
}

function checkVacant(folder: LogFolder, action: string): void {
  const names = folder.list();
  checkNotForeign(names, action);
  if (names.includes(MANIFEST_NAME) || journalNumbers(names).length > 0) {
    throw new TesseraError(`Cannot ${action}: the folder holds a store already`);
  }
}

async function copyEntries(log: CommitLog, source: CopySource): Promise<void> {
  const { index } = source;
  const { volume, folder, syncer } = log;
  const key = new Slice();
  const cursor = index.keys.cursor(undefined, undefined, false);
  let [stepStart, stepKeys, syncedBytes] = [0, 0, 0];
  while (cursor.next() && syncer.failure === undefined) {
    if (!index.isExpired(cursor.slot)) {
      key.point(cursor.key, 0, cursor.keyLength);
      appendSet(log, key, source.value(cursor.high, cursor.low), index.deadlineAt(cursor.slot));
    }
    if (++stepKeys < STEP_KEYS && volume.appendedBytes - stepStart < STEP_BYTES) continue;
    [stepStart, stepKeys] = [volume.appendedBytes, 0];
    await nextTurn(folder.host);
    if (stepStart - syncedBytes < SYNC_EVERY_BYTES) continue;
    syncedBytes = stepStart;
    syncer.writeOut();
    for (const step of folder.fileSyncs(volume.newestNumber)) await step.sync();
  }
}

/** The manifest goes first: without it, no part of the copy can pass for the whole. */
function removeCopy(folder: LogFolder): void {
  attempt(() => folder.removeFile(MANIFEST_NAME));
  attempt(() => journalNumbers(folder.list()).forEach((number) => removeJournal(folder, number)));
}
