import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { describe } from "../describe.ts";
import { denoHost } from "./deno_host.ts";
import { attempt } from "./host.ts";

/** Names that other programs give a meaning, with what to do instead. */
const NOT_PATHS: [pattern: RegExp, advice: string][] = [
  [/^:memory:$/, "that would be a folder of this name. For a store in RAM, use Store.elastic()"],
  [/^~($|[\\/])/, `only a shell expands "~". Give the full path of the home folder`],
  [/^[a-z][a-z\d+.-]+:\/\//i, "it is a URL. Give the path of a folder on this machine"],
];

/**
 * The absolute path of a folder, which a later `Deno.chdir` cannot change. A name that was surely
 * not meant as a path is refused, unless a store is there already.
 */
export function folderPath(folder: unknown, name: string): string {
  if (folder instanceof URL && folder.protocol === "file:") return pathOfUrl(folder.href, name);
  if (typeof folder !== "string" || folder === "" || folder.includes("\0")) {
    throw new TypeError(`Cannot use ${describe(folder)} as ${name}: it must be a path or file URL`);
  }
  const isFileUrl = /^file:\//i.test(folder);
  const advice = NOT_PATHS.find(([pattern]) => pattern.test(folder))?.[1];
  if ((!isFileUrl && advice === undefined) || holdsStore(folder)) return resolve(folder);
  if (isFileUrl) return pathOfUrl(folder, name);
  // The rest of a URL may hold a password.
  const shown = describe(folder.replace(/:\/\/.*/s, "://..."));
  throw new TypeError(`Cannot use ${shown} as ${name}: ${advice}`);
}

function pathOfUrl(url: string, name: string): string {
  try {
    return resolve(fileURLToPath(url));
  } catch (cause) {
    const problem = (cause as Error).message;
    throw new TypeError(`Cannot use ${describe(url)} as ${name}: ${problem}`, { cause });
  }
}

function holdsStore(folder: string): boolean {
  let isThere = false;
  attempt(() => {
    const path = join(resolve(folder), "tessera.manifest");
    // Asking first spares the user a prompt for a folder that was not meant.
    const mayRead = Deno.permissions.querySync({ name: "read", path }).state === "granted";
    isThere = mayRead && denoHost.fs.stat(path) !== undefined;
  });
  return isThere;
}
