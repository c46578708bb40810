import { parseArgs } from "node:util";
import { type Call, type Command, type Flag, UsageError } from "./command.ts";
import { quote } from "./escape.ts";

const COMMON_FLAGS: Record<string, Flag> = {
  json: { help: "Write JSON" },
  help: { help: "Show this help" },
};

/** A command's own flags, and then those that every command has. */
export function flagsOf(command: Command): Map<string, Flag> {
  const common = Object.entries(COMMON_FLAGS).filter(([name]) => !(name in command.flags));
  return new Map([...Object.entries(command.flags), ...common]);
}

/** Checks what follows a command's name. `--help` and `--version` win over any mistake. */
export function parseCall(command: Command, args: readonly string[]): Call | "help" | "version" {
  const flags = flagsOf(command);
  const options = Object.fromEntries(
    Array.from(
      flags,
      ([name, { value }]) => [name, { type: value ? "string" : "boolean" } as const],
    ),
  );
  const { tokens } = parseArgs({ args: [...args], options, strict: false, tokens: true });
  const given = tokens.filter((token) => token.kind === "option");
  if (given.some(({ index }) => ["--help", "-h"].includes(args[index]))) return "help";
  if (given.some(({ rawName }) => rawName === "--version")) return "version";

  const values = new Map<string, string>();
  const lists = new Map<string, string[]>();
  const switches = new Set<string>();
  for (const { name, rawName, value, inlineValue, index } of given) {
    const flag = flags.get(name);
    if (flag === undefined) {
      const isLong = rawName.startsWith("--");
      const hint = suggestion(isLong ? name : args[index].slice(1), [...flags.keys()], "--") ||
        (isLong ? "" : ` Put "--" before an argument that starts with a dash.`);
      throw new UsageError(`Unknown option ${quote(isLong ? rawName : args[index])}.${hint}`);
    }
    if (flag.value === undefined) {
      if (value !== undefined) throw new UsageError(`Option ${rawName} takes no value`);
      switches.add(name);
    } else if (value === undefined || (!inlineValue && value.startsWith("--"))) {
      throw new UsageError(`Option ${rawName} needs a value: ${rawName}=${flag.value}`);
    } else if (flag.isRepeatable) {
      lists.set(name, [...lists.get(name) ?? [], value]);
    } else if (values.has(name)) {
      throw new UsageError(`Option ${rawName} is given twice`);
    } else {
      values.set(name, value);
    }
  }
  const operands = tokens.filter((token) => token.kind === "positional").map(({ value }) => value);
  checkOperands(command, operands);
  for (const [name, flag] of flags) {
    if (flag.isRequired && !values.get(name)) {
      throw new UsageError(`Missing --${name} ${flag.value}`);
    }
  }
  return { operands, values, lists, switches };
}

function checkOperands(command: Command, operands: readonly string[]): void {
  const extra = operands[command.operands.length];
  if (extra !== undefined) throw new UsageError(`Unexpected argument ${quote(extra)}`);
  command.operands.forEach((name, at) => {
    if (at >= operands.length && !name.startsWith("[")) throw new UsageError(`Missing ${name}`);
    if (operands[at] === "" && !/KEY|VALUE/.test(name)) throw new UsageError(`${name} is empty`);
  });
}

/** A sentence that offers the name closest to `typed`, after a space. Empty if none is close. */
export function suggestion(typed: string, names: readonly string[], lead: string = ""): string {
  const word = typed.toLowerCase();
  const [best] = names
    .map((name) => {
      const isStart = word.length >= 3 && name.startsWith(word);
      return { name, distance: isStart ? 1 : editDistance(word, name.toLowerCase()) };
    })
    .filter(({ name, distance }) => distance <= (name.length <= 4 ? 1 : 2))
    .sort((a, b) => a.distance - b.distance);
  return best === undefined ? "" : ` Did you mean ${quote(lead + best.name)}?`;
}

/** How many letters must be added, dropped, changed or swapped with their neighbour. */
function editDistance(from: string, to: string): number {
  if (Math.abs(from.length - to.length) > 2) return Infinity;
  let before: number[] = [];
  let last = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let i = 0; i < from.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const isSwap = i > 0 && j > 0 && from[i] === to[j - 1] && from[i - 1] === to[j];
      const changed = last[j] + (from[i] === to[j] ? 0 : 1);
      row.push(
        Math.min(row[j] + 1, last[j + 1] + 1, changed, isSwap ? before[j - 1] + 1 : changed),
      );
    }
    [before, last] = [last, row];
  }
  return last[to.length];
}
