import { type Call, choiceOf, type Flag, UsageError, wholeNumberOf } from "../command.ts";
import { quote } from "../escape.ts";
import { NOTATION_FLAGS } from "../notation/notation.ts";
import type { CsvSettings } from "./csv_layout.ts";
import { type Format, FORMATS } from "./input.ts";

export const IMPORT_FLAGS: Readonly<Record<string, Flag>> = {
  key: {
    value: "FIELD",
    help: "Store whole records under this field. May be repeated",
    isRepeatable: true,
  },
  ...NOTATION_FLAGS,
  format: { value: "FORMAT", help: "csv, json or jsonl, if the file is taken for another" },
  encoding: { value: "NAME", help: "Such as windows-1250 or shift_jis" },
  delimiter: { value: "CHAR", help: "CSV: the character between fields, or tab" },
  "header-line": { value: "N", help: "CSV: the line that has the column names" },
  ragged: { help: "CSV: take rows with too few or too many fields" },
  "number-columns": { help: "CSV: call a repeated column name_2, name_3 and so on" },
  "no-quotes": { help: "CSV: quotes are text like any other" },
};

/** What the flags of `import` say. What is `undefined` is found out from the file. */
export interface ImportSettings extends CsvSettings {
  readonly format: Format | undefined;
  readonly encoding: string | undefined;
}

export function importSettings(call: Call): ImportSettings {
  const keyNames = call.lists.get("key") ?? [];
  const format = choiceOf(call, "format", [...FORMATS, "tsv"]);
  const isTable = format === "csv" || format === "tsv";
  if (isTable && keyNames.length === 0) {
    throw new UsageError("Missing --key COLUMN, which a CSV file needs");
  }
  return {
    keyNames,
    format: isTable ? "csv" : format,
    encoding: parseEncoding(call.values.get("encoding")),
    delimiter: parseDelimiter(
      call.values.get("delimiter") ?? (format === "tsv" ? "\t" : undefined),
    ),
    headerLine: wholeNumberOf(call, "header-line", 1),
    hasQuotes: !call.switches.has("no-quotes"),
    allowsRagged: call.switches.has("ragged"),
    numbersRepeats: call.switches.has("number-columns"),
  };
}

function parseEncoding(label: string | undefined): string | undefined {
  try {
    return label === undefined ? undefined : new TextDecoder(label).encoding;
  } catch {
    throw new UsageError(
      `Cannot use ${quote(label!)} as --encoding: it must be a name such as utf-8 or windows-1250`,
    );
  }
}

function parseDelimiter(text: string | undefined): string | undefined {
  if (text === "tab" || text === "\\t") return "\t";
  if (text === undefined || /^[^"\r\n]$/u.test(text)) return text;
  throw new UsageError(
    `Cannot use ${quote(text)} as --delimiter: it must be one character, or tab`,
  );
}
