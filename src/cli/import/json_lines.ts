import {
  InputError,
  type InputRecord,
  MAX_RECORD_LENGTH,
  type RecordReader,
  TOO_LONG,
} from "./records.ts";

/** Gives each line that is not blank, trimmed. */
export class JsonLinesReader implements RecordReader {
  lineNumber = 1;
  /** The start of the current line, from earlier pieces. */
  #start = "";

  *push(text: string): Generator<InputRecord> {
    for (let from = 0;; this.lineNumber++) {
      const end = text.indexOf("\n", from);
      this.#start += text.slice(from, end < 0 ? text.length : end);
      if (this.#start.length > MAX_RECORD_LENGTH) throw new InputError(TOO_LONG);
      if (end < 0) return;
      // This drops a byte-order mark too, where files that have one were joined.
      const json = this.#start.trim();
      this.#start = "";
      if (json !== "") yield { json };
      from = end + 1;
    }
  }

  end(): Generator<InputRecord> {
    return this.push("\n");
  }
}
