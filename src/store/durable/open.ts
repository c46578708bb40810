import { type FileHandle, type Host, unlessMissing } from "../../internal/machine.ts";
import { errorCode, explain, isDiskFull, TesseraError } from "../../internal/mod.ts";
import {
  CHECKPOINT_NAME,
  CommitLog,
  createLogVolume,
  DRAFT_SUFFIX,
  findLog,
  findTears,
  type FoundLog,
  lockFolder,
  LogFolder,
  MANIFEST_NAME,
  MAX_FILES,
  mendLog,
  removeJournal,
  type TornTail,
} from "../../journal/for_layers.ts";
import { KeyIndex } from "../key_index.ts";
import type { DurableSettings } from "../options.ts";
import { DurableBackend, type DurableParts } from "./durable_backend.ts";
import { DurableWriter } from "./durable_writer.ts";
import { openCheckpoint, rebuild, type Rebuilt } from "./rebuild.ts";

/** A store as it was found, before anything is changed. */
interface Found extends Pick<DurableParts, "settings" | "folder" | "volume" | "index"> {
  readonly log: FoundLog | undefined;
  readonly rebuilt: Rebuilt | undefined;
}

/** Opens or creates the store at `path`. If it throws, no handle or lock is left. */
export function openDurable(host: Host, path: string, settings: DurableSettings): DurableBackend {
  const action = `open store ${JSON.stringify(path)}`;
  const folder = new LogFolder(host, path, settings.isReadOnly);
  const index = new KeyIndex(() => host.now(), settings.maxLeafKeys);
  let lock: FileHandle | undefined;
  try {
    if (settings.mayCreate) folder.make();
    // Before the lock, so that a wrong folder is left without a lock file.
    else if (!folder.list().includes(MANIFEST_NAME) && !findLog(folder)) throw noStore(action);
    if (!settings.isReadOnly) lock = lockFolder(folder, action);
    const found = load(folder, index, settings);
    if (found.log === undefined && !settings.mayCreate) throw noStore(action);
    if (lock !== undefined) return startWriting(checkFileSize(found, action), lock);
    return new DurableBackend(describe(found, tailsInPlace(folder, found.log!)));
  } catch (error) {
    index.close();
    folder.close();
    lock?.close();
    if (error instanceof RangeError) throw error;
    const code = errorCode(error);
    if (code === "EEXIST" || code === "ENOTDIR") {
      throw new TesseraError(`Cannot ${action}: the path is not a folder`, { cause: error });
    }
    if (code === "ENOENT" && !settings.mayCreate) {
      throw new TesseraError(`Cannot ${action}: the folder does not exist`, { cause: error });
    }
    throw explain(action, error);
  }
}

function noStore(action: string): TesseraError {
  return new TesseraError(`Cannot ${action}: the folder holds no store`);
}

/** With too few slots for what it holds, a store could not even be emptied. */
function checkFileSize(found: Found, action: string): Found {
  const { volume: { liveBytes }, settings: { maxFileBytes } } = found;
  if (liveBytes <= maxFileBytes * MAX_FILES) return found;
  throw new RangeError(
    `Cannot ${action}: option "maxFileSize" allows ${MAX_FILES} files of ${maxFileBytes} bytes, ` +
      `and the store holds ${liveBytes}`,
  );
}

function load(folder: LogFolder, index: KeyIndex, settings: DurableSettings): Found {
  // Read before the manifest, so that a live writer cannot put a newer one in its place.
  const checkpoint = openCheckpoint(folder, index);
  const log = findLog(folder);
  const volume = createLogVolume(folder, settings);
  const rebuilt = log && rebuild(log, { index, volume }, checkpoint);
  return { settings, folder, volume, index, log, rebuilt };
}

function tailsInPlace(folder: LogFolder, log: FoundLog): TornTail[] {
  return findTears(folder, log).reverse().map(({ number: _, ...tail }) => tail);
}

function describe({ rebuilt, ...found }: Found, tornTails: TornTail[]): DurableParts {
  const usedCheckpoint = rebuilt?.checkpoint !== undefined;
  return {
    ...found,
    checkpointBytes: rebuilt?.checkpoint?.sizeBytes ?? 0,
    recovery: { usedCheckpoint, replayedBytes: rebuilt?.replayedBytes ?? 0, tornTails },
  };
}

function startWriting(found: Found, lock: FileHandle): DurableBackend {
  const { folder, volume, index, settings, rebuilt } = found;
  const stale = [CHECKPOINT_NAME + DRAFT_SUFFIX, MANIFEST_NAME + DRAFT_SUFFIX];
  // A checkpoint that is ahead of the journal could come to look right as the journal grows.
  if (rebuilt?.checkpoint === undefined) stale.push(CHECKPOINT_NAME);
  for (const name of stale) unlessMissing(() => folder.host.fs.removeNow(folder.pathOf(name)));

  if (found.log === undefined) removeJournal(folder, 1);
  const log = new CommitLog(folder, volume, settings, found.log);
  let tornTails: TornTail[] = [];
  if (found.log === undefined) {
    log.syncer.syncNow();
    if (log.syncer.failure !== undefined) throw log.syncer.failure.cause;
    // Where a folder cannot be synced, the manifest's name reaches the disk with a file's next sync.
    // That has to come before any commit does, or the store would seem to have lost its manifest.
    folder.handle(1).syncNow();
  } else {
    try {
      tornTails = mendLog(folder, found.log);
    } catch (error) {
      // On a full disk the store still opens, for reading.
      if (!isDiskFull(error)) throw error;
      log.syncer.fail(error);
      tornTails = tailsInPlace(folder, found.log);
    }
  }
  const writer = new DurableWriter(log, index, settings, rebuilt);
  writer.collector.wake();
  writer.checkpointer.poll();
  return new DurableBackend({ ...describe(found, tornTails), writing: { writer, lock } });
}
