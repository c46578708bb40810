import { type CheckpointState, verifyStore } from "../../forensics/for_layers.ts";
import { type Command, FAILURE, SUCCESS } from "../command.ts";
import { printFindings, printWayOut, withJsonFindings } from "../findings.ts";
import { formatBytes, plural } from "../format.ts";

const CHECKPOINT_NOTES: Partial<Record<CheckpointState, string>> = {
  sound: "The checkpoint agrees with the journal.",
  stale: "The checkpoint is not of this journal as it stands, so the store ignores it.",
  incompatible: "The checkpoint is from another release or machine, so the store ignores it.",
};

export const command: Command = {
  name: "verify",
  operands: ["DIR"],
  summary: "Check every checksum, and name each damaged place",
  details: [
    "Reads the manifest, every commit and every record, and compares the checkpoint with a " +
    "replay of the whole journal. It works beside a writer, and exits with 1 if it finds damage.",
    "An unfinished tail, from a live writer or a crash, is reported and is no damage.",
  ],
  flags: {},
  examples: ["verify ./data", "verify ./data --json | jq .damage"],
  run({ operands: [directory], switches }, terminal) {
    const report = verifyStore(directory, terminal.progress);
    const ok = report.damage.length === 0;
    if (switches.has("json")) {
      terminal.json({ ok, ...withJsonFindings(report) });
      return ok ? SUCCESS : FAILURE;
    }
    terminal.say(
      `Checked ${formatBytes(report.journalBytes)} in ${plural(report.fileCount, "file")}: ` +
        `${plural(report.commitCount, "whole commit")}, ${plural(report.recordCount, "record")}, ` +
        `${plural(report.keyCount, "key")}.`,
    );
    const note = CHECKPOINT_NOTES[report.checkpoint];
    if (ok && note !== undefined) terminal.say(note);
    if (ok) terminal.say("OK: no damage found.", "green");
    printFindings(terminal, report);
    if (report.checkpoint === "damaged" && report.damage.length === 1) {
      terminal.print("");
      terminal.say(
        "No data is lost: the checkpoint is only a cache. While no writer has the store open, " +
          `delete ${JSON.stringify(report.damage[0].file)}.`,
      );
    } else if (!ok) {
      printWayOut(terminal, directory);
    }
    return ok ? SUCCESS : FAILURE;
  },
};
