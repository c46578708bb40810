import { type Call, SUCCESS } from "./command.ts";
import { Notation } from "./notation/notation.ts";
import { explainMiss } from "./notation/slips.ts";
import { parseRange, typedBound } from "./range.ts";
import { openToRead } from "./stores.ts";
import type { Terminal } from "./terminal.ts";

/** Writes the entries of a range at one moment: as the lines of an export, or for people. */
export async function listEntries(
  call: Call,
  terminal: Terminal,
  isJson: boolean,
): Promise<number> {
  const notation = await Notation.of(call);
  const range = parseRange(call, notation);
  await using store = await openToRead(call.operands[0]);
  const view = notation.viewOf(store);
  // A snapshot's clock stands still, so no key expires between its value and its deadline.
  using moment = view.snapshot();
  const total = moment.count(range);
  let count = 0;
  for (const [key, value] of moment.entries(range)) {
    if (isJson) {
      const entry = { value, expiresAt: moment.expiresAt(key) };
      terminal.jsonText(notation.exportLine(entry, notation.listKeyFields(key)));
    } else {
      terminal.print(`${notation.listKey(key)}\t${notation.showValue(value)}`);
    }
    terminal.flushIfFull();
    terminal.progress("Writing", ++count / total);
  }
  if (count === 0) await explainMiss(typedBound(call), { call, notation, view }, terminal);
  await (isJson ? notation.advise(terminal) : notation.adviseOnList(store, terminal));
  return SUCCESS;
}
