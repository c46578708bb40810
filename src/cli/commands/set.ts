import { Buffer } from "node:buffer";
import { TesseraError } from "../../internal/mod.ts";
import { MAX_VALUE_BYTES } from "../../journal/for_layers.ts";
import { MAX_DEADLINE } from "../../store/for_layers.ts";
import { type Command, SUCCESS, UsageError } from "../command.ts";
import { decodeText, quote } from "../escape.ts";
import { formatBytes } from "../format.ts";
import { TEXT } from "../notation/forms.ts";
import { Notation, NOTATION_FLAGS } from "../notation/notation.ts";
import { checkFormsFit } from "../notation/slips.ts";
import { Source } from "../source.ts";
import { openToWrite } from "../stores.ts";

const UNIT_MS: Record<string, number> = { ms: 1, s: 1e3, m: 60e3, h: 3600e3, d: 86_400e3 };

export const command: Command = {
  name: "set",
  operands: ["DIR", "KEY", "VALUE"],
  summary: "Store one value",
  details: [
    "Creates the store if need be, and ends once the value is on the disk. A VALUE of - is all " +
    "of standard input. It works beside shared writers.",
  ],
  flags: {
    ttl: { value: "TIME", help: "Expire after TIME: milliseconds, or 30s, 5m, 12h, 7d" },
    ...NOTATION_FLAGS,
    hex: { help: "KEY is hex digits" },
    json: { help: "Write the key and its deadline as JSON" },
  },
  examples: [
    "set ./data AT/Wien Donau --ttl 12h",
    "set ./data logo - < logo.png",
    `set ./data '["users",1]' '{"age":36}' --keys tuple --values structured`,
  ],
  async run(call, terminal) {
    const [directory, keyText, valueText] = call.operands;
    const notation = await Notation.forWriting(call);
    const key = notation.parseKey(keyText);
    const ttl = parseTtl(call.values.get("ttl"));
    const value = valueText === "-" ? await readValue(notation) : notation.parseValue(valueText);
    await using store = await openToWrite(directory, { create: true });
    const view = notation.viewOf(store);
    await checkFormsFit(keyText, { call, notation, view });
    const expiresAt = ttl === undefined ? undefined : Date.now() + ttl;
    await notation.write(view, { key, value, expiresAt });
    if (call.switches.has("json")) {
      terminal.jsonText(`{${notation.keyFields(key)},"expiresAt":${expiresAt ?? null}}`);
    }
    return SUCCESS;
  },
};

function parseTtl(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const [, amount, unit = "ms"] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)?$/.exec(text) ?? [];
  const ttl = Math.ceil(Number(amount) * UNIT_MS[unit]);
  if (ttl > 0 && Date.now() + ttl <= MAX_DEADLINE) return ttl;
  const problem = ttl > 0
    ? "it is too long"
    : "it must be above 0, such as 500ms, 30s, 5m, 12h or 7d";
  throw new UsageError(`Cannot use ${quote(text)} as --ttl: ${problem}`);
}

async function readValue(notation: Notation): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  using source = new Source("-");
  for await (const chunk of source.chunks()) {
    chunks.push(chunk);
    if (source.readBytes <= MAX_VALUE_BYTES) continue;
    throw new TesseraError(`Cannot set a value of more than ${formatBytes(MAX_VALUE_BYTES)}`);
  }
  const bytes = Buffer.concat(chunks);
  if (notation.values === TEXT) return bytes;
  const text = decodeText(bytes);
  if (text !== undefined) return notation.parseValue(text.trim());
  throw new TesseraError("Cannot read standard input as a value: it is not valid UTF-8");
}
