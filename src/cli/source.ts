import { fileURLToPath } from "node:url";
import { errorCode, explain, KiB, TesseraError } from "../internal/mod.ts";
import { readInput } from "./stdio.ts";

const CHUNK_BYTES = 256 * KiB;

/** A file that a command reads, given as a path or a file URL, or standard input for "-". */
export class Source implements Disposable {
  /** What messages call it. */
  readonly name: string = "standard input";
  readonly path: string | undefined;
  /** Unknown for a pipe. */
  readonly sizeBytes: number | undefined;
  readBytes = 0;
  readonly #file: Deno.FsFile | undefined;

  constructor(operand: string) {
    if (operand === "-") return;
    this.name = JSON.stringify(operand);
    const action = `import ${this.name}`;
    try {
      this.path = /^file:\//i.test(operand) ? fileURLToPath(operand) : operand;
      const info = Deno.statSync(this.path);
      if (info.isDirectory) throw new TesseraError(`Cannot ${action}: it is a folder`);
      this.sizeBytes = info.isFile ? info.size : undefined;
      this.#file = Deno.openSync(this.path);
    } catch (error) {
      if (errorCode(error) !== "ENOENT") throw explain(action, error);
      throw new TesseraError(`Cannot ${action}: the file does not exist`);
    }
  }

  /** The bytes, in chunks that the caller may keep. */
  async *chunks(): AsyncGenerator<Uint8Array> {
    const buffer = new Uint8Array(CHUNK_BYTES);
    while (true) {
      const count = await (this.#file?.read(buffer) ?? readInput(buffer)).catch((error) => {
        throw explain(`read ${this.name}`, error);
      });
      if (count === null) return;
      this.readBytes += count;
      yield buffer.slice(0, count);
    }
  }

  [Symbol.dispose](): void {
    this.#file?.close();
  }
}
