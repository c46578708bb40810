import type { Command } from "../command.ts";
import { listEntries } from "../listing.ts";
import { RANGE_FLAGS } from "../range.ts";

export const command: Command = {
  name: "export",
  operands: ["DIR"],
  summary: "Write entries as JSON Lines",
  details: [
    "Writes one moment of the store, or of a range, to standard output in key order. Import " +
    "reads it back, given the same --keys and --values. It works beside a writer.",
    `Each line has "key" and "value", or "keyHex" and "valueBase64" for what JSON cannot hold, ` +
    `and "expiresAt" in milliseconds since 1970 if the key has a deadline.`,
  ],
  flags: { ...RANGE_FLAGS, json: { help: "Changes nothing: an export is JSON Lines" } },
  examples: [
    "export ./data > data.jsonl",
    "export ./data --prefix AT/ --values json | jq .value",
    "export ./data | tessera import ./copy -",
  ],
  run: (call, terminal) => listEntries(call, terminal, true),
};
