// An entry as a line of JSON: the records that export writes, and those that import reads.

import { Buffer } from "node:buffer";
import { MAX_VALUE_BYTES } from "../journal/for_layers.ts";
import { MAX_DEADLINE, MAX_KEY_BYTES } from "../store/for_layers.ts";
import { suggestion } from "./arguments.ts";
import { keyField, quote, readableText } from "./escape.ts";
import { formatCount } from "./format.ts";
import { ARRAY_PROBLEM, InputError } from "./line_reader.ts";

export interface Entry {
  readonly key: Uint8Array;
  readonly value: Uint8Array;
  readonly expiresAt?: number;
}

type JsonObject = Record<string, unknown>;

const EXPORT_FIELDS = ["key", "keyHex", "value", "valueBase64", "expiresAt"];
const USE_KEY = "To store whole records, name their key's field with --key FIELD";
const LISTED_FIELDS = 8;

export function toExportRecord({ key, value, expiresAt }: Entry): JsonObject {
  const record: JsonObject = keyField(key);
  const text = readableText(value);
  if (text === undefined) record.valueBase64 = value.toBase64();
  else record.value = text;
  record.expiresAt = expiresAt;
  return record;
}

/** Reads a line of an export, or with `field` any record, which then is the value as it stands. */
export function parseEntry(
  line: string,
  { field, isFirst }: { field: string | undefined; isFirst: boolean },
): Entry {
  const record = parseObject(line, isFirst);
  const entry = field === undefined
    ? fromExportRecord(record, line)
    : { key: keyIn(record, field, line), value: Buffer.from(line) };
  checkLength("key", entry.key, MAX_KEY_BYTES);
  checkLength("value", entry.value, MAX_VALUE_BYTES);
  return entry;
}

function checkLength(what: string, { length }: Uint8Array, limit: number): void {
  if (length <= limit) return;
  throw new InputError(
    `its ${what} has ${formatCount(length)} bytes, and the limit is ${formatCount(limit)}`,
  );
}

function parseObject(line: string, isFirst: boolean): JsonObject {
  if (line.startsWith("[")) {
    throw new InputError(isFirst ? ARRAY_PROBLEM : "it is a JSON array, not an object");
  }
  if (!line.startsWith("{")) {
    const isTable = isFirst && /^(?!#|\/\/).*[,;\t|]/.test(line);
    throw new InputError(
      isTable
        ? `it looks like CSV (${quote(line)}). Convert the file to one JSON object on each line`
        : `it is not a JSON object: ${quote(line)}`,
    );
  }
  try {
    return JSON.parse(line);
  } catch (error) {
    if (isFirst && /[{[]$/.test(line)) {
      throw new InputError(
        "its object goes on over several lines. Put each on one line with: jq -c .",
      );
    }
    // The parser's own line number is always 1.
    const cause = (error as Error).message.replace(/ \(line \d+ column \d+\)/, "");
    throw new InputError(`it is not valid JSON (${cause})`);
  }
}

function keyIn(record: JsonObject, field: string, line: string): Uint8Array {
  if (!Object.hasOwn(record, field)) {
    const names = Object.keys(record);
    const listed = names.slice(0, LISTED_FIELDS).map(quote).join(", ") || "none";
    const more = names.length > LISTED_FIELDS ? " and more" : "";
    const hint = suggestion(field, names);
    throw new InputError(`it has no field ${quote(field)} (it has ${listed}${more}).${hint}`);
  }
  const key = record[field];
  if (typeof key === "string") return encodeField(key, field);
  if (typeof key === "number") return Buffer.from(numberAsWritten(line, field));
  throw new InputError(`its field ${quote(field)} is ${kindOf(key)}, not a string or a number`);
}

/** The digits of a number, which a double may not hold. */
function numberAsWritten(line: string, field: string): string {
  // A reviver is slow. In a line without escapes, a name that stands only once must be the field.
  const name = `"${field}"`;
  const at = line.indexOf(name);
  if (!line.includes("\\") && !line.includes(name, at + 1)) {
    return /[-\d][-+.\de]*/i.exec(line.slice(at + name.length))![0];
  }
  const keepDigits = (_: string, value: unknown, context?: { source?: string }) =>
    typeof value === "number" ? context!.source : value;
  try {
    return JSON.parse(line, keepDigits)[field];
  } catch {
    throw new InputError("it is nested too deeply");
  }
}

function fromExportRecord(record: JsonObject, line: string): Entry {
  const unknown = Object.keys(record).find((name) => !EXPORT_FIELDS.includes(name));
  if (unknown !== undefined) {
    throw new InputError(`it has a field ${quote(unknown)}, which no export has. ${USE_KEY}`);
  }
  const key = oneOf(record, "key", "keyHex") === "key"
    ? keyIn(record, "key", line)
    : decodeField(record, "keyHex", Uint8Array.fromHex);
  const value = oneOf(record, "value", "valueBase64") === "value"
    ? encodeField(stringIn(record, "value"), "value")
    : decodeField(record, "valueBase64", Uint8Array.fromBase64);
  const expiresAt = record.expiresAt ?? undefined;
  if (expiresAt === undefined) return { key, value };
  if (typeof expiresAt === "number" && expiresAt > 0 && expiresAt <= MAX_DEADLINE) {
    return { key, value, expiresAt };
  }
  const shown = typeof expiresAt === "number" ? expiresAt : kindOf(expiresAt);
  throw new InputError(
    `its field "expiresAt" is ${shown}, not milliseconds since 1970 from 1 to ${MAX_DEADLINE}`,
  );
}

/** Which of the two fields the record has. */
function oneOf(record: JsonObject, text: string, binary: string): string {
  const [hasText, hasBinary] = [text in record, binary in record];
  if (hasText !== hasBinary) return hasText ? text : binary;
  throw new InputError(
    hasText
      ? `it has both "${text}" and "${binary}"`
      : `it has no field "${text}" or "${binary}". ${USE_KEY}`,
  );
}

function stringIn(record: JsonObject, field: string): string {
  const value = record[field];
  if (typeof value === "string") return value;
  throw new InputError(`its field "${field}" is ${kindOf(value)}, not a string. ${USE_KEY}`);
}

function encodeField(text: string, field: string): Uint8Array {
  if (text.isWellFormed()) return Buffer.from(text);
  throw new InputError(`its field ${quote(field)} has a lone surrogate, which UTF-8 cannot hold`);
}

function decodeField(
  record: JsonObject,
  field: "keyHex" | "valueBase64",
  decode: (text: string) => Uint8Array,
): Uint8Array {
  const text = stringIn(record, field);
  try {
    return decode(text);
  } catch {
    const form = field === "keyHex" ? "pairs of hex digits" : "base64";
    throw new InputError(`its field "${field}" is not ${form}: ${quote(text)}`);
  }
}

function kindOf(value: unknown): string {
  if (value === null) return "null";
  if (typeof value !== "object") return `a ${typeof value}`;
  return Array.isArray(value) ? "an array" : "an object";
}
