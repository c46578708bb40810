import { Buffer } from "node:buffer";
import { type CsvError, Parser } from "npm:csv-parse@^7.0.3";
import { MiB } from "../../internal/mod.ts";
import { plural } from "../format.ts";
import { CsvHeader } from "./csv_header.ts";
import {
  type CsvSettings,
  findLayout,
  fromLine,
  isBlank,
  lineCountOf,
  SAMPLE_ROWS,
} from "./csv_layout.ts";
import {
  countLineEnds,
  InputError,
  type InputRecord,
  MAX_RECORD_LENGTH,
  type RecordReader,
  TOO_LONG,
} from "./records.ts";

const MAX_SAMPLE_LENGTH = MiB;
/** The parser holds back its last few bytes, in case they start something longer. */
const LOOKAHEAD = "    ";
const UNCLOSED = "a quote in it is not closed. Close it, or add --no-quotes to read quotes as text";

/** Gives each row of a CSV or TSV file as a JSON object of strings. */
export class CsvReader implements RecordReader {
  lineNumber = 1;
  readonly notes: string[] = [];
  readonly #settings: CsvSettings;
  #parser: Parser | undefined;
  #header: CsvHeader | undefined;
  #usualWidth = 0;
  /** Parsed, and not given yet. */
  #rows: string[][] = [];
  /** The text that no row has been given for yet. Before there is a parser, it is the sample. */
  #pending = "";
  #sampleLineCount = 0;

  constructor(settings: CsvSettings) {
    this.#settings = settings;
  }

  push(text: string): Promise<Iterable<InputRecord>> {
    return this.#parse(text, "more");
  }

  end(): Promise<Iterable<InputRecord>> {
    return this.#parse("", "end");
  }

  breakOff(): Promise<Iterable<InputRecord>> {
    return this.#parse("", "broken");
  }

  async #parse(text: string, next: "more" | "end" | "broken"): Promise<Iterable<InputRecord>> {
    this.#pending += text;
    if (this.#parser === undefined) {
      this.#sampleLineCount += countLineEnds(text);
      if (next === "more" && !this.#hasSample()) return [];
      // Half a header would only be blamed for what is wrong with the bytes after it.
      if (next === "broken") {
        this.#pending = this.#pending.slice(0, this.#pending.lastIndexOf("\n") + 1);
      }
      this.#parser = this.#start(next === "broken");
      text = this.#pending;
    }
    const parser = this.#parser;
    if (parser === undefined) return [];
    const bytes = Buffer.from(next === "broken" ? text + LOOKAHEAD : text);
    const error = await new Promise((resolve) => {
      if (next === "end") parser.end(bytes, (error?: unknown) => resolve(error));
      else parser.write(bytes, resolve);
    });
    return this.#takeRecords(error as CsvError | undefined, next === "broken");
  }

  #hasSample(): boolean {
    const lineCount = this.#sampleLineCount - (this.#settings.headerLine ?? 1);
    const { length } = this.#pending;
    return lineCount > SAMPLE_ROWS ||
      length > (lineCount < 0 ? MAX_RECORD_LENGTH : MAX_SAMPLE_LENGTH);
  }

  /** Makes the parser for the sample's layout, and drops the lines above the header. */
  #start(isBroken: boolean): Parser | undefined {
    const layout = findLayout(this.#pending, this.#settings);
    if (layout === undefined) {
      if (isBroken) this.lineNumber += this.#sampleLineCount;
      if (isBroken || !/[^\s,;]/.test(this.#pending)) return undefined;
      this.lineNumber = this.#settings.headerLine ?? 1;
      const isOpen = fromLine(this.#pending, this.lineNumber).includes('"');
      throw new InputError(isOpen ? UNCLOSED : "the file has no header");
    }
    const { options, headerLine, titleLineCount, usualWidth } = layout;
    if (titleLineCount > 0) {
      this.notes.push(
        `Left out ${plural(titleLineCount, "line")} above the header on line ${headerLine}.`,
      );
    }
    this.#pending = fromLine(this.#pending, headerLine);
    this.lineNumber = headerLine;
    this.#usualWidth = usualWidth;
    // Rows are taken here and not from the stream, which drops those that it holds at an error.
    const on_record = (fields: string[]) => void this.#rows.push(fields);
    return new Parser({ ...options, on_record }).on("error", () => {});
  }

  *#takeRecords(error: CsvError | undefined, isBroken: boolean): Generator<InputRecord> {
    for (const fields of this.#rows.splice(0)) {
      const lineCount = lineCountOf(fields);
      if (lineCount > 1) this.#checkQuotes(fields);
      if (!fields.every(isBlank)) {
        if (this.#header !== undefined) yield this.#header.toRecord(fields);
        else this.#header = new CsvHeader(fields, this.#usualWidth, this.#settings);
      }
      this.lineNumber += lineCount;
      this.#pending = fromLine(this.#pending, lineCount + 1);
    }
    if (error) {
      throw new InputError(error.code === "CSV_QUOTE_NOT_CLOSED" ? UNCLOSED : error.message);
    }
    if (this.#pending.length > MAX_RECORD_LENGTH) {
      throw new InputError(`${TOO_LONG}. A quote in it may not be closed`);
    }
    if (isBroken) this.lineNumber += countLineEnds(this.#pending);
  }

  /**
   * The parser lets stray quotes pass, so one that is never closed swallows the rows up to the next
   * quote. A field of several lines must therefore stand in the file properly quoted.
   */
  #checkQuotes(fields: readonly string[]): void {
    for (const field of fields) {
      if (!field.includes("\n") || this.#pending.includes(`"${field.replaceAll('"', '""')}"`)) {
        continue;
      }
      throw new InputError(UNCLOSED);
    }
  }
}
