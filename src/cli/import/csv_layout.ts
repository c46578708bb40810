// Works out, from the start of a CSV file, its delimiter and which line is its header. The header
// is known by the key's columns, so a title or notes may stand above it.

import { type Options, parse } from "npm:csv-parse@^7.0.3/sync";
import { countLineEnds } from "./records.ts";

const DELIMITERS = [",", ";", "\t", "|"];
/** How many rows are looked at. */
export const SAMPLE_ROWS = 100;
/** The first line with which Excel is told the delimiter. */
const SEP_LINE = /^"?sep=(.)"?[,;\t ]*$/im;

/** What the flags of `import` say about a CSV file. */
export interface CsvSettings {
  readonly keyNames: readonly string[];
  readonly delimiter: string | undefined;
  readonly headerLine: number | undefined;
  readonly hasQuotes: boolean;
  readonly allowsRagged: boolean;
  readonly numbersRepeats: boolean;
}

export interface CsvLayout {
  /** The options that parse the file from its header on. */
  readonly options: Options;
  readonly headerLine: number;
  /** How many lines above the header have text that is left out. */
  readonly titleLineCount: number;
  /** How many fields most rows have. */
  readonly usualWidth: number;
}

interface Row {
  readonly fields: readonly string[];
  readonly line: number;
}

/** A row that may be the header, under one delimiter. */
interface Candidate extends Row {
  readonly delimiter: string;
  readonly usualWidth: number;
  readonly score: number;
}

/** The layout of the file that starts with `sample`, or `undefined` if that has no row. */
export function findLayout(sample: string, settings: CsvSettings): CsvLayout | undefined {
  const sepLine = SEP_LINE.exec(sample.split("\n", 1)[0]);
  const firstLine = settings.headerLine ?? (sepLine ? 2 : 1);
  const text = fromLine(sample, firstLine);
  const named = settings.delimiter ?? sepLine?.[1];
  const candidates = (named === undefined ? DELIMITERS : [named]).flatMap((delimiter) => {
    const rows = sampleRows(text, firstLine, parserOptions(delimiter, settings));
    const headers = settings.headerLine === undefined ? rows : rows.slice(0, 1);
    return headers.map((row, at) => rate(row, rows.slice(at + 1), delimiter, settings));
  });
  const [header] = candidates.sort((a, b) =>
    b.score - a.score || a.line - b.line || b.fields.length - a.fields.length
  );
  if (header === undefined) return undefined;
  // "id, name" shows that the spaces after delimiters are layout. Otherwise they are data.
  const ltrim = header.fields.length > 1 && header.fields.slice(1).every((name) => name[0] === " ");
  const above = text.split("\n", header.line - firstLine);
  return {
    options: { ...parserOptions(header.delimiter, settings), ltrim },
    headerLine: header.line,
    titleLineCount: above.filter((line) => /[^\s,;|"]/.test(line)).length,
    usualWidth: header.usualWidth,
  };
}

/** The text from the start of a line on. Lines count from 1. */
export function fromLine(text: string, line: number): string {
  let start = 0;
  for (let at = 1; at < line && start < text.length; at++) {
    start = text.indexOf("\n", start) + 1 || text.length;
  }
  return text.slice(start);
}

/** A column's name without what may differ between it and a `--key`. */
export function looseName(name: string): string {
  return name.normalize().toLowerCase().replace(/[\s"]/g, "");
}

export function isBlank(field: string): boolean {
  return field.trim() === "";
}

/** How many lines a row takes up. */
export function lineCountOf(fields: readonly string[]): number {
  return fields.reduce((count, field) => count + countLineEnds(field), 1);
}

function parserOptions(delimiter: string, { hasQuotes }: CsvSettings): Options {
  return {
    delimiter,
    record_delimiter: "\n",
    quote: hasQuotes ? '"' : false,
    // A quote within a field, as in 5" disk, is text.
    relax_quotes: true,
    // The reader checks this itself, to say which flag would help.
    relax_column_count: true,
  };
}

/** The first rows that are not blank. */
function sampleRows(text: string, firstLine: number, options: Options): Row[] {
  const rows: Row[] = [];
  let line = firstLine;
  // The sample may end within quotes, and a wrong delimiter may leave some open.
  for (
    const fields of parse(text, { ...options, to: SAMPLE_ROWS, skip_records_with_error: true })
  ) {
    if (!fields.every(isBlank)) rows.push({ fields, line });
    line += lineCountOf(fields);
  }
  return rows;
}

/**
 * A header has the key's columns, has several columns, and is as wide as the rows below it, in
 * that order of weight. A row without the key's columns can win too: the error then lists its own.
 */
function rate(
  row: Row,
  below: readonly Row[],
  delimiter: string,
  settings: CsvSettings,
): Candidate {
  const names = row.fields.map(looseName);
  const widths = [...Map.groupBy(below, ({ fields }) => fields.length)];
  const usualWidth = widths.sort((a, b) => b[1].length - a[1].length)[0]?.[0] ?? names.length;
  const hasKey = settings.keyNames.every((name) => names.includes(looseName(name)));
  const hasSeveral = names.filter((name) => name !== "").length > 1;
  const isAsWide = below.length > 0 && names.length >= usualWidth;
  const score = 4 * Number(hasKey) + 2 * Number(hasSeveral) + Number(isAsWide);
  return { ...row, delimiter, usualWidth, score };
}
