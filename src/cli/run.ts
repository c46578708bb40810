import { basename, dirname } from "node:path";
import { parseCall, suggestion } from "./arguments.ts";
import { BAD_USAGE, type Command, FAILURE, SUCCESS, UsageError } from "./command.ts";
import { quote } from "./escape.ts";
import { printHelp, printOverview, synopsis } from "./help.ts";
import { ClosedPipe, Terminal } from "./terminal.ts";
import { VERSION } from "./version.ts";

type Loaders = Readonly<Record<string, () => Promise<{ command: Command }>>>;

/** In the order of the help. A command's code is loaded only when it is wanted. */
const GROUPS: Readonly<Record<string, Loaders>> = {
  "Your data": {
    get: () => import("./commands/get.ts"),
    set: () => import("./commands/set.ts"),
    delete: () => import("./commands/delete.ts"),
    entries: () => import("./commands/entries.ts"),
    keys: () => import("./commands/keys.ts"),
    watch: () => import("./commands/watch.ts"),
    import: () => import("./commands/import.ts"),
    export: () => import("./commands/export.ts"),
  },
  "Upkeep": {
    inspect: () => import("./commands/inspect.ts"),
    backup: () => import("./commands/backup.ts"),
    compact: () => import("./commands/compact.ts"),
  },
  "When something is wrong": {
    verify: () => import("./commands/verify.ts"),
    repair: () => import("./commands/repair.ts"),
    dump: () => import("./commands/dump.ts"),
    ticket: () => import("./commands/ticket.ts"),
  },
};
const LOADERS: Loaders = Object.assign({}, ...Object.values(GROUPS));
const NAMES = Object.keys(LOADERS);
/** What other tools call these commands. They are only suggested, never run. */
const OTHER_WORDS: Readonly<Record<string, string>> = {
  put: "set",
  rm: "delete",
  remove: "delete",
  clear: "delete",
  ls: "keys",
  list: "entries",
  scan: "entries",
  load: "import",
  info: "inspect",
  stats: "inspect",
  check: "verify",
};

/** Runs a command line, and returns its exit code. Every error ends as a message. */
export async function run(args: readonly string[]): Promise<number> {
  const terminal = new Terminal();
  let exitCode = SUCCESS;
  try {
    try {
      exitCode = await dispatch(args, terminal);
    } finally {
      terminal.endProgress();
      terminal.flush();
    }
    return exitCode;
  } catch (error) {
    if (error instanceof ClosedPipe) return exitCode;
    if (!(error instanceof UsageError)) {
      terminal.error(describeFailure(error));
      return FAILURE;
    }
    const name = args.find((arg) => !arg.startsWith("-")) ?? "";
    const command = NAMES.includes(name) && await loadCommand(name);
    const usage = command
      ? [`Usage: tessera ${synopsis(command)} [OPTIONS]`, `See "tessera ${command.name} --help".`]
      : [`See "tessera --help" for the commands.`];
    terminal.error(error.message, ...usage);
    return BAD_USAGE;
  }
}

async function dispatch(args: readonly string[], terminal: Terminal): Promise<number> {
  const [first, ...rest] = args;
  if (first === undefined) {
    throw new UsageError(`Missing a command: ${NAMES.join(", ")}`);
  }
  if (first === "--json" && rest.length > 0 && rest[0] !== first) {
    return dispatch([rest[0], first, ...rest.slice(1)], terminal);
  }
  if (["--version", "-V"].includes(first)) return printVersion(terminal);
  if (["--help", "-h", "help"].includes(first)) {
    const topic = rest.find((arg) => !arg.startsWith("-"));
    if (topic === undefined) printOverview(terminal, await loadGroups());
    else printHelp(terminal, await loadCommand(topic));
    return SUCCESS;
  }
  const command = await loadCommand(first);
  const call = parseCall(command, rest);
  if (call === "version") return printVersion(terminal);
  if (call !== "help") return command.run(call, terminal);
  printHelp(terminal, command);
  return SUCCESS;
}

function printVersion(terminal: Terminal): number {
  terminal.print(`tessera ${VERSION}`);
  return SUCCESS;
}

async function loadGroups(): Promise<Map<string, Command[]>> {
  const groups = new Map<string, Command[]>();
  for (const [title, loaders] of Object.entries(GROUPS)) {
    groups.set(title, await Promise.all(Object.keys(loaders).map(loadCommand)));
  }
  return groups;
}

async function loadCommand(typed: string): Promise<Command> {
  if (NAMES.includes(typed)) return (await LOADERS[typed]()).command;
  const hint = Object.hasOwn(OTHER_WORDS, typed)
    ? ` Did you mean "${OTHER_WORDS[typed]}"?`
    : suggestion(typed, [...NAMES, "--help", "--version"]);
  throw new UsageError(`Unknown command ${quote(typed)}.${hint}`);
}

function describeFailure(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  const denied = error instanceof Deno.errors.NotCapable &&
    /^Requires (read|write) access to "(.*)"/s.exec(message);
  if (!denied) return message;
  const [, access, path] = denied;
  // Permission for one file of a store would only lead to the next refusal.
  const isStoreFile = /^tessera(\.[a-z]+|-\d+\.journal)/.test(basename(path));
  const needed = isStoreFile ? dirname(path) : path;
  return `Deno has no permission to ${access} ${JSON.stringify(needed)}. Add ` +
    `--allow-${access}=${needed} (or -${access[0].toUpperCase()}) to "deno run" or "deno install"`;
}
