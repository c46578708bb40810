import type { FileHandle } from "../../internal/machine.ts";
import { LockedError } from "../../internal/mod.ts";
import { LOCK_NAME } from "./file_names.ts";
import type { LogFolder } from "./log_folder.ts";

/**
 * Takes the writer's lock, which ends with the returned handle or with the process. Shared writers
 * hold it together. The file stays: if it were removed, two writers could each lock a file of that
 * name. Since users do remove it, the folder itself is locked too, until it is closed.
 */
export function lockFolder(folder: LogFolder, action: string): FileHandle {
  const { isShared, guard } = folder;
  guard.noteFolder();
  const lock = folder.open(LOCK_NAME, "ensure");
  try {
    if (!lock.tryLock(isShared) || !folder.tryLock()) {
      const holder = isShared ? ", without" : ". Several can write if each has";
      throw new LockedError(
        `Cannot ${action}: this process or another holds the lock${holder} option "shared"`,
      );
    }
    guard.noteLock(LOCK_NAME);
    return lock;
  } catch (error) {
    lock.close();
    throw error;
  }
}
