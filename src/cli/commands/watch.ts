import type { WatchEvent } from "../../store/mod.ts";
import { type Command, SUCCESS } from "../command.ts";
import { Notation } from "../notation/notation.ts";
import { parseRange, RANGE_FLAGS } from "../range.ts";
import { openToFollow } from "../stores.ts";

/** Room for a large commit, or for a pager that has stopped reading for a while. */
const QUEUE_SIZE = "256MiB";

const { reverse: _, ...FLAGS } = RANGE_FLAGS;

export const command: Command = {
  name: "watch",
  operands: ["DIR"],
  summary: "Show changes as they are committed",
  details: [
    "Writes a line for each change from now on, by any process, until it is interrupted: set, " +
    "the key and the value, or delete and the key, with tabs between. An expiry is a delete. It " +
    "only reads, and holds no writer back.",
  ],
  flags: {
    ...FLAGS,
    limit: { value: "N", help: "End after N changes" },
    json: { help: "Write a line of JSON for each change" },
  },
  examples: ["watch ./data --prefix orders/", "watch ./data --values json --json | jq .value"],
  async run(call, terminal) {
    const notation = await Notation.of(call);
    const range = parseRange(call, notation);
    const isJson = call.switches.has("json");
    await using store = await openToFollow(call.operands[0]);
    using changes = notation.viewOf(store).watch(range, { queueSize: QUEUE_SIZE });
    if (terminal.isInteractive) terminal.note("Watching for changes. Ctrl+C ends it.");
    for await (const change of changes) {
      if (isJson) terminal.jsonText(toJson(change, notation));
      else terminal.print(toRow(change, notation));
      terminal.flush();
      await notation.advise(terminal);
    }
    return SUCCESS;
  },
};

type Change = WatchEvent<Uint8Array, Uint8Array>;

function toRow({ type, key, value }: Change, notation: Notation): string {
  const row = `${type}\t${notation.listKey(key)}`;
  return value === undefined ? row : `${row}\t${notation.showValue(value)}`;
}

function toJson({ type, key, value }: Change, notation: Notation): string {
  const valueFields = value === undefined ? "" : `,${notation.valueFields(value)}`;
  return `{"type":"${type}",${notation.listKeyFields(key)}${valueFields}}`;
}
