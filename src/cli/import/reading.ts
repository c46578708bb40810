import { Decoder } from "./decoder.ts";
import type { Format, Input } from "./input.ts";
import { JsonArrayReader } from "./json_array.ts";
import { JsonLinesReader } from "./json_lines.ts";
import { InputError, type InputRecord, type RecordReader } from "./records.ts";
import type { ImportSettings } from "./settings.ts";

/** One pass through a text file of any format, which knows where it has got to. */
export class FileReading {
  readonly #settings: ImportSettings;
  #reader: RecordReader | undefined;
  #decoder: Decoder | undefined;

  constructor(settings: ImportSettings) {
    this.#settings = settings;
  }

  /** The line of the record that was given last, or the line that is at fault. */
  get lineNumber(): number {
    return this.#reader?.lineNumber ?? 1;
  }

  /** The same in words. */
  get place(): string {
    const count = this.#reader instanceof JsonArrayReader ? this.#reader.elementCount : 0;
    return `line ${this.lineNumber}${count > 0 ? ` (record ${count})` : ""}`;
  }

  /** What was assumed about the file. */
  get notes(): string[] {
    const encoding =
      "Read the file as Windows-1252. If it is not, import it again with --encoding.";
    return [...this.#reader?.notes ?? [], ...this.#decoder?.hasGuessed ? [encoding] : []];
  }

  /** The records, a few at a time. Each group must be read to its end before the next. */
  async *groups(input: Input & { format: Format }): AsyncGenerator<Iterable<InputRecord>> {
    const settings = this.#settings;
    const format = settings.format ?? input.format;
    // Without --key, a file has to be an export. The reader of those says what else it looks like.
    const isCsv = format === "csv" && settings.keyNames.length > 0;
    const reader: RecordReader = this.#reader = isCsv
      ? new (await import("./csv.ts")).CsvReader(settings)
      : format === "json"
      ? new JsonArrayReader()
      : new JsonLinesReader();
    // JSON is Unicode by its standard, so only CSV is ever taken for Windows-1252.
    const encoding = input.encoding ?? settings.encoding ??
      (format === "csv" ? undefined : "utf-8");
    this.#decoder = new Decoder(encoding);
    const texts = this.#decoder.decode(input.chunks);
    try {
      while (true) {
        let next: IteratorResult<string>;
        try {
          next = await texts.next();
        } catch (error) {
          if (error instanceof InputError && reader.breakOff) yield await reader.breakOff();
          throw error;
        }
        yield await (next.done ? reader.end() : reader.push(next.value));
        if (next.done) return;
      }
    } finally {
      await texts.return(undefined);
    }
  }
}
