import { type Call, type Command, SUCCESS, UsageError } from "../command.ts";
import { plural } from "../format.ts";
import { Notation } from "../notation/notation.ts";
import { explainMiss } from "../notation/slips.ts";
import { BOUND_NAMES, parseRange, RANGE_FLAGS, typedBound } from "../range.ts";
import { openToWrite } from "../stores.ts";

export const command: Command = {
  name: "delete",
  operands: ["DIR", "[KEY]"],
  summary: "Remove one key, or a range",
  details: [
    "Removes KEY, or else the keys within all the bounds that are given, in one commit. It says " +
    "how many there were: none is no error. It works beside shared writers.",
  ],
  flags: {
    ...RANGE_FLAGS,
    hex: { help: "Keys are hex digits" },
    all: { help: "Every key" },
  },
  examples: [
    "delete ./data AT/Wien",
    "delete ./data --prefix session/",
    `delete ./data --keys tuple --prefix '["users"]'`,
  ],
  async run(call, terminal) {
    const notation = await Notation.of(call);
    const [directory, keyText] = call.operands;
    const range = parseRange(call, notation);
    checkChoice(call, notation);
    const key = keyText === undefined ? undefined : notation.parseKey(keyText);
    await using store = await openToWrite(directory, { create: false });
    const view = notation.viewOf(store);
    const deletedCount = await view.transaction(() => {
      const count = key === undefined ? view.count(range) : Number(view.has(key));
      if (key === undefined) view.clear(range);
      else view.delete(key);
      return count;
    });
    if (call.switches.has("json")) terminal.json({ deletedCount });
    else terminal.say(`Deleted ${plural(deletedCount, "key")}.`);
    if (deletedCount === 0) {
      const typed = keyText ?? typedBound(call);
      await explainMiss(typed, { call, notation, view }, terminal);
    }
    return SUCCESS;
  },
};

/** A slip, such as an unset shell variable, must not empty the store. */
function checkChoice({ operands, values, switches }: Call, notation: Notation): void {
  const bounds = BOUND_NAMES.filter((name) => values.has(name));
  if (operands.length > 1) {
    if (bounds.length === 0 && !values.has("limit") && !switches.has("all")) return;
    throw new UsageError("Cannot delete both KEY and a range: give one of them");
  }
  if (switches.has("all") || (values.has("limit") && bounds.length === 0)) return;
  if (bounds.length === 0) throw new UsageError("Missing KEY, a range such as --prefix, or --all");
  const isOpen = (name: string) =>
    !name.startsWith("lt") && notation.parseKey(values.get(name)!).length === 0;
  if (bounds.every(isOpen)) {
    throw new UsageError(`An empty --${bounds[0]} takes in every key. If you mean that, add --all`);
  }
}
