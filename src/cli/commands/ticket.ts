import {
  isInline,
  MAX_INLINE_BYTES,
  RAM_FLAG,
  sizeOf,
  slotOf,
  splitTicket,
  unpackInline,
} from "../../journal/for_layers.ts";
import { describeTicket } from "../../journal/mod.ts";
import { type Command, SUCCESS, UsageError } from "../command.ts";
import { quote } from "../escape.ts";

export const command: Command = {
  name: "ticket",
  operands: ["TICKET"],
  summary: "Decode a journal's 64-bit ticket",
  details: [
    "TICKET is decimal, or hex after 0x. It holds a value of up to 7 bytes itself, or else the " +
    "slot of a file (0 to 511, not the number in its name), an offset and a record's size.",
  ],
  flags: {},
  examples: ["ticket 0x0030006a00001000", "ticket 4828128284578414592 --json"],
  run({ operands: [text], switches }, terminal) {
    const halves = { high: 0, low: 0 };
    const digits = /^(\d+|0x[\da-f]+)n?$/i.exec(text)?.[1];
    if (digits === undefined) {
      throw new UsageError(
        `Cannot use ${quote(text)} as a ticket: it must be decimal, or hex after 0x`,
      );
    }
    const value = BigInt(digits);
    try {
      splitTicket(value, halves);
    } catch (error) {
      throw new UsageError((error as Error).message);
    }
    const description = describeTicket(value);
    const fields = fieldsOf(halves.high, halves.low);
    if (!switches.has("json")) terminal.print(description);
    else terminal.json({ ticket: String(value), ...fields, description });
    return SUCCESS;
  },
};

function fieldsOf(high: number, low: number): object {
  if (isInline(high)) {
    const bytes = new Uint8Array(MAX_INLINE_BYTES);
    return { kind: "inline", valueHex: bytes.subarray(0, unpackInline(high, low, bytes)).toHex() };
  }
  const kind = high & RAM_FLAG ? "ram" : "flash";
  return { kind, slot: slotOf(high), offset: low >>> 0, sizeBytes: sizeOf(high) };
}
