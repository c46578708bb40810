import type { KeyRange } from "../store/mod.ts";
import { type Call, type Flag, wholeNumberOf } from "./command.ts";
import { type Notation, NOTATION_FLAGS } from "./notation/notation.ts";

export const BOUND_NAMES = ["prefix", "gt", "gte", "lt", "lte"] as const;

/** The flags of every command that takes a range of keys. */
export const RANGE_FLAGS: Readonly<Record<string, Flag>> = {
  prefix: { value: "KEY", help: "Keys that start with KEY" },
  gt: { value: "KEY", help: "Keys after KEY" },
  gte: { value: "KEY", help: "Keys from KEY on" },
  lt: { value: "KEY", help: "Keys before KEY" },
  lte: { value: "KEY", help: "Keys up to and including KEY" },
  reverse: { help: "From the last key to the first" },
  limit: { value: "N", help: "At most N keys" },
  ...NOTATION_FLAGS,
  hex: { help: "Keys are hex digits, in the bounds and in the output" },
};

export function parseRange(call: Call, notation: Notation): KeyRange<Uint8Array> {
  const range: KeyRange<Uint8Array> = {
    reverse: call.switches.has("reverse"),
    limit: wholeNumberOf(call, "limit", 0),
  };
  for (const name of BOUND_NAMES) {
    const text = call.values.get(name);
    if (text !== undefined) range[name] = notation.parseKey(text);
  }
  return notation.keys.narrow?.(range) ?? range;
}

/** The first bound on the command line as it was typed, or "" if there is none. */
export function typedBound({ values }: Call): string {
  return BOUND_NAMES.map((name) => values.get(name)).find(Boolean) ?? "";
}
