import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { describe } from "../describe.ts";

/** The absolute path of a folder, which a later `Deno.chdir` cannot change. */
export function folderPath(folder: unknown, name: string): string {
  if (folder instanceof URL && folder.protocol === "file:") return resolve(fileURLToPath(folder));
  if (typeof folder !== "string" || folder === "" || folder.includes("\0")) {
    throw new TypeError(`Cannot use ${describe(folder)} as ${name}: it must be a path or file URL`);
  }
  return resolve(folder);
}
