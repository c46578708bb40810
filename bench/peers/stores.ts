import { inOwnProcess } from "../support/own_process.ts";
import type { Connection, Driver } from "./drivers/driver.ts";

export type StoreName = "tessera" | "lmdb" | "classic-level" | "sqlite" | "deno-kv";

interface Contender {
  readonly title: string;
  /** A process imports only the store that it measures. */
  load(): Promise<Driver>;
}

export const STORES: Record<StoreName, Contender> = {
  tessera: { title: "Tessera", load: () => import("./drivers/tessera.ts") },
  lmdb: { title: "lmdb", load: () => import("./drivers/lmdb.ts") },
  "classic-level": { title: "classic-level", load: () => import("./drivers/classic_level.ts") },
  sqlite: { title: "node:sqlite", load: () => import("./drivers/sqlite.ts") },
  "deno-kv": { title: "Deno KV", load: () => import("./drivers/deno_kv.ts") },
};

export const STORE_NAMES = Object.keys(STORES) as StoreName[];
/** Deno KV takes longer than all the others together, so it runs only when it is named. */
export const DEFAULT_STORES = STORE_NAMES.filter((name) => name !== "deno-kv");
export const PEERS_CONFIG = new URL("./deno.json", import.meta.url);

/** Calls a function that `module` exports in a new process, which can import the peers. */
export function inNewProcess<Argument, Result>(
  module: string,
  task: (argument: Argument) => Promise<Result>,
  argument: Argument,
): Promise<Result> {
  return inOwnProcess(task, argument, { module, config: PEERS_CONFIG });
}

export async function withOpen<T>(
  opening: Connection | Promise<Connection>,
  work: (db: Connection) => T | Promise<T>,
): Promise<T> {
  const db = await opening;
  try {
    return await work(db);
  } finally {
    await db.close();
  }
}
