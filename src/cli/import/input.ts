// Opens a file for import: unpacks gzip, and tells the format and the encoding from its start.

import { Buffer } from "node:buffer";
import { KiB } from "../../internal/mod.ts";
import type { Source } from "../source.ts";
import { InputError } from "./records.ts";

export const FORMATS = ["jsonl", "json", "csv"] as const;
export type Format = typeof FORMATS[number];

/** Enough for the longest signature. */
const HEAD_BYTES = 16;
/** How far to look for the first character that is not a space. */
const MAX_HEAD_BYTES = 64 * KiB;
const GZIP_CHUNK_BYTES = 256 * KiB;
const SQLITE_SIGNATURE = "SQLite format 3\0";

/** By the first bytes in hex. Every format starts with ASCII, whose zeros give UTF-16 away. */
const SIGNATURES: [RegExp, string | { refusal: string }][] = [
  [/^(fffe0000|0000feff|..000000|000000..)/, { refusal: "the file is UTF-32. Save it as UTF-8" }],
  [/^(504b0304|d0cf11e0)/, {
    refusal: "the file is a ZIP archive or a spreadsheet. Unpack it, or save it as CSV",
  }],
  [/^(1f8b|28b52ffd|fd377a58|425a683.3141)/, {
    refusal: `the file is compressed, and not just with gzip. Unpack it into "import DIR -"`,
  }],
  [/^efbbbf/, "utf-8"],
  [/^(fffe|..00)/, "utf-16le"],
  [/^(feff|00)/, "utf-16be"],
];

export interface Input {
  readonly format: Format | "sqlite";
  /** The encoding that the first bytes show, if they do. */
  readonly encoding: string | undefined;
  /** All of the file, unpacked. */
  readonly chunks: AsyncIterable<Uint8Array>;
}

export async function openInput(source: Source): Promise<Input> {
  let [head, chunks] = await peek(source.chunks());
  if (head[0] === 0x1f && head[1] === 0x8b) [head, chunks] = await peek(gunzip(chunks));
  if (head.toString("latin1", 0, HEAD_BYTES) === SQLITE_SIGNATURE) {
    return { format: "sqlite", encoding: undefined, chunks };
  }
  const signature = head.toString("hex", 0, HEAD_BYTES);
  const encoding = SIGNATURES.find(([pattern]) => pattern.test(signature))?.[1];
  if (typeof encoding === "object") throw new InputError(encoding.refusal);
  const start = new TextDecoder(encoding).decode(head).trimStart();
  return { format: formatOf(start, source.path ?? ""), encoding, chunks };
}

/** The content decides. The name only settles a start such as "[Draft]", which could be either. */
function formatOf(start: string, path: string): Format {
  if (/^(\{\s*"|$)/.test(start)) return "jsonl";
  if (/^\[\s*[{\]]/.test(start)) return "json";
  if (/\.[ct]sv(\.gz)?$/i.test(path)) return "csv";
  if (start.startsWith("[")) return "json";
  return start.startsWith("{") || /\.(nd)?jsonl?(\.gz)?$/i.test(path) ? "jsonl" : "csv";
}

/** The start of a stream, and the whole stream again. */
async function peek(
  chunks: AsyncGenerator<Uint8Array>,
): Promise<[Buffer, AsyncGenerator<Uint8Array>]> {
  let head = Buffer.alloc(0);
  const isEnough = () =>
    head.length >= MAX_HEAD_BYTES ||
    head.toString("latin1").replace(/[\t\n\r ]/g, "").length >= HEAD_BYTES;
  while (!isEnough()) {
    const { done, value } = await chunks.next();
    if (done) break;
    head = Buffer.concat([head, value]);
  }
  async function* whole(): AsyncGenerator<Uint8Array> {
    yield head;
    yield* chunks;
  }
  return [head, whole()];
}

/** Unlike `DecompressionStream`, zlib reads files that were joined, and bounds each chunk. */
async function* gunzip(packed: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const [{ createGunzip }, { pipeline }] = await Promise.all([
    import("node:zlib"),
    import("node:stream"),
  ]);
  try {
    // Iterating the last stream throws whatever error the pipeline has.
    yield* pipeline(packed, createGunzip({ chunkSize: GZIP_CHUNK_BYTES }), () => {});
  } catch (error) {
    const { code, message } = error as Error & { code?: string };
    if (!code?.startsWith("Z_")) throw error;
    throw new InputError(`the gzip data is damaged or cut short (${message})`);
  }
}
