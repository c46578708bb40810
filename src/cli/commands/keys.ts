import { type Command, SUCCESS } from "../command.ts";
import { Notation } from "../notation/notation.ts";
import { explainMiss } from "../notation/slips.ts";
import { parseRange, RANGE_FLAGS, typedBound } from "../range.ts";
import { openToRead } from "../stores.ts";

export const command: Command = {
  name: "keys",
  operands: ["DIR"],
  summary: "List keys in order",
  details: [
    "Writes one key a line, in byte order. All the bounds that are given must hold. It works " +
    "beside a writer.",
    "A key that would mislead if it stood bare is shown as a JSON string, and a binary key as " +
    "hex: and its digits.",
  ],
  flags: { ...RANGE_FLAGS, json: { help: "Write a line of JSON for each key" } },
  examples: [
    "keys ./data --prefix AT/ --limit 10",
    "keys ./data --gte 2026-01 --lt 2026-02 --reverse",
    `keys ./data --keys tuple --prefix '["users"]'`,
  ],
  async run(call, terminal) {
    const notation = await Notation.of(call);
    const range = parseRange(call, notation);
    const isJson = call.switches.has("json");
    await using store = await openToRead(call.operands[0]);
    const view = notation.viewOf(store);
    let isEmpty = true;
    for (const key of view.keys(range)) {
      isEmpty = false;
      if (isJson) terminal.jsonText(`{${notation.listKeyFields(key)}}`);
      else terminal.print(notation.listKey(key));
      terminal.flushIfFull();
    }
    if (isEmpty) await explainMiss(typedBound(call), { call, notation, view }, terminal);
    await (isJson ? notation.advise(terminal) : notation.adviseOnList(store, terminal));
    return SUCCESS;
  },
};
