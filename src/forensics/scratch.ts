import { join } from "node:path";
import { folderPath, unlessMissing } from "../internal/machine.ts";
import { errorCode } from "../internal/mod.ts";
import { parseScratchName } from "../journal/for_layers.ts";

/** The files of one elastic store or scratch manager, which go when it closes. */
export interface ScratchOwner {
  /** The random name that the owner took, which is in the name of each of its files. */
  readonly owner: string;
  /** Whether it still holds its lock, or `null` if the lock's file may not be opened. */
  readonly alive: boolean | null;
  /** The id of the system's user who owns the files, where the system has those. */
  readonly userId: number | null;
  readonly diskBytes: number;
  readonly files: readonly { readonly name: string; readonly fileBytes: number }[];
}

/** The scratch files in a folder, by owner. It finds none in a path that is not a folder. */
export function inspectScratch(directory: string): ScratchOwner[] {
  const folder = folderPath(directory, "the folder");
  const owners = Map.groupBy(namesIn(folder), (name) => parseScratchName(name)?.owner);
  owners.delete(undefined);
  return Array.from(owners, ([owner, names]) => {
    // A live owner may remove a file at any time.
    const found = names.flatMap((name) => {
      const info = unlessMissing(() => Deno.statSync(join(folder, name)));
      return info ? [{ name, info }] : [];
    });
    const lockName = names.find((name) => parseScratchName(name)!.isLock);
    return {
      owner: owner!,
      alive: lockName !== undefined && isLocked(join(folder, lockName)),
      userId: found[0]?.info.uid ?? null,
      diskBytes: found.reduce((sum, { info }) => sum + info.size, 0),
      files: found.map(({ name, info }) => ({ name, fileBytes: info.size })),
    };
  });
}

/** In order, with file 2 before file 10. */
function namesIn(folder: string): string[] {
  try {
    const names = Array.from(Deno.readDirSync(folder), ({ name }) => name);
    return names.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    return [];
  }
}

/** A shared lock needs only read permission, and is refused while the owner holds its own. */
function isLocked(path: string): boolean | null {
  try {
    using file = Deno.openSync(path);
    return !file.tryLockSync(false);
  } catch (error) {
    return errorCode(error) === "ENOENT" ? false : null;
  }
}
