import { styleText } from "node:util";
import { explain } from "../internal/mod.ts";
import { escapeLine } from "./escape.ts";
import { bar, formatShare, MAX_COLUMNS, wrap } from "./format.ts";
import { writeError, writeOutput } from "./stdio.ts";

type Style = "bold" | "dim" | "red" | "green" | "yellow";

/** Text is held back up to this length, since a write a line would be most of a command's time. */
const BUFFER_LENGTH = 64 * 1024;
/** Work that ends sooner than this shows no bar. */
const PROGRESS_DELAY_MS = 300;
const PROGRESS_INTERVAL_MS = 100;
const PROGRESS_CELLS = 30;
const ERASE_LINE = "\r\x1b[K";

const encoder = new TextEncoder();

/** Whoever read standard output has gone, as `head` does. */
export class ClosedPipe extends Error {}

/** Standard output for results, and standard error for messages and the progress bar. */
export class Terminal {
  /** Whether standard output is a terminal, and not a pipe or a file. */
  readonly isInteractive: boolean = Deno.stdout.isTerminal();
  readonly #hasStatusLine = Deno.stderr.isTerminal();
  #buffer = "";
  #progressDueMs = performance.now() + PROGRESS_DELAY_MS;
  #isProgressShown = false;

  /** Colours text that is meant for standard output. */
  paint(style: Style, text: string): string {
    return paintIf(this.isInteractive, style, text);
  }

  /** Writes lines as they are. The caller escapes the user's text in them. */
  print(...lines: string[]): void {
    for (const line of lines) this.#buffer += `${line}\n`;
  }

  /**
   * For commands that stream rows, at each row. A report is held back whole, so that a closed pipe
   * cannot cost it its exit code.
   */
  flushIfFull(): void {
    if (this.#buffer.length >= BUFFER_LENGTH) this.flush();
  }

  /** Writes a paragraph, escaped, and on a terminal wrapped. */
  say(text: string, style?: Style): void {
    const lines = layOut(text, this.isInteractive);
    this.print(...lines.map((line) => style ? this.paint(style, line) : line));
  }

  /** Writes a value as one line of JSON. */
  json(value: unknown): void {
    this.jsonText(JSON.stringify(value));
  }

  /** Writes JSON that is one line already. */
  jsonText(json: string): void {
    this.print(escapeLine(json));
  }

  raw(bytes: Uint8Array): void {
    this.flush();
    this.#send(bytes);
  }

  flush(): void {
    const text = this.#buffer;
    this.#buffer = "";
    if (text !== "") this.#send(encoder.encode(text));
  }

  /** Writes an error and its further paragraphs to standard error. */
  error(message: string, ...notes: string[]): void {
    this.endProgress();
    const label = "error:";
    const text = [`${label} ${message}`, ...notes]
      .flatMap((paragraph) => layOut(paragraph, this.#hasStatusLine)).join("\n");
    this.#status(`${paintIf(this.#hasStatusLine, "red", label)}${text.slice(label.length)}\n`);
  }

  /** Writes a remark on the results so far to standard error. */
  note(text: string): void {
    this.flush();
    this.endProgress();
    const lines = layOut(text, this.#hasStatusLine).join("\n");
    this.#status(`${paintIf(this.#hasStatusLine, "dim", lines)}\n`);
  }

  /** Shows how far a stage has come: as a bar for a share from 0 to 1, or else in words. */
  readonly progress = (stage: string, done: number | string): void => {
    if (!this.#hasStatusLine || performance.now() < this.#progressDueMs) return;
    this.#progressDueMs = performance.now() + PROGRESS_INTERVAL_MS;
    const share = Math.min(Number(done) || 0, 1);
    const state = typeof done === "string"
      ? done
      : `${bar(share, PROGRESS_CELLS)} ${formatShare(share)}`;
    this.#isProgressShown = true;
    this.#status(ERASE_LINE + `${stage.padEnd(10)} ${state}`.slice(0, columns() - 1));
  };

  /** Waits for `work`, and meanwhile shows the share of it that `measure` reports. */
  async follow(stage: string, work: Promise<void>, measure: () => number): Promise<void> {
    if (!this.#hasStatusLine) return await work;
    const timer = setInterval(() => this.progress(stage, measure()), PROGRESS_INTERVAL_MS);
    await work.finally(() => clearInterval(timer));
  }

  endProgress(): void {
    if (this.#isProgressShown) this.#status(ERASE_LINE);
    this.#isProgressShown = false;
  }

  #send(bytes: Uint8Array): void {
    if (this.isInteractive) this.endProgress();
    try {
      writeOutput(bytes);
    } catch (error) {
      if (error instanceof Deno.errors.BrokenPipe) throw new ClosedPipe();
      throw explain("write to standard output", error);
    }
  }

  #status(text: string): void {
    try {
      writeError(encoder.encode(text));
    } catch {
      // There is nowhere left to say so, and the exit code still tells.
    }
  }
}

function paintIf(isTerminal: boolean, style: Style, text: string): string {
  // Left to check the stream itself, styleText would read the environment.
  return isTerminal && !Deno.noColor ? styleText(style, text, { validateStream: false }) : text;
}

/** In a pipe a paragraph stays one line, so that it can be searched for. */
function layOut(text: string, isTerminal: boolean): string[] {
  return isTerminal ? wrap(escapeLine(text), columns()) : [escapeLine(text)];
}

function columns(): number {
  try {
    return Math.min(Deno.consoleSize().columns || MAX_COLUMNS, MAX_COLUMNS);
  } catch {
    return MAX_COLUMNS;
  }
}
