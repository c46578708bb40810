// Copies a Deno KV file into a new store. Keys and values go over without being encoded again.

import { join } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import { folderPath } from "../internal/machine.ts";
import { explain, MiB, TesseraError } from "../internal/mod.ts";
import { MAX_DEADLINE } from "../store/for_layers.ts";
import { codecs, Store } from "../store/mod.ts";
import { COUNTER_KEY, encodeCounter } from "./format/counter.ts";
import { encodeMessage, newMessageKey } from "./format/messages.ts";
import { decodeValue, stamp, type Version, VERSION_BYTES, withHeader } from "./format/values.ts";
import { openSqlite } from "./sqlite_copy.ts";

/** The newest `migration_state` of Deno KV whose tables are known. */
const NEWEST_SCHEMA = 3;
const FIRST_SCHEMA_WITH_QUEUE = 2;
const FIRST_SCHEMA_WITH_EXPIRY = 3;
const FLUSH_EVERY_BYTES = 4 * MiB;

/** What an import found. */
export interface KvImportCounts {
  /** Entries that were copied. */
  entries: number;
  /** Entries that were left out, since their deadline had passed. */
  expired: number;
  /** Copied entries whose value cannot be read: it holds a Blob, a File or a CryptoKey. */
  unreadable: number;
  /** Messages that were copied, both waiting and in flight. */
  messages: number;
}

export interface KvImportOptions {
  /** Told now and then what share of the entries is done, from 0 to 1. */
  onProgress?(share: number): void;
}

type ByteStore = Store<Uint8Array, Uint8Array>;

interface EntryRow {
  k: Uint8Array;
  v: Uint8Array | null;
  kind: number;
  version: string;
  deadline: number;
}

interface MessageRow {
  due: number;
  data: Uint8Array;
  backoff: string;
  keys: string;
}

/** Imports the Deno KV `file`, which may be open, into `directory`, which must hold no keys. */
export async function importKvFile(
  file: string,
  directory: string | URL,
  options: KvImportOptions = {},
): Promise<KvImportCounts> {
  const action = `import ${JSON.stringify(file)}`;
  const path = folderPath(directory, "the store's folder");
  await using store = await Store.open(path, { keys: codecs.bytes, ramSize: 0 });
  if (store.size > 0) {
    throw new TesseraError(
      `Cannot ${action}: the store has keys already. A Deno KV file goes into a new folder`,
    );
  }
  const scratch = join(path, "import.tmp");
  removeScratch(scratch);
  let source: DatabaseSync | undefined;
  try {
    Deno.mkdirSync(scratch, { mode: 0o700 });
    source = await openSqlite(file, scratch);
    return await copyAll(source, store, options);
  } catch (error) {
    await store.clear().catch(() => {});
    throw explain(action, error);
  } finally {
    source?.close();
    removeScratch(scratch);
  }
}

function removeScratch(folder: string): void {
  try {
    Deno.removeSync(folder, { recursive: true });
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

async function copyAll(
  source: DatabaseSync,
  store: ByteStore,
  { onProgress }: KvImportOptions,
): Promise<KvImportCounts> {
  const schema = schemaOf(source);
  const counts = { entries: 0, expired: 0, unreadable: 0, messages: 0 };
  const total = first<number>(source, "select count(*) from kv");
  let unflushedBytes = 0;
  for (const { k, v, kind, version, deadline } of entryRows(source, schema)) {
    if (deadline >= 0 && deadline <= Date.now()) {
      counts.expired++;
      continue;
    }
    const value = stamp(withHeader(kind, v ?? new Uint8Array(0)), Uint8Array.fromHex(version));
    store.set(k, value, deadline < 0 ? undefined : { expiresAt: Math.min(deadline, MAX_DEADLINE) });
    counts.entries++;
    if (!isReadable(value)) counts.unreadable++;
    if ((unflushedBytes += k.length + value.length) < FLUSH_EVERY_BYTES) continue;
    unflushedBytes = 0;
    await store.flush();
    onProgress?.((counts.entries + counts.expired) / total);
  }
  if (schema >= FIRST_SCHEMA_WITH_QUEUE) counts.messages = copyMessages(source, store);
  await store.flush();
  // The counter comes last, so that an import which is cut short never opens as a database.
  const lastVersion = first<string>(source, "select printf('%016x', version) from data_version");
  await store.set(COUNTER_KEY, encodeCounter(Uint8Array.fromHex(lastVersion)));
  onProgress?.(1);
  return counts;
}

function first<T>(source: DatabaseSync, query: string): T {
  return Object.values(source.prepare(query).get() ?? {})[0] as T;
}

function schemaOf(source: DatabaseSync): number {
  const tableCount = first<number>(
    source,
    "select count(*) from sqlite_master where name in ('migration_state', 'data_version', 'kv')",
  );
  if (tableCount < 3) throw new Error("it is a SQLite file, but not one of Deno KV");
  const schema = first<number>(source, "select version from migration_state");
  if (schema <= NEWEST_SCHEMA) return schema;
  throw new Error(`its tables are of version ${schema}, and ${NEWEST_SCHEMA} is the newest known`);
}

function entryRows(source: DatabaseSync, schema: number): Iterable<EntryRow> {
  // A version or a deadline may be too large for a number, so they come as text and as a float.
  const deadline = schema >= FIRST_SCHEMA_WITH_EXPIRY ? "cast(expiration_ms as real)" : "-1";
  return source.prepare(
    `select k, v, v_encoding as kind, printf('%016x', version) as version, ${deadline} as deadline
     from kv order by k`,
  ).iterate() as Iterable<unknown> as Iterable<EntryRow>;
}

function isReadable(value: Uint8Array): boolean {
  try {
    decodeValue(value);
    return true;
  } catch {
    return false;
  }
}

/** Messages that were in flight become due now. */
function copyMessages(source: DatabaseSync, store: ByteStore): number {
  const columns = "data, backoff_schedule as backoff, keys_if_undelivered as keys";
  const rows = source.prepare(
    `select ts as due, ${columns} from queue union all select ?, ${columns} from queue_running`,
  ).iterate(Date.now()) as Iterable<unknown> as Iterable<MessageRow>;
  // No commit has version 0, so these keys cannot clash with later ones.
  const version: Version = new Uint8Array(VERSION_BYTES);
  let count = 0;
  for (const { due, data, backoff, keys } of rows) {
    const message = encodeMessage({
      isSuspect: false,
      backoffMs: JSON.parse(backoff) ?? [],
      keysIfUndelivered: JSON.parse(keys).map((key: number[]) => Uint8Array.from(key)),
      content: data,
    });
    store.set(newMessageKey(due, version, count++), message);
  }
  return count;
}
