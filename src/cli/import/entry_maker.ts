import { Buffer } from "node:buffer";
import { MAX_VALUE_BYTES } from "../../journal/for_layers.ts";
import { MAX_DEADLINE, MAX_KEY_BYTES } from "../../store/for_layers.ts";
import { quote } from "../escape.ts";
import { formatCount } from "../format.ts";
import { type Form, JSON_TEXT, TEXT } from "../notation/forms.ts";
import type { Notation } from "../notation/notation.ts";
import type { Entry } from "../stores.ts";
import { JsonRecord, kindOf } from "./json_record.ts";
import { InputError, type InputRecord } from "./records.ts";

const EXPORT_FIELDS = [
  "key",
  "keyHex",
  "keyShown",
  "value",
  "valueBase64",
  "valueShown",
  "expiresAt",
];
const USE_KEY = "To store whole records, name their key's field with --key FIELD";
const KEY_SEPARATOR = "/";

/** Makes entries of records: those of an export, or with `keyNames` any, which are the values. */
export class EntryMaker {
  readonly #keys: Form;
  readonly #values: Form;
  readonly #keyNames: readonly string[];
  #isFirst = true;

  constructor({ keys, values }: Pick<Notation, "keys" | "values">, keyNames: readonly string[]) {
    this.#keys = keys;
    this.#values = values;
    this.#keyNames = keyNames;
  }

  make({ json, keyParts }: InputRecord): Entry {
    let parsed: JsonRecord | undefined;
    const csvFlag = this.#keyNames.length === 0 ? "--key COLUMN" : "--format csv";
    const record = () => parsed ??= new JsonRecord(json, this.#isFirst ? csvFlag : undefined);
    const entry = this.#keyNames.length === 0 ? this.#fromExport(record()) : {
      key: this.#joinKey(
        keyParts ?? this.#keyNames.flatMap((name) => this.#partsIn(record(), name)),
      ),
      value: this.#values === TEXT || this.#values === JSON_TEXT
        ? Buffer.from(json)
        : encodeIn(this.#values, record().exactValueAt([])),
    };
    checkLength("key", entry.key, MAX_KEY_BYTES);
    checkLength("value", entry.value, MAX_VALUE_BYTES);
    this.#isFirst = false;
    return entry;
  }

  #joinKey(parts: readonly unknown[]): Uint8Array {
    return this.#keys === TEXT
      ? Buffer.from(parts.join(KEY_SEPARATOR))
      : encodeIn(this.#keys, parts);
  }

  /** What a field adds to the key: one part, or in a tuple all those of an array. */
  #partsIn(record: JsonRecord, name: string): unknown[] {
    const path = record.pathOf(name);
    const part = record.valueAt(path);
    if (typeof part === "string") return [checkText(part, name)];
    if (this.#keys !== TEXT && (typeof part !== "object" || Array.isArray(part))) {
      return [record.exactValueAt(path)].flat();
    }
    if (typeof part === "number") return [record.jsonAt(path)];
    const hint = Array.isArray(part) ? ". For keys that are tuples, add --keys tuple" : "";
    throw new InputError(
      `its field ${quote(name)} is ${kindOf(part)}, not a string or a number${hint}`,
    );
  }

  #fromExport(record: JsonRecord): Entry {
    const { fields } = record;
    const unknown = Object.keys(fields).find((name) => !EXPORT_FIELDS.includes(name));
    if (unknown !== undefined) {
      throw new InputError(`it has a field ${quote(unknown)}, which no export has. ${USE_KEY}`);
    }
    const key = oneOf(record, "key", "keyHex") === "keyHex"
      ? decodeField(record, "keyHex", Uint8Array.fromHex)
      : this.#keys === TEXT
      ? this.#joinKey(this.#partsIn(record, "key"))
      : encodeIn(this.#keys, fields.key);
    const value = oneOf(record, "value", "valueBase64") === "valueBase64"
      ? decodeField(record, "valueBase64", Uint8Array.fromBase64)
      : this.#values === TEXT
      ? Buffer.from(checkText(stringIn(record, "value"), "value"))
      : encodeIn(this.#values, fields.value, () => record.jsonAt(["value"]));
    return { key, value, expiresAt: deadlineIn(record) };
  }
}

function encodeIn(form: Form, value: unknown, json = () => JSON.stringify(value)): Uint8Array {
  try {
    return form.encode(value, json);
  } catch (error) {
    throw new InputError((error as Error).message.replace(/^Cannot/, "cannot"));
  }
}

function checkLength(what: string, { length }: Uint8Array, limit: number): void {
  if (length <= limit) return;
  throw new InputError(
    `its ${what} has ${formatCount(length)} bytes, and the limit is ${formatCount(limit)}`,
  );
}

function checkText(text: string, field: string): string {
  if (text.isWellFormed()) return text;
  throw new InputError(`its field ${quote(field)} has a lone surrogate, which UTF-8 cannot hold`);
}

function deadlineIn({ fields }: JsonRecord): number | undefined {
  const expiresAt = fields.expiresAt ?? undefined;
  if (expiresAt === undefined) return undefined;
  if (typeof expiresAt === "number" && expiresAt > 0 && expiresAt <= MAX_DEADLINE) return expiresAt;
  const shown = typeof expiresAt === "number" ? expiresAt : kindOf(expiresAt);
  throw new InputError(
    `its field "expiresAt" is ${shown}, not milliseconds since 1970 from 1 to ${MAX_DEADLINE}`,
  );
}

/** Which of the two fields the record has. */
function oneOf({ fields }: JsonRecord, text: string, binary: string): string {
  const [hasText, hasBinary] = [text in fields, binary in fields];
  if (hasText !== hasBinary) return hasText ? text : binary;
  throw new InputError(
    hasText
      ? `it has both "${text}" and "${binary}"`
      : `it has no field "${text}" or "${binary}". ${USE_KEY}`,
  );
}

function stringIn({ fields }: JsonRecord, field: string): string {
  const value = fields[field];
  if (typeof value === "string") return value;
  const hint = field === "value" ? ". For an export, give the --values that it was made with" : "";
  throw new InputError(`its field "${field}" is ${kindOf(value)}, not a string. ${USE_KEY}${hint}`);
}

function decodeField(
  record: JsonRecord,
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
