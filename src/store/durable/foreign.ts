import { TesseraError } from "../../internal/mod.ts";

/** Databases that keep a folder, by the files that it always has. */
const SIGNS: [name: string, files: RegExp[]][] = [
  ["LevelDB or RocksDB", [/^CURRENT$/, /^MANIFEST-\d+$/]],
  ["LMDB", [/^data\.mdb$/]],
  ["PostgreSQL", [/^PG_VERSION$/]],
];

/** Throws if `names` are those of another database, in whose folder a new store would look empty. */
export function checkNotForeign(names: readonly string[], action: string): void {
  const found = SIGNS.find(([, files]) => files.every((file) => names.some((n) => file.test(n))));
  if (found === undefined) return;
  throw new TesseraError(
    `Cannot ${action}: the folder holds a database of ${found[0]}, whose files Tessera does not ` +
      "read. Give the store a folder of its own, and copy the entries over",
  );
}
