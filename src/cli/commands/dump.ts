import { basename } from "node:path";
import { type DumpedRecord, dumpStore } from "../../forensics/for_layers.ts";
import { journalNumbers } from "../../journal/for_layers.ts";
import { type Command, FAILURE, SUCCESS, UsageError } from "../command.ts";
import { quote } from "../escape.ts";
import { describeDamage } from "../findings.ts";
import { plural } from "../format.ts";
import { Notation, NOTATION_FLAGS } from "../notation/notation.ts";

type Cell = string | number;

export const command: Command = {
  name: "dump",
  operands: ["DIR"],
  summary: "List the journal's records in order",
  details: [
    "Gives each set, delete and clear a row, oldest first. It works beside a writer. It goes on " +
    "past damage, names that on standard error, and then exits with 1.",
    "A record is live (its key's value now), expired, dead, hiding (a delete that has to stay " +
    "while an older file may hold the value) or lost (its commit is not whole).",
  ],
  flags: {
    file: { value: "FILE", help: "Only this journal file, by number or name" },
    key: { value: "KEY", help: "Only this key's history, with the clears that cover it" },
    keys: NOTATION_FLAGS.keys,
    values: NOTATION_FLAGS.values,
    hex: { help: "KEY is hex digits" },
    json: { help: "Write a line of JSON for each record" },
  },
  examples: ["dump ./data --file 3", "dump ./data --key AT/Wien", "dump ./data --key 00ff --hex"],
  async run(call, terminal) {
    const notation = await Notation.of(call);
    const [file, key] = [call.values.get("file"), call.values.get("key")];
    const isJson = call.switches.has("json");
    let count = 0;
    const damage = dumpStore(call.operands[0], {
      file: file === undefined ? undefined : parseFile(file),
      key: key === undefined ? undefined : notation.parseKey(key),
      onProgress: terminal.progress,
      onRecord(record) {
        terminal.flushIfFull();
        if (isJson) return terminal.jsonText(toJson(record, notation));
        if (count++ === 0) {
          const head = row("File", "Offset", "Commit", "Kind", "Size", "State", "Key");
          terminal.print(terminal.paint("bold", head));
        }
        const { file, offset, commit, kind, sizeBytes, state } = record;
        const line = row(
          file,
          offset,
          commit,
          kind,
          sizeBytes,
          state,
          describeKey(record, notation),
        );
        terminal.print(state === "dead" ? terminal.paint("dim", line) : line);
      },
    });
    if (count === 0 && !isJson) terminal.print("No records.");
    await notation.advise(terminal);
    if (damage.length === 0) return SUCCESS;
    terminal.flush();
    terminal.error(
      `The store is damaged in ${plural(damage.length, "place")}:`,
      ...damage.map((place) => `  ${describeDamage(place).join(": ")}`),
    );
    return FAILURE;
  },
};

function parseFile(text: string): number {
  const number = /^\d{1,15}$/.test(text) ? Number(text) : journalNumbers([basename(text)])[0];
  if (number !== undefined) return number;
  throw new UsageError(
    `Cannot use ${quote(text)} as --file: it must be a journal file's number or name`,
  );
}

/** Rows are written as they come, so the widths are fixed. A negative one aligns left. */
const WIDTHS = [4, 10, 8, -6, 8, -7, 0];

function row(...cells: Cell[]): string {
  return cells.map((cell, column) => {
    const width = WIDTHS[column];
    return width < 0 ? String(cell).padEnd(-width) : String(cell).padStart(width);
  }).join("  ");
}

function describeKey({ kind, key, to }: DumpedRecord, notation: Notation): string {
  if (kind !== "clear") return notation.showKey(key);
  if (to !== undefined) return `from ${notation.showKey(key)} to before ${notation.showKey(to)}`;
  return key.length === 0 ? "all keys" : `from ${notation.showKey(key)} on`;
}

function toJson(record: DumpedRecord, notation: Notation): string {
  const { file, offset, commit, kind, key, to, ...rest } = record;
  const fieldsOf = (object: object) => JSON.stringify(object).slice(1, -1);
  const fields = [
    fieldsOf({ file, offset, commit, kind }),
    notation.keyFields(key),
    ...to ? [notation.keyFields(to, "to")] : [],
    fieldsOf({ ...rest, live: record.state === "live" }),
  ];
  return `{${fields.join(",")}}`;
}
