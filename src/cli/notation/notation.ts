import { MAX_KEY_BYTES } from "../../store/for_layers.ts";
import { type Call, choiceOf, type Flag, UsageError } from "../command.ts";
import { quote, readableText } from "../escape.ts";
import { plural } from "../format.ts";
import type { ByteView, Entry } from "../stores.ts";
import type { Terminal } from "../terminal.ts";
import { type Form, JSON_TEXT, STRUCTURED, TEXT, TUPLE } from "./forms.ts";

/** Every tag of a tuple's parts is below this byte. */
const SPACE = 0x20;

export const KV_FLAGS = "--keys kv --values kv";

const loadKv = () => import("./kv_forms.ts");

export const FORMS: Record<Side, Record<string, () => Form | Promise<Form>>> = {
  key: { text: () => TEXT, tuple: () => TUPLE, kv: async () => (await loadKv()).KV_KEYS },
  value: {
    text: () => TEXT,
    json: () => JSON_TEXT,
    structured: () => STRUCTURED,
    kv: async () => (await loadKv()).KV_VALUES,
  },
};

/**
 * The flags of every command that has keys or values. A command without values takes `--values`
 * too, so that one pair of flags serves for all commands on a store.
 */
export const NOTATION_FLAGS: Readonly<Record<string, Flag>> = {
  keys: { value: "FORM", help: "Keys are text (the default), tuple or kv" },
  values: { value: "FORM", help: "Values are text (the default), json, structured or kv" },
  view: { value: "PREFIX", help: "Only the view with this text prefix, which keys leave out" },
};

type Side = "key" | "value";

/** How one command shows and reads keys and values, as `--keys`, `--values` and `--hex` say. */
export class Notation {
  readonly keys: Form;
  readonly values: Form;
  readonly #call: Call;
  readonly #isHex: boolean;
  readonly #viewPrefix: string | undefined;
  /** The keys and the values that were not of their form: how many, and the first. */
  readonly #misfits = new Map<Side, { count: number; first: Uint8Array }>();
  readonly #advised = new Set<Side>();

  private constructor(call: Call, keys: Form, values: Form) {
    this.#call = call;
    this.#isHex = call.switches.has("hex");
    this.keys = keys;
    this.values = values;
    if (this.#isHex && keys !== TEXT) {
      throw new UsageError(`Cannot use both --hex and --keys ${keys.name}`);
    }
    this.#viewPrefix = call.values.get("view");
    // An unset shell variable must not widen a command to the whole store.
    if (this.#viewPrefix === "") throw new UsageError("The PREFIX of --view is empty");
    if (this.#viewPrefix !== undefined && (keys.name === "kv" || values.name === "kv")) {
      throw new UsageError("Cannot use --view on a KV database, which has no views");
    }
  }

  static async of(call: Call): Promise<Notation> {
    const formOf = (side: Side) =>
      FORMS[side][choiceOf(call, `${side}s`, Object.keys(FORMS[side])) ?? "text"]();
    return new Notation(call, await formOf("key"), await formOf("value"));
  }

  /** For a command that stores entries. Half a KV entry would break the database for `openKv`. */
  static async forWriting(call: Call): Promise<Notation> {
    const notation = await Notation.of(call);
    if ((notation.keys.name === "kv") === (notation.values.name === "kv")) return notation;
    throw new UsageError("Writing to a KV database takes both --keys kv and --values kv");
  }

  /** The part of `store` that the command works on. */
  viewOf(store: ByteView): ByteView {
    return this.#viewPrefix === undefined ? store : store.view({ prefix: this.#viewPrefix });
  }

  /** Stores an entry, and resolves once it is on the disk. */
  write(store: ByteView, entry: Entry): Promise<void> {
    const { key, value, expiresAt } = entry;
    return this.values.write?.(store, entry) ??
      store.set(key, value, expiresAt === undefined ? undefined : { expiresAt });
  }

  /** The bytes of a key on the command line. */
  parseKey(text: string): Uint8Array {
    const key = this.#isHex ? parseHex(text) : parseIn(this.keys, text, "key");
    if (key.length <= MAX_KEY_BYTES) return key;
    throw new UsageError(`Cannot use a key of ${key.length} bytes: the limit is ${MAX_KEY_BYTES}`);
  }

  parseValue(text: string): Uint8Array {
    return parseIn(this.values, text, "value");
  }

  /** A key on one line. No two come out the same. */
  showKey(key: Uint8Array): string {
    return this.#show("key", this.keys, key);
  }

  /** The same in a list of keys, which `--hex` turns into bare digits. */
  listKey(key: Uint8Array): string {
    return this.#isHex ? key.toHex() : this.showKey(key);
  }

  showValue(value: Uint8Array): string {
    return this.#show("value", this.values, value);
  }

  /** A key as JSON fields without the braces: `name`, or else `name` plus "Hex". */
  keyFields(key: Uint8Array, name: string = "key"): string {
    const json = this.keys.toJson(key);
    if (json !== undefined) return `"${name}":${json}`;
    return `"${name}Hex":"${key.toHex()}"${this.#shownField("key", this.keys, key, name)}`;
  }

  /** The same in a list of keys, which `--hex` turns into `keyHex` throughout. */
  listKeyFields(key: Uint8Array): string {
    return this.#isHex ? `"keyHex":"${key.toHex()}"` : this.keyFields(key);
  }

  /** A value as JSON fields without the braces: `value`, or else `valueBase64`. */
  valueFields(value: Uint8Array): string {
    const json = this.values.toJson(value);
    if (json !== undefined) return `"value":${json}`;
    return `"valueBase64":"${value.toBase64()}"${this.#shownField("value", this.values, value)}`;
  }

  /** An entry's line of an export. */
  exportLine({ value, expiresAt }: Omit<Entry, "key">, keyFields: string): string {
    const deadline = expiresAt === undefined ? "" : `,"expiresAt":${expiresAt}`;
    return `{${keyFields},${this.valueFields(value)}${deadline}}`;
  }

  /** `advise`, after a list for people. The hint for a KV database needs no terminal. */
  async adviseOnList(store: ByteView, terminal: Terminal): Promise<void> {
    const isPlain = !this.#call.values.has("keys") && !this.#call.values.has("values");
    if (isPlain && this.#misfits.size > 0 && (await loadKv()).isKvDatabase(store)) {
      terminal.note(`To read this, try ${KV_FLAGS}`);
    } else await this.advise(terminal);
  }

  /** Says what did not fit a form that was asked for, and tells a terminal which form would. */
  async advise(terminal: Terminal): Promise<void> {
    const flags: string[] = [];
    for (const [side, { count, first }] of this.#misfits) {
      // A watch asks after every change.
      if (this.#advised.has(side)) continue;
      this.#advised.add(side);
      const asked = this.#call.values.get(`${side}s`);
      if (asked !== undefined && asked !== "text") {
        terminal.note(
          `Shown as bytes: ${plural(count, side)} that --${side}s ${asked} cannot read.`,
        );
      }
      if (!terminal.isInteractive || asked === "text") continue;
      const mayBeView = side === "key" && this.#viewPrefix === undefined;
      flags.push(await flagFor(side, first) || (mayBeView ? viewFlagsFor(first) : ""));
    }
    // A KV key of strings alone has the bytes of a tuple, so the values decide.
    const isKv = flags.includes("--values kv");
    const hint = isKv ? KV_FLAGS : flags.join(" ").trim();
    if (hint !== "") terminal.note(`To read this, try ${hint}`);
  }

  #show(side: Side, form: Form, bytes: Uint8Array): string {
    const text = form.show(bytes) ?? `hex:${bytes.toHex()}`;
    if (text.startsWith("hex:")) this.#noteMisfit(side, bytes);
    return text;
  }

  /** Beside the exact bytes of what JSON cannot hold, a field that a person can read. */
  #shownField(side: Side, form: Form, bytes: Uint8Array, name: string = side): string {
    const text = form === TEXT ? undefined : form.show(bytes);
    if (text !== undefined) return `,"${name}Shown":${JSON.stringify(text)}`;
    this.#noteMisfit(side, bytes);
    return "";
  }

  #noteMisfit(side: Side, bytes: Uint8Array): void {
    const { count, first } = this.#misfits.get(side) ?? { count: 0, first: bytes };
    this.#misfits.set(side, { count: count + 1, first });
  }
}

/** The flag under which `bytes` can be read, or "" if there is none. */
export async function flagFor(side: Side, bytes: Uint8Array): Promise<string> {
  for (const [name, load] of Object.entries(FORMS[side])) {
    const form = await load();
    const fits = form === TEXT ? readableText(bytes) : form.show(bytes);
    if (fits !== undefined) return `--${side}s ${name}`;
  }
  return "";
}

/** The flags for a key that is a plain text prefix and then a tuple, or "" for any other. */
function viewFlagsFor(key: Uint8Array): string {
  const tagAt = key.findIndex((byte) => byte < SPACE);
  if (tagAt < 0 || TUPLE.show(key.subarray(tagAt)) === undefined) return "";
  const prefix = readableText(key.subarray(0, tagAt)) ?? "";
  return /^\w[\w/:.-]*$/.test(prefix) ? `--view ${prefix} --keys tuple` : "";
}

function parseHex(text: string): Uint8Array {
  const digits = /^(?:0x|hex:)?((?:[\da-f]{2})*)$/i.exec(text);
  if (digits !== null) return Uint8Array.fromHex(digits[1]);
  throw new UsageError(`Cannot read ${quote(text)} as hex: it must be pairs of 0-9 and a-f`);
}

function parseIn(form: Form, text: string, side: Side): Uint8Array {
  try {
    return form.parse(text);
  } catch (error) {
    const example = side === "key" ? `'["users",1]'` : `'{"name":"Ada"}' or '"text"'`;
    throw new UsageError(
      `Cannot read ${quote(text)} under --${side}s ${form.name}: ${(error as Error).message}. ` +
        `A ${side} is typed like ${example}`,
    );
  }
}
