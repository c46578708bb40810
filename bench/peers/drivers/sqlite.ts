import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { setImmediate } from "node:timers/promises";
import type { Connection, Datum, Settings } from "./driver.ts";

/** A statement whose rows are arrays, which are quicker to make than objects. */
interface Query {
  setReturnArrays(isOn: boolean): void;
  get(...parameters: Datum[]): Datum[] | undefined;
  all(...parameters: (Datum | number)[]): Datum[][];
}

export const takesBuffers = false;

export function open({ folder, mode, cacheBytes, isShared }: Settings): Connection {
  const type = mode === "bytes" ? "BLOB" : "TEXT";
  const db = new DatabaseSync(join(folder, "store.sqlite"));
  db.exec(`
    PRAGMA ${isShared ? "busy_timeout = 60000" : "locking_mode = EXCLUSIVE"};
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA mmap_size = ${2 ** 31};
    PRAGMA cache_size = -${Math.ceil(cacheBytes / 1024)};
    CREATE TABLE IF NOT EXISTS entries (key ${type} PRIMARY KEY, value ${type}) WITHOUT ROWID;
  `);
  const begin = db.prepare("BEGIN IMMEDIATE");
  const end = db.prepare("COMMIT");
  const put = db.prepare("INSERT OR REPLACE INTO entries VALUES (?, ?)");
  const get = prepareQuery(db, "SELECT value FROM entries WHERE key = ?");
  const range = prepareQuery(
    db,
    "SELECT key, value FROM entries WHERE key >= ? ORDER BY key LIMIT ?",
  );

  function write(keys: readonly Datum[], values: readonly Datum[]): void {
    begin.run();
    for (let at = 0; at < keys.length; at++) put.run(keys[at], values[at]);
    end.run();
  }

  // The writers of one turn of the event loop share a transaction, which locks only at its end.
  const waiting = { keys: [] as Datum[], values: [] as Datum[] };
  let written: Promise<void>;
  async function writeAfterThisTurn(): Promise<void> {
    await setImmediate();
    write(waiting.keys.splice(0), waiting.values.splice(0));
  }

  return {
    write,
    commit(key, value) {
      if (waiting.keys.length === 0) written = writeAfterThisTurn();
      waiting.keys.push(key);
      waiting.values.push(value);
      return written;
    },
    commitAlone: (key, value) => put.run(key, value),
    get: (key) => get.get(key)?.[0],
    range(start, limit, visit) {
      for (const row of range.all(start, limit)) visit(row[0], row[1]);
    },
    close: () => db.close(),
  };
}

function prepareQuery(db: DatabaseSync, sql: string): Query {
  // Deno has `setReturnArrays`, but its types do not.
  const query = db.prepare(sql) as unknown as Query;
  query.setReturnArrays(true);
  return query;
}
