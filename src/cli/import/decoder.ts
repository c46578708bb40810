// Turns the bytes of a file into text, with "\n" for every line end. At bytes that are not valid it
// gives the text before them and then throws, so that the error has a line and no record is lost.

import { Buffer, isAscii, isUtf8 } from "node:buffer";
import { quote } from "../escape.ts";
import { InputError } from "./records.ts";

const WINDOWS_1252 = "windows-1252";
const NAME_IT = "Save the file as UTF-8, or name its encoding with --encoding";

// These three are matched against bytes that were read as Latin-1.
const NON_ASCII_RUN = /[\x80-\xff]+/g;
/** A letter and then a sign, as in „Gruß“. It is valid UTF-8 by chance. */
const CHANCE_UTF8 = /^[\xc6-\xdf][\x85\x92-\x94\xa0\xae\xbb]$/;
/** Bytes that Windows-1252 lacks, or runs that Western text does not have. */
const NOT_WESTERN =
  /[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{5}|[\x83\x86-\x88\x98\xa4\xa6\xa8\xac\xaf\xb8]./;

/** The text of some bytes, up to the first problem if there is one. */
type Decoded = { text: string; problem?: string };

export class Decoder {
  /** Whether the file turned out to be Windows-1252, which nothing had said. */
  hasGuessed = false;
  /** Undefined while all was ASCII, and the file could be UTF-8 or Windows-1252. */
  #encoding: string | undefined;
  #legacy: TextDecoder | undefined;

  /** `encoding` is a `TextDecoder`'s name for one. */
  constructor(encoding: string | undefined) {
    this.#encoding = encoding;
  }

  async *decode(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
    let held: Buffer = Buffer.alloc(0);
    let [isStart, followsReturn] = [true, false];
    for await (const chunk of withEnd(chunks)) {
      const bytes = chunk === undefined ? held : Buffer.concat([held, chunk]);
      const end = chunk === undefined ? bytes.length : this.#wholeLength(bytes);
      held = bytes.subarray(end);
      const { text, problem } = this.#decode(bytes.subarray(0, end), chunk === undefined);
      if (text !== "") {
        const isFirstSpare = isStart ? text[0] === "\ufeff" : followsReturn && text[0] === "\n";
        [isStart, followsReturn] = [false, text.endsWith("\r")];
        yield text.slice(Number(isFirstSpare)).replace(/\r\n?/g, "\n");
      }
      if (problem !== undefined) throw new InputError(problem);
    }
  }

  /** How many of the bytes can be decoded without those that follow. */
  #wholeLength(bytes: Buffer): number {
    if (this.#encoding?.startsWith("utf-16")) {
      const end = bytes.length - bytes.length % 2;
      const highByte = bytes[this.#encoding === "utf-16le" ? end - 1 : end - 2];
      const startsPair = highByte >= 0xd8 && highByte <= 0xdb;
      return startsPair ? end - 2 : end;
    }
    // After the last ASCII byte, or in a long run without one, before a UTF-8 character's first.
    const tail = bytes.subarray(-64);
    const ascii = tail.findLastIndex((byte) => byte < 0x80);
    if (ascii < 0 && tail.length === bytes.length) return 0;
    const end = ascii >= 0 ? ascii + 1 : Math.max(tail.findLastIndex((byte) => byte >= 0xc0), 0);
    return bytes.length - tail.length + end;
  }

  #decode(bytes: Buffer, isEnd: boolean): Decoded {
    if (this.#encoding === undefined && !isAscii(bytes)) {
      this.hasGuessed = !isUtf8(bytes) && findRun(bytes, isSurelyUtf8) === undefined;
      this.#encoding = this.hasGuessed ? WINDOWS_1252 : "utf-8";
    }
    const encoding = this.#encoding ?? "utf-8";
    if (encoding === "utf-8") return decodeUtf8(bytes);
    if (encoding.startsWith("utf-16")) return decodeUtf16(bytes, encoding);
    this.#legacy ??= new TextDecoder(encoding);
    const text = this.#legacy.decode(bytes, { stream: !isEnd });
    return this.hasGuessed ? checkGuess(bytes, text) : upTo(text, text.indexOf("\ufffd"), encoding);
  }
}

/** The chunks, and then `undefined`. */
async function* withEnd<T>(chunks: AsyncIterable<T>): AsyncGenerator<T | undefined> {
  yield* chunks;
  yield undefined;
}

function decodeUtf8(bytes: Buffer): Decoded {
  if (isUtf8(bytes)) return { text: bytes.toString() };
  const text = bytes.toString("utf8", 0, findRun(bytes, (run) => !isRunUtf8(run))!.index);
  return upTo(text, text.length, "utf-8");
}

function decodeUtf16(bytes: Buffer, encoding: string): Decoded {
  const units = bytes.subarray(0, bytes.length - bytes.length % 2);
  const text = (encoding === "utf-16be" ? units.swap16() : units).toString("utf16le");
  if (!text.isWellFormed()) return upTo(text, text.search(/\p{Surrogate}/u), encoding);
  return upTo(text, units.length < bytes.length ? text.length : -1, encoding);
}

/** The text before an invalid character at `index`, or all of it for -1. */
function upTo(text: string, index: number, encoding: string): Decoded {
  if (index < 0) return { text };
  const problem = `it is not valid ${encoding.toUpperCase()}. ${NAME_IT}`;
  return { text: text.slice(0, index), problem };
}

/** Any bytes pass for Windows-1252, so this stops at those that suggest another encoding. */
function checkGuess(bytes: Buffer, text: string): Decoded {
  const run = findRun(bytes, (run) => isSurelyUtf8(run) || NOT_WESTERN.test(run));
  if (run === undefined) return { text };
  const sample = quote(text.slice(run.index, run.index + run[0].length));
  const problem = isSurelyUtf8(run[0])
    ? "it is UTF-8, and an earlier line is not"
    : `it is not UTF-8, and in Windows-1252 it would read ${sample}`;
  return { text: text.slice(0, run.index), problem: `${problem}. ${NAME_IT}` };
}

/** The first run of bytes above ASCII that passes `test`. */
function findRun(bytes: Buffer, test: (run: string) => boolean): RegExpExecArray | undefined {
  return bytes.toString("latin1").matchAll(NON_ASCII_RUN).find(([run]) => test(run));
}

function isRunUtf8(run: string): boolean {
  return isUtf8(Buffer.from(run, "latin1"));
}

function isSurelyUtf8(run: string): boolean {
  return run.length > 1 && isRunUtf8(run) && !CHANCE_UTF8.test(run);
}
