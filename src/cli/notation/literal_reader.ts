// Reads what literal_writer.ts writes. Nothing is evaluated: `new` makes only the listed classes.

import { quote } from "../escape.ts";

/** The classes that `new` may make, by name. */
// deno-lint-ignore no-explicit-any -- each constructor checks its own arguments
export type Classes = Readonly<Record<string, new (...parts: any[]) => unknown>>;

export const BUILT_IN_CLASSES: Classes = {
  ...{ Date, RegExp, Map, Set, Error },
  ...{ Uint8Array, Uint8ClampedArray, Uint16Array, Uint32Array, BigUint64Array },
  ...{ Int8Array, Int16Array, Int32Array, BigInt64Array, Float32Array, Float64Array },
};

const WORDS = new Map<string, unknown>([
  ["true", true],
  ["false", false],
  ["null", null],
  ["undefined", undefined],
  ["NaN", NaN],
  ["Infinity", Infinity],
  ["-Infinity", -Infinity],
]);
const SPACE = /\s/;
const WORD = /[-+.\w]+/y;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;
const INTEGER = /^-?\d+$/;

/** The value that `text` stands for. A `SyntaxError` says what is wrong with it. */
export function readLiteral(text: string, classes: Classes): unknown {
  const reader = new LiteralReader(text, classes);
  const value = reader.read();
  reader.expectEnd();
  return value;
}

class LiteralReader {
  readonly #text: string;
  readonly #classes: Classes;
  #at = 0;

  constructor(text: string, classes: Classes) {
    this.#text = text;
    this.#classes = classes;
  }

  read(): unknown {
    if (this.#skip("[")) return this.#readList("]", () => this.read());
    if (this.#skip("{")) return Object.fromEntries(this.#readList("}", () => this.#readField()));
    const string = this.#readString();
    if (string !== undefined) return string;
    const word = this.#match(WORD) ?? this.#fail("a value");
    if (word === "new") return this.#readInstance();
    if (WORDS.has(word)) return WORDS.get(word);
    if (word.endsWith("n") && INTEGER.test(word.slice(0, -1))) return BigInt(word.slice(0, -1));
    if (NUMBER.test(word)) return readNumber(word);
    throw new SyntaxError(`${word} is not a value. Text goes in double quotes`);
  }

  expectEnd(): void {
    this.#skip("");
    if (this.#at < this.#text.length) this.#fail("the end");
  }

  #readField(): [string, unknown] {
    const name = this.#readString() ?? this.#fail("a name in double quotes");
    if (!this.#skip(":")) this.#fail(`":"`);
    return [name, this.read()];
  }

  #readString(): string | undefined {
    if (!this.#skip('"')) return undefined;
    const [text, start] = [this.#text, this.#at - 1];
    while (this.#at < text.length && text[this.#at] !== '"') {
      this.#at += text[this.#at] === "\\" ? 2 : 1;
    }
    if (!this.#skip('"')) this.#fail("a closing quote");
    return JSON.parse(text.slice(start, this.#at));
  }

  #readInstance(): unknown {
    const name = this.#match(WORD) ?? this.#fail("a class");
    if (!Object.hasOwn(this.#classes, name)) throw new SyntaxError(`new ${name} cannot be typed`);
    if (!this.#skip("(")) this.#fail(`"("`);
    return new this.#classes[name](...this.#readList(")", () => this.read()));
  }

  #readList<Item>(closer: string, readItem: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.#skip(closer)) {
      if (items.length > 0 && !this.#skip(",")) this.#fail(`"," or "${closer}"`);
      items.push(readItem());
    }
    return items;
  }

  /** Passes any spaces, and then `sign` if that is next. */
  #skip(sign: string): boolean {
    while (SPACE.test(this.#text.charAt(this.#at))) this.#at++;
    if (!this.#text.startsWith(sign, this.#at)) return false;
    this.#at += sign.length;
    return true;
  }

  #match(pattern: RegExp): string | undefined {
    this.#skip("");
    pattern.lastIndex = this.#at;
    const token = pattern.exec(this.#text)?.[0];
    this.#at += token?.length ?? 0;
    return token;
  }

  #fail(expected: string): never {
    const rest = this.#text.slice(this.#at);
    throw new SyntaxError(`expected ${expected} at ${rest === "" ? "the end" : quote(rest)}`);
  }
}

function readNumber(word: string): number {
  const number = Number(word);
  const isRounded = INTEGER.test(word) && String(number) !== word &&
    !(Number.isFinite(number) && BigInt(number) === BigInt(word));
  if (isRounded) throw new SyntaxError(`a number cannot hold ${word}. For a bigint, type ${word}n`);
  return number;
}
