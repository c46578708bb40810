import { denoHost, readFully } from "../internal/machine.ts";

const SQLITE_MAGIC = new TextEncoder().encode("SQLite format 3\0").toHex();

/** The file's first bytes, in hex. */
export function headOf(path: string, lengthBytes: number): string {
  const file = denoHost.fs.open(path, "read");
  try {
    const head = new Uint8Array(lengthBytes);
    readFully(file, head, 0);
    return head.toHex();
  } finally {
    file.close();
  }
}

/** Whether the file at `path` is a SQLite database, as Deno KV's files are. */
export function isSqliteFile(path: string): boolean {
  return Deno.statSync(path).isFile && headOf(path, SQLITE_MAGIC.length / 2) === SQLITE_MAGIC;
}
