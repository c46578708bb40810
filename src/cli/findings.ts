// Damage and unfinished tails, which several commands report alike.

import { basename } from "node:path";
import type { CommitRange, Damage } from "../forensics/for_layers.ts";
import type { TornTail } from "../journal/for_layers.ts";
import { escapeLine } from "./escape.ts";
import { plural } from "./format.ts";
import type { Terminal } from "./terminal.ts";

interface Findings {
  readonly damage: readonly Damage[];
  readonly tails: readonly TornTail[];
}

/** Where the damage is, and then what it is. */
export function describeDamage(damage: Damage): [place: string, problem: string] {
  const { file, offset, lengthBytes, problem, lostCommits } = damage;
  const extent = lengthBytes === undefined ? "" : `, ${plural(lengthBytes, "byte")}`;
  const loss = lostCommits === undefined ? "" : `; lost: ${describeCommits(lostCommits)}`;
  return [`${basename(file)} at offset ${offset}${extent}`, problem + loss];
}

function describeCommits({ first, last }: CommitRange): string {
  if (first === last) return `commit ${first}`;
  return last === Infinity ? `commits from ${first} on` : `commits ${first} to ${last}`;
}

export function printFindings(terminal: Terminal, { damage, tails }: Findings): void {
  if (damage.length > 0) {
    terminal.print("");
    terminal.say(`Damaged in ${plural(damage.length, "place")}:`, "red");
  }
  for (const [place, problem] of damage.map(describeDamage)) {
    terminal.say(`  ${place}`);
    terminal.say(`    ${problem}`);
  }
  if (tails.length > 0) {
    terminal.print("");
    terminal.say(
      "After the last whole commit, from a live writer or a crash (no damage):",
      "yellow",
    );
  }
  for (const { file, offset, lengthBytes } of tails) {
    terminal.say(`  ${basename(file)} at offset ${offset}, ${plural(lengthBytes, "byte")}`);
  }
}

/** A report with its findings in the form that `--json` gives them. */
export function withJsonFindings(report: Findings): object {
  return {
    ...report,
    damage: report.damage.map(({ file, offset, lengthBytes, problem, lostCommits }) => ({
      file: basename(file),
      offset,
      lengthBytes: lengthBytes ?? null,
      problem,
      lostCommits: lostCommits ?? null,
    })),
    tails: report.tails.map(({ file, offset, lengthBytes }) => (
      { file: basename(file), offset, lengthBytes }
    )),
  };
}

/** Ends a report on a damaged store with the way out. */
export function printWayOut(terminal: Terminal, directory: string): void {
  terminal.print("");
  terminal.say("Restore a backup, or salvage every whole commit into a new store:");
  printCommand(terminal, `repair ${shellWord(directory)} --into NEW`);
}

/** Prints a command to copy. It is never wrapped. */
export function printCommand(terminal: Terminal, line: string): void {
  terminal.print(`  tessera ${escapeLine(line)}`);
}

/** A path as one word for a shell. */
export function shellWord(path: string): string {
  const isPlain = /^[\p{L}\p{N}_.\/:@+-]+$/u.test(path);
  if (isPlain) return path;
  return Deno.build.os === "windows" ? `"${path}"` : `'${path.replaceAll("'", `'\\''`)}'`;
}
