import type { ScratchOwner } from "../forensics/for_layers.ts";
import { formatBytes, plural, table } from "./format.ts";
import type { Terminal } from "./terminal.ts";

/** Explains the files that elastic stores and scratch managers have in a folder. */
export function printScratch(terminal: Terminal, owners: readonly ScratchOwner[]): void {
  const total = `${plural(owners.length, "owner")}, ${formatBytes(scratchBytes(owners))} on disk`;
  terminal.print(`Scratch journals: ${total}`);
  for (const { owner, alive, userId, diskBytes, files } of owners) {
    const user = userId === null ? "" : ` (user ${userId})`;
    const size = `${formatBytes(diskBytes)} in ${plural(files.length, "file")}`;
    const rows = files.map(({ name, fileBytes }) => [`  ${name}`, formatBytes(fileBytes)]);
    terminal.print("", `Owner ${owner}${user}: ${describeState(terminal, alive)}, ${size}`);
    terminal.print(...table(rows, "lr"));
  }
  const dead = owners.filter(({ alive }) => alive === false);
  if (dead.length === 0) return;
  terminal.print("");
  terminal.say(
    `The ${formatBytes(scratchBytes(dead))} left behind cannot be read again. Delete those ` +
      "files, or leave them to the next elastic store that uses this folder.",
  );
}

export function scratchBytes(owners: readonly ScratchOwner[]): number {
  return owners.reduce((sum, { diskBytes }) => sum + diskBytes, 0);
}

function describeState(terminal: Terminal, alive: boolean | null): string {
  if (alive === null) return "unknown (no access to its lock)";
  return alive ? terminal.paint("green", "alive") : terminal.paint("yellow", "dead, left behind");
}
