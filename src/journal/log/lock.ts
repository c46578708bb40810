import type { FileHandle } from "../../internal/machine.ts";
import { LockedError } from "../../internal/mod.ts";
import { LOCK_NAME } from "./file_names.ts";
import type { LogFolder } from "./log_folder.ts";

/**
 * Takes the writer's lock, which ends with the returned handle or with the process. The file stays:
 * if it were removed, two writers could each lock a file of that name.
 */
export function lockFolder(folder: LogFolder, action: string): FileHandle {
  const lock = folder.open(LOCK_NAME, "ensure");
  try {
    if (lock.tryLock()) return lock;
    throw new LockedError(`Cannot ${action}: this process or another holds the lock`);
  } catch (error) {
    lock.close();
    throw error;
  }
}
