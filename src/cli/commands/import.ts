import { type Call, type Command, FAILURE, SUCCESS, UsageError } from "../command.ts";
import { quote } from "../escape.ts";
import { formatBytes, plural } from "../format.ts";
import { EntryMaker } from "../import/entry_maker.ts";
import { Importer, type Tally } from "../import/importer.ts";
import { openInput } from "../import/input.ts";
import { importDenoKv } from "../import/kv_file.ts";
import { FileReading } from "../import/reading.ts";
import { InputError } from "../import/records.ts";
import { IMPORT_FLAGS, importSettings } from "../import/settings.ts";
import { Notation } from "../notation/notation.ts";
import { Source } from "../source.ts";
import type { Terminal } from "../terminal.ts";

export const command: Command = {
  name: "import",
  operands: ["DIR", "FILE"],
  summary: "Load CSV, JSON, JSON Lines or a Deno KV file",
  details: [
    "Stores the records of FILE in DIR, which it creates if need be. FILE may be gzipped, and - " +
    "is standard input. Without --key it must be an export, or a Deno KV file.",
    "With --key, each record is stored as JSON, and a CSV row as an object of strings. " +
    "user.id reaches into a record. Several fields are joined by /, or make a tuple under " +
    "--keys tuple. Of several records with one key, the last wins.",
    "A record may be up to 129 MiB long, and its value 64 MiB. At a bad one it stops, names the " +
    "line and the cause, and says what was stored before it. It is safe to run again.",
  ],
  flags: IMPORT_FLAGS,
  examples: [
    "import ./users users.csv --key id",
    "import ./cities cities.json.gz --key country --key name",
    "import ./kv.tessera kv.sqlite3",
    "export ./data | tessera import ./copy -",
  ],
  async run(call, terminal) {
    const settings = importSettings(call);
    const notation = await Notation.forWriting(call);
    const maker = new EntryMaker(notation, settings.keyNames);
    checkOrder(call.operands);
    using source = new Source(call.operands[1]);
    const importer = new Importer(call.operands[0], notation);
    const reading = new FileReading(settings);
    let failure: unknown;
    try {
      const { format, ...input } = await openInput(source);
      if (format === "sqlite") return await importDenoKv(source, call, terminal);
      for await (const records of reading.groups({ format, ...input })) {
        for (const record of records) {
          const entry = maker.make(record);
          // Not before the first good record, so that a wrong file leaves no empty store behind.
          if (!importer.hasBegun) await importer.begin();
          importer.add(entry, reading.lineNumber);
        }
        await importer.settle();
        const { readBytes, sizeBytes } = source;
        terminal.progress("Importing", sizeBytes ? readBytes / sizeBytes : formatBytes(readBytes));
      }
      if (!importer.hasBegun) await importer.begin();
    } catch (error) {
      failure = error;
    }
    // A write that failed matters more than a bad line after it.
    await importer.close().catch((error) => failure = error);
    return report({ source, reading, importer, failure }, call, terminal);
  },
};

/** Many tools take the file first. */
function checkOrder([directory, file]: readonly string[]): void {
  if (!isFile(directory) || isFile(file) || file === "-") return;
  throw new UsageError(`Cannot import into the file ${quote(directory)}: DIR comes before FILE`);
}

function isFile(path: string): boolean {
  try {
    return Deno.statSync(path).isFile;
  } catch {
    // Opening the path reports what is wrong with it.
    return false;
  }
}

interface Outcome {
  readonly source: Source;
  readonly reading: FileReading;
  readonly importer: Importer;
  readonly failure: unknown;
}

function report(outcome: Outcome, { switches }: Call, terminal: Terminal): number {
  const { source, reading, failure, importer: { tally, isExact, hasBegun } } = outcome;
  const isBadLine = failure instanceof InputError;
  if (failure !== undefined && !isBadLine && !hasBegun) throw failure;
  const problem = (failure as Error | undefined)?.message;
  const { notes } = reading;
  if (switches.has("json")) {
    const error = problem && { line: isBadLine ? reading.lineNumber : null, message: problem };
    terminal.json({ ...tally, ...notes.length > 0 && { notes }, error: error ?? null });
  } else if (problem === undefined) {
    terminal.say(`Imported ${plural(tally.recordCount, "record")}. ${describeKeys(tally)}`);
    for (const note of notes) terminal.note(note);
  }
  if (problem === undefined) return SUCCESS;
  terminal.error(
    isBadLine ? `Cannot import ${reading.place} of ${source.name}: ${problem}` : problem,
    describeStored(tally, isExact),
  );
  return FAILURE;
}

function describeKeys(
  { newKeyCount, replacedKeyCount, duplicateCount, expiredCount }: Tally,
): string {
  const parts = [plural(newKeyCount, "new key")];
  if (replacedKeyCount > 0) parts.push(`${plural(replacedKeyCount, "existing key")} replaced`);
  parts.push(
    plural(duplicateCount, "duplicate key") + (duplicateCount > 0 ? " (the last wins)" : ""),
  );
  if (expiredCount > 0) parts.push(`${plural(expiredCount, "record")} expired already`);
  return `${parts.join(", ")}.`;
}

function describeStored(tally: Tally, isExact: boolean): string {
  const stored = `${plural(tally.recordCount, "record")}, up to line ${tally.lastLine}`;
  if (!isExact) {
    return `Stored for certain: ${stored}. Some of those that follow may be stored too.`;
  }
  if (tally.recordCount === 0) return "Nothing was stored.";
  return `Stored before it: ${stored}. ${describeKeys(tally)} Nothing after that was stored.`;
}
