import { TesseraError } from "../../internal/mod.ts";
import { type Command, FAILURE, SUCCESS } from "../command.ts";
import { decodeText, escapeProse } from "../escape.ts";
import { TEXT } from "../notation/forms.ts";
import { flagFor, Notation, NOTATION_FLAGS } from "../notation/notation.ts";
import { explainMiss } from "../notation/slips.ts";
import { openToRead } from "../stores.ts";

export const command: Command = {
  name: "get",
  operands: ["DIR", "KEY"],
  summary: "Show one key's value",
  details: [
    "Without --values, a pipe or a file gets the value's bytes and nothing else, and a terminal " +
    "gets text with its control characters escaped, or hex: and digits for a binary value. It " +
    "works beside a writer, and exits with 1 if the key is not there.",
  ],
  flags: {
    ...NOTATION_FLAGS,
    hex: { help: "KEY is hex digits" },
    json: { help: "Write the key's line of an export, with its deadline" },
  },
  examples: [
    "get ./data AT/Wien",
    `get ./data '["users",1]' --keys tuple --values structured`,
    "get ./data 00ff --hex > value.bin",
    "get ./data -- -1",
  ],
  async run(call, terminal) {
    const notation = await Notation.of(call);
    const key = notation.parseKey(call.operands[1]);
    await using store = await openToRead(call.operands[0]);
    const view = notation.viewOf(store);
    const expiresAt = view.expiresAt(key);
    const value = view.get(key);
    if (value === undefined) {
      terminal.error(`Cannot get ${notation.showKey(key)}: the store has no such key`);
      await explainMiss(call.operands[1], { call, notation, view }, terminal);
      return FAILURE;
    }
    if (call.switches.has("json")) {
      terminal.jsonText(notation.exportLine({ value, expiresAt }, notation.keyFields(key)));
    } else if (notation.values !== TEXT) {
      terminal.print(notation.values.show(value) ?? await refuse(notation, key, value));
    } else if (terminal.isInteractive) {
      const text = decodeText(value)?.replace(/\n$/, "");
      terminal.print(text === undefined ? notation.showValue(value) : escapeProse(text));
    } else {
      terminal.raw(value);
    }
    await notation.advise(terminal);
    return SUCCESS;
  },
};

async function refuse(notation: Notation, key: Uint8Array, value: Uint8Array): Promise<never> {
  const flag = await flagFor("value", value);
  throw new TesseraError(
    `Cannot read the value of ${notation.showKey(key)} under --values ${notation.values.name}: ` +
      `another codec wrote it. ${flag === "" ? "Leave the flag out for its bytes" : `Try ${flag}`}`,
  );
}
