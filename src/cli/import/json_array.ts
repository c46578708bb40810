// Cuts a JSON array into its elements as it streams by. It follows only strings and brackets:
// `JSON.parse` checks each element afterwards.

import { quote } from "../escape.ts";
import {
  InputError,
  type InputRecord,
  MAX_RECORD_LENGTH,
  type RecordReader,
  TOO_LONG,
} from "./records.ts";

const [LINE_FEED, QUOTE, BACKSLASH, OPEN_BRACE, CLOSE_BRACE] = Array.from(
  '\n"\\{}',
  (sign) => sign.charCodeAt(0),
);

const WORD_PART = /[-+.\w]/;

/** Outside the elements: what may come next, and the place that each such sign leads to. */
type Place = "start" | "first" | "next" | "separator" | "end";
const GRAMMAR: Record<Place, { expected: string; signs: Record<string, Place | undefined> }> = {
  start: { expected: `"[" to start a JSON array`, signs: { "[": "first" } },
  first: { expected: "a JSON object", signs: { "{": "separator", "]": "end" } },
  next: { expected: "a JSON object after the comma", signs: { "{": "separator" } },
  separator: { expected: `"," or "]"`, signs: { ",": "next", "]": "end" } },
  end: { expected: "nothing after the JSON array", signs: {} },
};

/** Gives each object of a JSON array. One that spans several lines is put on one. */
export class JsonArrayReader implements RecordReader {
  lineNumber = 1;
  /** How many elements have begun. A whole array is often one line, so errors give this too. */
  elementCount = 0;
  #place: Place = "start";
  /** The current element, as far as earlier pieces had it. */
  #element = "";
  #elementLineEnds = 0;
  /** How many braces are open. It is 0 between elements. */
  #depth = 0;
  #isInString = false;
  #isEscaped = false;

  *push(text: string): Generator<InputRecord> {
    for (let at = 0; at < text.length;) {
      if (this.#depth === 0 && !this.#passSign(text, at)) {
        at++;
        continue;
      }
      const end = this.#scanElement(text, at);
      this.#element += text.slice(at, end);
      if (this.#element.length > MAX_RECORD_LENGTH) throw new InputError(TOO_LONG);
      if (this.#depth > 0) return;
      yield { json: this.#elementLineEnds > 0 ? withoutLayout(this.#element) : this.#element };
      this.lineNumber += this.#elementLineEnds;
      this.#element = "";
      this.#elementLineEnds = 0;
      at = end;
    }
  }

  end(): InputRecord[] {
    if (this.#place === "end" || this.#place === "start") return [];
    const open = this.#depth > 0 ? "this record" : "its JSON array";
    throw new InputError(`the file ends before ${open} does. It may have been cut short`);
  }

  /** Takes one character between elements, and returns whether it starts one. */
  #passSign(text: string, at: number): boolean {
    const sign = text[at];
    if (sign === "\n") this.lineNumber++;
    if (sign.trim() === "") return false;
    const { expected, signs } = GRAMMAR[this.#place];
    const place = signs[sign];
    if (place === undefined) {
      throw new InputError(`expected ${expected}, and found ${quote(text.slice(at).trimEnd())}`);
    }
    this.#place = place;
    if (sign === "{") this.elementCount++;
    return sign === "{";
  }

  /** Returns where the current element ends in `text`, or the end of `text`. */
  #scanElement(text: string, from: number): number {
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === LINE_FEED) {
        if (this.#isInString) {
          throw new InputError("a string in it has no closing quote on its line");
        }
        this.#elementLineEnds++;
      } else if (this.#isEscaped) this.#isEscaped = false;
      else if (code === QUOTE) this.#isInString = !this.#isInString;
      else if (this.#isInString) this.#isEscaped = code === BACKSLASH;
      else if (code === OPEN_BRACE) this.#depth++;
      else if (code === CLOSE_BRACE && --this.#depth === 0) return at + 1;
    }
    return text.length;
  }
}

/** Drops the spaces and line ends between tokens, but never so that two words become one. */
function withoutLayout(json: string): string {
  // A pattern for a whole string would overflow the stack on one with millions of escapes.
  let isInString = false;
  return json.replace(/\\.|"|[ \t\n]+/g, (token, at) => {
    if (token === '"') isInString = !isInString;
    if (isInString || token.trim() !== "") return token;
    return WORD_PART.test(json[at - 1]) && WORD_PART.test(json[at + token.length]) ? " " : "";
  });
}
