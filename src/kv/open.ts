import { attempt, denoHost, folderPath, unlessMissing } from "../internal/machine.ts";
import { checkOptions, describe, errorCode, MiB, TesseraError } from "../internal/mod.ts";
import { durableSettings, engineOf, openElasticStore, openStore } from "../store/for_layers.ts";
import { codecs, type Store, type StoreOptions } from "../store/mod.ts";
import { Database } from "./database.ts";
import { checkKvStore } from "./format/counter.ts";
import { HEADER_BYTES } from "./format/values.ts";
import { Kv } from "./kv.ts";
import { native } from "./native.ts";
import { isSqliteFile } from "./sqlite_file.ts";

/** Options of `openKv`. With `":memory:"`, only `maxSize` and `maxValueSize` have an effect. */
export type KvOptions = Omit<StoreOptions, "keys" | "values" | "shared" | "follow">;

const OPTION_NAMES: readonly (keyof KvOptions)[] = [
  "ramSize",
  "maxSize",
  "maxFileSize",
  "maxValueSize",
  "loadFactor",
  "durability",
  "readOnly",
  "lockTimeout",
  "create",
];
/** Starting a file takes several syncs, which all writers wait for, so files start large. */
const TUNING = { minFileBytes: 4 * MiB };
const DEFAULT_PATH = "./kv.tessera";
const MEMORY = ":memory:";

/**
 * Opens or creates the database in the folder `path`, which any number of processes may share.
 * `":memory:"` is a private one in RAM, and an `http:` or `https:` URL goes to Deno's own `openKv`.
 *
 * @param path Default: `./kv.tessera`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openKv } from "@tessera/store/kv";
 *
 * using kv = await openKv(":memory:");
 * await kv.set(["cities", "AT", "Wien"], { river: "Donau" });
 * const entries = await Array.fromAsync(kv.list({ prefix: ["cities", "AT"] }));
 * assert.deepEqual(entries.map((entry) => entry.value), [{ river: "Donau" }]);
 * ```
 */
export function openKv(path?: string, options: KvOptions = {}): Promise<Kv> {
  return Promise.try(() => {
    const name = checkPath(path ?? DEFAULT_PATH);
    if (/^https?:\/\//.test(name)) return openRemote(name);
    checkOptions(options, OPTION_NAMES, "open the KV database");
    const maxValueBytes = Math.min(
      durableSettings(options).maxValueBytes,
      durableSettings().maxValueBytes - HEADER_BYTES,
    );
    const directory = name === MEMORY ? undefined : folderPath(name, "the database's folder");
    const store = directory === undefined
      ? openElasticStore(denoHost, { keys: codecs.bytes, maxSize: options.maxSize })
      : openFolder(directory, options);
    return new Kv(new Database(store, { directory, maxValueBytes }));
  });
}

function checkPath(path: unknown): string {
  if (typeof path !== "string") {
    throw new TypeError(`Cannot use ${describe(path)} as the database's path: it must be a string`);
  }
  if (path === "") throw new TypeError("Filename cannot be empty");
  if (!path.startsWith(":") || path === MEMORY) return path;
  throw new TypeError("Filename cannot start with ':' unless prefixed with './'");
}

function openRemote(url: string): Promise<Kv> {
  const open = native<(url: string) => Promise<Kv>>("openKv");
  if (open !== undefined && open !== openKv) return open(url);
  throw new TypeError(
    "Cannot open a KV database at a URL: that takes Deno's own openKv. Run with --unstable-kv",
  );
}

function openFolder(directory: string, options: KvOptions): Store<Uint8Array, Uint8Array> {
  const action = `open the KV database ${JSON.stringify(directory)}`;
  const { readOnly, create } = options;
  prepareFolder(directory, !readOnly && create !== false, action);
  const store = openStore({ host: denoHost, tuning: TUNING }, directory, {
    ...options,
    ...readOnly ? { follow: true } : { shared: true },
    // The limit is on the user's value, and the store's is on that and its header.
    maxValueSize: undefined,
    keys: codecs.bytes,
  });
  try {
    checkKvStore(store, action);
    return store;
  } catch (error) {
    attempt(() => engineOf(store).closeNow());
    throw error;
  }
}

/** Deals with a path where there is a file, or nothing. */
function prepareFolder(path: string, mayCreate: boolean, action: string): void {
  const found = unlessMissing(() => Deno.statSync(path));
  if (found?.isFile && isSqliteFile(path)) {
    throw new TesseraError(
      `Cannot ${action}: it is a Deno KV file, and Tessera needs a folder. ` +
        `Copy it into one with "tessera import NEW ${path}", and open NEW`,
    );
  }
  // Programs make an empty file to get a free name. Another process may be replacing it too.
  const isPlaceholder = found?.isFile && found.size === 0;
  if (!mayCreate || !(found === undefined || isPlaceholder)) return;
  if (isPlaceholder) attempt(() => Deno.removeSync(path));
  try {
    Deno.mkdirSync(path);
  } catch (cause) {
    // Deno KV makes no parent folders either. The store reports any other failure.
    if (errorCode(cause) !== "ENOENT") return;
    throw new Error(`unable to open database file: ${path}: its parent does not exist`, { cause });
  }
}
