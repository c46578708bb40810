// Reading a Deno KV file without changing it.

import { join } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import { unlessMissing } from "../internal/machine.ts";
import { headOf } from "./sqlite_file.ts";

const WAL_SUFFIX = "-wal";
/** The header of a write-ahead log. It changes each time that the log starts over. */
const WAL_HEADER_BYTES = 32;

/**
 * Opens the database as it is now. Even a read-only connection writes files beside a database, so
 * this reads a copy, which it makes in the folder `scratch`. If a writer spoils the copy, those
 * files are in use anyway, and it joins that writer as a reader.
 */
export async function openSqlite(file: string, scratch: string): Promise<DatabaseSync> {
  const { DatabaseSync } = await import("node:sqlite");
  // The log lies beside the file itself, not beside a link to it.
  const original = Deno.realPathSync(file);
  const copy = join(scratch, "copy.sqlite3");
  const before = stateOf(original);
  // In this order, a page that moves from the log to the file meanwhile is in the log's copy.
  await Deno.copyFile(original, copy);
  unlessMissing(() => Deno.copyFileSync(original + WAL_SUFFIX, copy + WAL_SUFFIX));
  const database = new DatabaseSync(stateOf(original) === before ? copy : original, {
    readOnly: true,
  });
  database.exec("pragma busy_timeout = 5000; begin");
  return database;
}

/** Stays the same for as long as a copy of the file, and then one of its log, fit together. */
function stateOf(file: string): string {
  const walHeader = unlessMissing(() => headOf(file + WAL_SUFFIX, WAL_HEADER_BYTES));
  const { size, mtime } = Deno.statSync(file);
  return `${walHeader} ${size} ${mtime?.getTime()}`;
}
