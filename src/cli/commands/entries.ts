import type { Command } from "../command.ts";
import { listEntries } from "../listing.ts";
import { RANGE_FLAGS } from "../range.ts";

export const command: Command = {
  name: "entries",
  operands: ["DIR"],
  summary: "List keys with their values",
  details: [
    "Writes one entry a line, in key order: the key, a tab and the value. All the bounds that " +
    "are given must hold. It works beside a writer.",
  ],
  flags: { ...RANGE_FLAGS, json: { help: "Write each entry as its line of an export" } },
  examples: [
    "entries ./data --prefix AT/ --limit 10",
    `entries ./data --prefix '["users"]' --keys tuple --values structured`,
  ],
  run: (call, terminal) => listEntries(call, terminal, call.switches.has("json")),
};
