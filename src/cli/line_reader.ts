// Splits bytes into lines of text. Lines are found before they are decoded, so that an error in
// the encoding has a line number, and every line before it is still good.

import { Buffer } from "node:buffer";
import { MiB } from "../internal/mod.ts";
import { MAX_VALUE_BYTES } from "../journal/for_layers.ts";
import { readText } from "../store/for_layers.ts";
import { formatBytes } from "./format.ts";

/** Room for the longest value with every character escaped, and for its key. */
const MAX_LINE_UNITS = 2 * MAX_VALUE_BYTES + MiB;
const SIGNATURE_BYTES = 4;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/** What is wrong with the current line of the input. */
export class InputError extends Error {}

type Encoding = "utf-8" | "utf-16le" | "utf-16be";

/** By the first bytes in hex. JSON starts with ASCII, whose zeros give unmarked UTF-16 away. */
const SIGNATURES: [RegExp, Encoding | { refusal: string }][] = [
  [/^(fffe0000|0000feff|..000000|000000..)/, { refusal: "the file is UTF-32. Save it as UTF-8" }],
  [/^1f8b/, { refusal: `the file is compressed. Pipe it through "gunzip" into "import DIR -"` }],
  [/^504b0304/, { refusal: "the file is a ZIP archive or a spreadsheet, not JSON Lines" }],
  [/^(fffe|..00)/, "utf-16le"],
  [/^(feff|00)/, "utf-16be"],
];

/** Takes chunks of a file, and gives its lines that are not blank, trimmed. */
export class LineReader {
  /** The number of the line that was given last, or that is at fault. */
  lineNumber = 1;

  #decoder: TextDecoder | undefined;
  /** Bytes that cannot be looked at yet: the file's first, or half of a UTF-16 unit. */
  #held: Uint8Array = new Uint8Array(0);
  /** The start of the current line, from earlier chunks. */
  #pieces: Uint8Array[] = [];
  #pieceBytes = 0;
  #lastUnit = 0;

  /** The lines that end in `chunk`, which the caller may reuse afterwards. */
  *push(chunk: Uint8Array): Generator<string> {
    const bytes = this.#held.length === 0 ? chunk : Buffer.concat([this.#held, chunk]);
    const isEarly = this.#decoder === undefined && bytes.length < SIGNATURE_BYTES;
    if (isEarly) this.#held = Uint8Array.from(bytes);
    else yield* this.#split(bytes);
  }

  /** The last line, which needs no line end. */
  *end(): Generator<string> {
    if (this.#decoder === undefined) yield* this.#split(this.#held);
    const line = this.#takeLine(this.#held);
    if (line !== "") yield line;
  }

  *#split(bytes: Uint8Array): Generator<string> {
    const { encoding } = this.#decoder ??= decoderFor(bytes);
    const unitBytes = encoding === "utf-8" ? 1 : 2;
    const end = bytes.length - bytes.length % unitBytes;
    for (let start = 0; start < end;) {
      const at = findLineEnd(bytes, start, end, encoding as Encoding);
      if (this.#pieceBytes + at - start > MAX_LINE_UNITS * unitBytes) throw this.#tooLong();
      if (at > start) this.#lastUnit = 0;
      if (at === end) {
        this.#pieces.push(new Uint8Array(bytes.subarray(start, end)));
        this.#pieceBytes += end - start;
        break;
      }
      const unit = bytes[encoding === "utf-16be" ? at + 1 : at];
      if (unit !== LINE_FEED || this.#lastUnit !== CARRIAGE_RETURN) {
        const line = this.#takeLine(bytes.subarray(start, at));
        if (line !== "") yield line;
        this.lineNumber++;
      }
      this.#lastUnit = unit;
      start = at + unitBytes;
    }
    this.#held = Uint8Array.from(bytes.subarray(end));
  }

  #takeLine(rest: Uint8Array): string {
    const bytes = this.#pieces.length === 0 ? rest : Buffer.concat([...this.#pieces, rest]);
    this.#pieces = [];
    this.#pieceBytes = 0;
    const decoder = this.#decoder!;
    try {
      const text = decoder.encoding === "utf-8"
        ? readText(bytes, 0, bytes.length)
        : decoder.decode(bytes);
      // This drops a byte-order mark too, also where files that have one were joined.
      return text.trim();
    } catch {
      const name = decoder.encoding.toUpperCase();
      throw new InputError(`it is not valid ${name}. Save the file as UTF-8`);
    }
  }

  #tooLong(): InputError {
    const start = new TextDecoder(this.#decoder!.encoding).decode(this.#pieces[0]).trimStart();
    const limit = `it is longer than ${formatBytes(MAX_LINE_UNITS)}`;
    return new InputError(start.startsWith("[") ? `${limit}, and ${ARRAY_PROBLEM}` : limit);
  }
}

export const ARRAY_PROBLEM =
  "it starts a JSON array, but JSON Lines has one object on each line. " +
  "Convert the file with: jq -c '.[]'";

function decoderFor(bytes: Uint8Array): TextDecoder {
  const signature = bytes.subarray(0, SIGNATURE_BYTES).toHex();
  const found = SIGNATURES.find(([pattern]) => pattern.test(signature))?.[1] ?? "utf-8";
  if (typeof found !== "string") throw new InputError(found.refusal);
  return new TextDecoder(found, { fatal: true, ignoreBOM: true });
}

/** The offset of the first line feed or carriage return from `start` on, or else `end`. */
function findLineEnd(bytes: Uint8Array, start: number, end: number, encoding: Encoding): number {
  const step = encoding === "utf-8" ? 1 : 2;
  const low = encoding === "utf-16be" ? 1 : 0;
  for (let at = start; at < end; at += step) {
    const byte = bytes[at + low];
    const isBreak = byte === LINE_FEED || byte === CARRIAGE_RETURN;
    if (isBreak && (step === 1 || bytes[at + 1 - low] === 0)) return at;
  }
  return end;
}
