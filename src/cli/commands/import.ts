import { errorCode, explain, TesseraError } from "../../internal/mod.ts";
import { type Call, type Command, FAILURE, SUCCESS } from "../command.ts";
import { parseEntry } from "../entry.ts";
import { formatBytes, plural } from "../format.ts";
import { Importer, type Tally } from "../importer.ts";
import { InputError, LineReader } from "../line_reader.ts";
import type { Terminal } from "../terminal.ts";

const CHUNK_BYTES = 256 * 1024;

interface Input {
  readonly name: string;
  /** Unknown for a pipe. */
  readonly sizeBytes: number | undefined;
  readonly file: Pick<Deno.FsFile, "read" | "close">;
}

export const importCommand: Command = {
  name: "import",
  operands: ["DIR", "FILE"],
  summary: "Store the records of a JSON Lines file",
  details: [
    "Reads what export wrote, or with --key any JSON Lines file, into the store in DIR, which it " +
    "creates if need be. FILE is UTF-8 or UTF-16, and - is standard input. Of several records " +
    "with one key, the last wins.",
    "At a bad line it stops, names the line and the cause, and says what was stored before it. " +
    "It is safe to run again once the line is mended.",
  ],
  flags: { key: { value: "FIELD", help: "Store each record as it is written, under this field" } },
  examples: [
    "import ./data data.jsonl",
    "import ./users users.jsonl --key id",
    "export ./data | tessera import ./copy -",
  ],
  async run(call, terminal) {
    const input = openInput(call.operands[1]);
    const importer = new Importer(call.operands[0]);
    const lines = new LineReader();
    let failure: unknown;
    try {
      await readAll({ input, lines, importer }, call, terminal);
    } catch (error) {
      failure = error;
    }
    input.file.close();
    // A write that failed matters more than a bad line after it.
    await importer.close().catch((error) => failure = error);
    const { tally, isExact } = importer;
    const isBadLine = failure instanceof InputError;
    if (failure !== undefined && !isBadLine && !importer.hasBegun) throw failure;

    const problem = (failure as Error | undefined)?.message;
    if (call.switches.has("json")) {
      const error = problem && { line: isBadLine ? lines.lineNumber : null, message: problem };
      terminal.json({ ...tally, error: error ?? null });
    } else if (problem === undefined) {
      terminal.say(`Imported ${plural(tally.recordCount, "record")}. ${describeKeys(tally)}`);
    }
    if (problem === undefined) return SUCCESS;
    terminal.error(
      isBadLine ? `Cannot import line ${lines.lineNumber} of ${input.name}: ${problem}` : problem,
      describeStored(tally, isExact),
    );
    return FAILURE;
  },
};

function openInput(path: string): Input {
  if (path === "-") return { name: "standard input", sizeBytes: undefined, file: Deno.stdin };
  const name = JSON.stringify(path);
  try {
    const info = Deno.statSync(path);
    if (info.isDirectory) throw new TesseraError(`Cannot import ${name}: it is a folder`);
    return { name, sizeBytes: info.isFile ? info.size : undefined, file: Deno.openSync(path) };
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw explain(`import ${name}`, error);
    throw new TesseraError(`Cannot import ${name}: the file does not exist`);
  }
}

async function readAll(
  { input, lines, importer }: { input: Input; lines: LineReader; importer: Importer },
  { values }: Call,
  terminal: Terminal,
): Promise<void> {
  const field = values.get("key");
  const chunk = new Uint8Array(CHUNK_BYTES);
  let readBytes = 0;
  for (let count: number | null = 0; count !== null;) {
    count = await input.file.read(chunk);
    for (const line of count === null ? lines.end() : lines.push(chunk.subarray(0, count))) {
      const entry = parseEntry(line, { field, isFirst: !importer.hasBegun });
      // Not before the first good record, so that a wrong file leaves no empty store behind.
      if (!importer.hasBegun) await importer.begin();
      importer.add(entry, lines.lineNumber);
    }
    await importer.settle();
    readBytes += count ?? 0;
    const done = input.sizeBytes ? readBytes / input.sizeBytes : formatBytes(readBytes);
    terminal.progress("Importing", done);
  }
  if (!importer.hasBegun) await importer.begin();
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
