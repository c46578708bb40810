import { TesseraError } from "../../internal/mod.ts";
import { type Call, SUCCESS } from "../command.ts";
import { printCommand, shellWord } from "../findings.ts";
import { plural } from "../format.ts";
import type { Source } from "../source.ts";
import type { Terminal } from "../terminal.ts";

/** Imports a SQLite file, which has to be Deno KV's, and reports on it. */
export async function importDenoKv(
  source: Source,
  call: Call,
  terminal: Terminal,
): Promise<number> {
  const { importKvFile, isSqliteFile } = await import("../../kv/for_layers.ts");
  const [directory] = call.operands;
  const refusal = `Cannot import ${source.name}: it is a SQLite database`;
  if (call.lists.has("key")) throw new TesseraError(`${refusal}, which --key does not apply to`);
  if (call.values.has("view")) throw new TesseraError(`${refusal}, which cannot go into a view`);
  if (source.sizeBytes === undefined || !isSqliteFile(source.path!)) {
    throw new TesseraError(
      `${refusal}, which cannot be piped or gzipped. Give the file's own path`,
    );
  }
  const { entries, expired, unreadable, messages } = await importKvFile(source.path!, directory, {
    onProgress: (share) => terminal.progress("Importing", share),
  });
  if (call.switches.has("json")) {
    terminal.json({
      recordCount: entries,
      expiredCount: expired,
      unreadableCount: unreadable,
      messageCount: messages,
      error: null,
    });
    return SUCCESS;
  }
  const left = expired > 0 ? ` Left out ${plural(expired, "expired key")}.` : "";
  terminal.say(
    `Imported ${plural(entries, "key")} and ${plural(messages, "queued message")}.${left} ` +
      "Open the folder with openKv, or look at it:",
  );
  printCommand(terminal, `entries ${shellWord(directory)} --keys kv --values kv`);
  if (unreadable > 0) {
    terminal.note(
      `Copied, but not readable: ${plural(unreadable, "value")} with a Blob, File or CryptoKey.`,
    );
  }
  return SUCCESS;
}
