import { flagsOf } from "./arguments.ts";
import type { Command } from "./command.ts";
import { MAX_COLUMNS, table, wrap } from "./format.ts";
import type { Terminal } from "./terminal.ts";

/** The command with all that it cannot do without. */
export function synopsis({ name, operands, flags }: Command): string {
  const required = Object.entries(flags).filter(([, flag]) => flag.isRequired);
  return [name, ...operands, ...required.map(([flag, { value }]) => `--${flag} ${value}`)].join(
    " ",
  );
}

export function printOverview(
  terminal: Terminal,
  groups: ReadonlyMap<string, readonly Command[]>,
): void {
  terminal.print("Reads, writes, loads and checks a Tessera store.");
  printSection(terminal, "Usage", ["tessera COMMAND [OPTIONS]"]);
  const commands = [...groups.values()].flat();
  // One table for all groups, so that their summaries line up.
  const lines = table(commands.map((command) => [synopsis(command), command.summary]), "ll");
  for (const [title, { length }] of groups) printSection(terminal, title, lines.splice(0, length));
  const options = [
    ["--keys FORM", "Show and type keys as text, tuple or kv"],
    ["--values FORM", "Show and type values as text, json, structured or kv"],
    ["--view PREFIX", "Work on the view with this text prefix"],
    ["--json", "Write a report as JSON"],
    ["--help", "Show this help, or a command's"],
    ["--version", "Show the version"],
  ];
  printSection(terminal, "Options", table(options, "ll"));
  printSection(terminal, "Examples", [
    "tessera import ./data users.csv --key id",
    "tessera entries ./data --limit 10",
    `tessera get ./data '["users",1]' --keys tuple --values structured`,
    "tessera import --help",
  ]);
  terminal.print(
    "",
    "The exit code is 0 for success, 1 for failure or damage, and 2 for bad usage.",
  );
}

export function printHelp(terminal: Terminal, command: Command): void {
  terminal.print(`${command.summary}.`);
  printSection(terminal, "Usage", [`tessera ${synopsis(command)} [OPTIONS]`]);
  for (const paragraph of command.details) terminal.print("", ...wrap(paragraph, MAX_COLUMNS));
  const rows = Array.from(
    flagsOf(command),
    ([name, { value, help }]) => [value ? `--${name} ${value}` : `--${name}`, help],
  );
  printSection(terminal, "Options", table(rows, "ll"));
  printSection(terminal, "Examples", command.examples.map((example) => `tessera ${example}`));
}

function printSection(terminal: Terminal, title: string, lines: readonly string[]): void {
  terminal.print("", terminal.paint("bold", `${title}:`), ...lines.map((line) => `  ${line}`));
}
