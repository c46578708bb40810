import { type Repair, repairStore } from "../../forensics/for_layers.ts";
import { folderPath } from "../../internal/machine.ts";
import { type Command, SUCCESS } from "../command.ts";
import { printFindings, withJsonFindings } from "../findings.ts";
import { plural } from "../format.ts";

export const command: Command = {
  name: "repair",
  operands: ["DIR"],
  summary: "Salvage every whole commit into a new store",
  details: [
    "Replays the commits of DIR that are whole, and writes the result as a store in NEW, which " +
    "must not hold one already. DIR is only read. It reports what was lost, and exits with 0 " +
    "once the new store is written.",
    "Where a commit is lost, older values may show through, and deleted keys may be back.",
  ],
  flags: { into: { value: "NEW", help: "The folder for the new store", isRequired: true } },
  examples: ["repair ./data --into ./rescued"],
  async run({ operands: [directory], values, switches }, terminal) {
    const into = values.get("into")!;
    const report = await repairStore(directory, { into, onProgress: terminal.progress });
    if (switches.has("json")) {
      terminal.json({
        target: folderPath(into, "the new store's folder"),
        ...withJsonFindings(report),
      });
      return SUCCESS;
    }
    terminal.say(
      `Salvaged ${plural(report.keyCount, "key")} from ${
        plural(report.commitCount, "whole commit")
      } ` +
        `into ${JSON.stringify(into)}. The original is unchanged.`,
    );
    printFindings(terminal, report);
    terminal.print("");
    terminal.say(verdict(report), report.olderValuesMayShow ? "yellow" : "green");
    return SUCCESS;
  },
};

function verdict({ olderValuesMayShow, hadManifest }: Repair): string {
  if (!olderValuesMayShow) return "No commit was lost.";
  const cause = hadManifest
    ? "The writes of the lost commits are gone"
    : "Without the manifest, a missing or leftover file would go unnoticed";
  return `${cause}, so keys may be missing, older values may show through, and deleted keys may ` +
    "be back. Check the new store before you rely on it.";
}
