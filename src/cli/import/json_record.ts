import { quote } from "../escape.ts";
import { InputError, missingName } from "./records.ts";

type JsonObject = Record<string, unknown>;
type Reviver = (name: string, value: unknown, context: { source: string }) => unknown;

/** The names that lead from a record to one of its fields. */
export type Path = readonly string[];

/** A number with fewer digits than this is always a safe integer, or no integer. */
const LONG_NUMBER = /\d{16}/;

/** One record as a JSON object, which can also give its numbers with every digit. */
export class JsonRecord {
  readonly fields: JsonObject;
  readonly #json: string;

  /** The file's first record may show that it is CSV, which the flag `csvFlag` would read. */
  constructor(json: string, csvFlag: string | undefined) {
    this.#json = json;
    this.fields = parseObject(json, csvFlag);
  }

  /** The path of `name`: the field of that very name, or else one within, as in "user.id". */
  pathOf(name: string): Path {
    const path = findPath(this.fields, name);
    if (path !== undefined) return path;
    throw new InputError(
      missingName("field", name, namesNear(this.fields, name)) + adviceOn(this.fields, name),
    );
  }

  valueAt(path: Path): unknown {
    return follow(this.fields, path);
  }

  /** The same, but an integer that is too long for a number is a bigint. */
  exactValueAt(path: Path): unknown {
    if (!LONG_NUMBER.test(this.#json)) return this.valueAt(path);
    const toBigInt: Reviver = (_, value, { source }) =>
      typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(source)
        ? BigInt(source)
        : value;
    return follow(this.#revive(toBigInt), path);
  }

  /** A field as JSON, with its numbers as they are written. */
  jsonAt(path: Path): string {
    const json = this.#json;
    if (typeof this.valueAt(path) === "number" && !/^\d+$/.test(path.at(-1)!)) {
      // A reviver is slow. Without escapes, a name that stands only once must be the field.
      const name = `"${path.at(-1)}"`;
      const at = json.indexOf(name);
      if (!json.includes("\\") && !json.includes(name, at + 1)) {
        return /[-\d][-+.\de]*/i.exec(json.slice(at + name.length))![0];
      }
    }
    const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };
    const keepDigits: Reviver = (_, value, { source }) =>
      typeof value === "number" ? rawJSON(source) : value;
    return JSON.stringify(follow(this.#revive(keepDigits), path));
  }

  #revive(reviver: Reviver): unknown {
    try {
      return JSON.parse(this.#json, reviver as (name: string, value: unknown) => unknown);
    } catch {
      throw new InputError("it is nested too deeply");
    }
  }
}

export function kindOf(value: unknown): string {
  if (value === null) return "null";
  if (typeof value !== "object") return `a ${typeof value}`;
  return Array.isArray(value) ? "an array" : "an object";
}

function follow(root: unknown, path: Path): unknown {
  return path.reduce((value, name) => (value as JsonObject)[name], root);
}

function hasField(value: unknown, name: string): value is JsonObject {
  return typeof value === "object" && Object.prototype.propertyIsEnumerable.call(value ?? {}, name);
}

function findPath(value: unknown, name: string): Path | undefined {
  if (hasField(value, name)) return [name];
  for (let dot = name.indexOf("."); dot >= 0; dot = name.indexOf(".", dot + 1)) {
    const outer = name.slice(0, dot);
    const inner = hasField(value, outer) && findPath(value[outer], name.slice(dot + 1));
    if (inner) return [outer, ...inner];
  }
}

/** The fields of the innermost object that `name` reaches, by their full names. */
function namesNear(fields: JsonObject, name: string): string[] {
  const [outer, ...rest] = name.split(".");
  const inner = rest.length > 0 && hasField(fields, outer) && fields[outer];
  if (typeof inner !== "object" || inner === null) return Object.keys(fields);
  return namesNear(inner as JsonObject, rest.join(".")).map((near) => `${outer}.${near}`);
}

/** A sentence, after a space, on the two usual reasons why a record lacks the field `name`. */
function adviceOn(fields: JsonObject, name: string): string {
  if (name.split(",").every((part) => findPath(fields, part.trim()))) {
    return " For a key of several fields, give --key once for each";
  }
  const [outer] = Object.entries(fields)
    .find(([, value]) => Array.isArray(value) && findPath(value[0], name)) ?? [];
  if (outer === undefined || !/^[a-z_]\w*$/i.test(outer)) return "";
  return ` Its field "${outer}" holds such records. Take them out with: jq -c '.${outer}[]'`;
}

function parseObject(json: string, csvFlag: string | undefined): JsonObject {
  const isFirst = csvFlag !== undefined;
  if (json.startsWith("[")) throw new InputError("it is a JSON array, not an object");
  if (!json.startsWith("{")) {
    const isTable = isFirst && /^(?!#|\/\/).*[,;\t|]/.test(json);
    throw new InputError(
      isTable
        ? `it looks like CSV (${quote(json)}). Add ${csvFlag}`
        : `it is not a JSON object: ${quote(json)}${
          isFirst ? `. A CSV file needs ${csvFlag}` : ""
        }`,
    );
  }
  try {
    return JSON.parse(json);
  } catch (error) {
    if (isFirst && /[{[]$/.test(json)) {
      throw new InputError(
        "its object goes on over several lines. Put each on one line with: jq -c .",
      );
    }
    // The parser's own line number is always 1.
    const cause = (error as Error).message.replace(/ \(line \d+ column \d+\)/, "");
    throw new InputError(`it is not valid JSON (${cause})`);
  }
}
