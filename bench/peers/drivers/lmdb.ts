import { type Connection, type Datum, importPeer, type Settings } from "./driver.ts";

interface Database {
  transactionSync(work: () => void): void;
  batch(work: () => void): Promise<boolean>;
  put(key: Datum, value: Datum): Promise<boolean>;
  putSync(key: Datum, value: Datum): void;
  get(key: Datum): Datum | undefined;
  getRange(range: { start: Datum; limit: number }): Iterable<{ key: Datum; value: Datum }>;
  close(): Promise<void>;
}

const lmdb = await importPeer<{ open(options: object): Database }>("lmdb");

/** Either way a write is one transaction, but a large one is quicker on lmdb's own thread. */
const THREADED_ENTRIES = 1000;

export const takesBuffers = true;

export function open({ folder, mode }: Settings): Connection {
  const db = lmdb.open({
    path: folder,
    noSubdir: false,
    // With overlapping syncs, a commit resolves before it is durable.
    overlappingSync: false,
    ...mode === "bytes" ? { keyEncoding: "binary", encoding: "binary" } : { encoding: "string" },
  });
  return {
    write(keys, values) {
      if (keys.length >= THREADED_ENTRIES) {
        return db.batch(() => {
          for (let at = 0; at < keys.length; at++) db.put(keys[at], values[at]);
        });
      }
      db.transactionSync(() => {
        for (let at = 0; at < keys.length; at++) db.putSync(keys[at], values[at]);
      });
    },
    commit: (key, value) => db.put(key, value),
    commitAlone: (key, value) => db.putSync(key, value),
    get: (key) => db.get(key),
    range(start, limit, visit) {
      for (const { key, value } of db.getRange({ start, limit })) visit(key, value);
    },
    close: () => db.close(),
  };
}
