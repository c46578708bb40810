import {
  type CheckpointState,
  type Inspection,
  inspectScratch,
  inspectStore,
} from "../../forensics/for_layers.ts";
import { folderPath } from "../../internal/machine.ts";
import { journalNumbers, MANIFEST_NAME, RESERVE_NAME } from "../../journal/for_layers.ts";
import { type Command, FAILURE, SUCCESS } from "../command.ts";
import { escapeLine } from "../escape.ts";
import {
  printCommand,
  printFindings,
  printWayOut,
  shellWord,
  withJsonFindings,
} from "../findings.ts";
import { bar, formatBytes, formatCount, formatShare, plural, table } from "../format.ts";
import { printScratch, scratchBytes } from "../scratch_report.ts";
import type { Terminal } from "../terminal.ts";

const BAR_CELLS = 14;
/** Dead bytes are worth a word from this share of the folder, and other files from this size. */
const NOTABLE_SHARE = 0.1;
const NOTABLE_BYTES = 16 * 1024;
const LISTED_OTHER_FILES = 5;

const UNUSED_CHECKPOINTS: Record<Exclude<CheckpointState, "sound">, string> = {
  none: "none: opening replays the journal",
  stale: "not used: it is not of this journal",
  incompatible: "not used: from another release or machine",
  damaged: "damaged: opening replays the journal",
};

export const command: Command = {
  name: "inspect",
  operands: ["DIR"],
  summary: "Show where a store's bytes go",
  details: [
    "Counts the keys, splits the folder's size into live and dead bytes, and gives each journal " +
    "file a row with its state and its live share. It works beside a writer.",
    "It reads only what opening the store reads, so it may miss damage that verify finds. If it " +
    "meets damage, it reports on the whole commits and exits with 1.",
    "For the scratch files of elastic stores, it gives each owner, whether that is alive, and " +
    "its files with their sizes.",
  ],
  flags: {},
  examples: ["inspect ./data", "inspect ./data --json | jq .deadBytes"],
  run({ operands: [directory], switches }, terminal) {
    const path = folderPath(directory, "the store's folder");
    const scratch = inspectScratch(path);
    if (scratch.length > 0 && !hasStoreFiles(path)) {
      if (switches.has("json")) {
        terminal.json({ path, diskBytes: scratchBytes(scratch), scratch });
      } else {
        terminal.print(terminal.paint("bold", escapeLine(path)));
        printScratch(terminal, scratch);
      }
      return SUCCESS;
    }
    const report = inspectStore(path, terminal.progress);
    if (switches.has("json")) {
      terminal.json({ ...withJsonFindings(report), ...scratch.length > 0 && { scratch } });
    } else {
      printTotals(terminal, report);
      printFiles(terminal, report);
      if (scratch.length > 0) {
        terminal.print("");
        printScratch(terminal, scratch);
      }
      printFindings(terminal, report);
      printAdvice(terminal, report, directory);
    }
    return report.damage.length > 0 ? FAILURE : SUCCESS;
  },
};

function hasStoreFiles(folder: string): boolean {
  const names = Array.from(Deno.readDirSync(folder), ({ name }) => name);
  return names.includes(MANIFEST_NAME) || journalNumbers(names).length > 0;
}

function printTotals(terminal: Terminal, report: Inspection): void {
  const { checkpoint, diskBytes, expiredKeyCount } = report;
  const isDamaged = report.damage.length > 0;
  const expired = expiredKeyCount > 0 ? ` (and ${formatCount(expiredKeyCount)} expired)` : "";
  terminal.print(
    terminal.paint("bold", escapeLine(report.path)),
    `${plural(report.keyCount, "key")}${expired}, ${formatBytes(diskBytes)} on disk, ` +
      `format version ${report.formatVersion}`,
    "",
  );
  const row = (label: string, bytes: number, note: string) => [
    label,
    formatBytes(bytes),
    formatShare(bytes / diskBytes || 0),
    terminal.paint("dim", note),
  ];
  const replay = isDamaged
    ? ""
    : `; opening replays ${formatBytes(checkpoint.replayBytes)} after it`;
  const checkpointNote = checkpoint.state === "sound"
    ? `the index${replay}`
    : UNUSED_CHECKPOINTS[checkpoint.state];
  const overhead = isDamaged ? "headers and lost commits" : "file and commit headers";
  terminal.print(...table([
    row("Live", report.liveBytes, "current keys and values"),
    row("Dead", report.deadBytes, "overwritten, deleted or expired"),
    row("Overhead", report.overheadBytes, overhead),
    row("Checkpoint", checkpoint.fileBytes, checkpointNote),
    row("Other", report.otherBytes, "the manifest and any other files"),
  ], "lrrl"));
}

function printFiles(terminal: Terminal, { files, otherFiles }: Inspection): void {
  const rows = files.map(({ name, state, fileBytes, liveBytes }) => {
    const share = liveBytes / fileBytes || 0;
    return [
      name,
      state === "damaged" || state === "missing" ? terminal.paint("red", state) : state,
      formatBytes(fileBytes),
      formatBytes(liveBytes),
      terminal.paint(share < 0.5 ? "yellow" : "green", bar(share, BAR_CELLS)),
      formatShare(share),
    ];
  });
  const [head, ...body] = table(
    [["File", "State", "Size", "Live", "Live share"], ...rows],
    "llrrlr",
  );
  terminal.print("", terminal.paint("bold", head), ...body);

  const others = otherFiles.filter((file) => file.fileBytes >= NOTABLE_BYTES)
    .slice(0, LISTED_OTHER_FILES)
    .map(({ name, fileBytes }) => [
      `  ${formatBytes(fileBytes)}`,
      escapeLine(name),
      name === RESERVE_NAME ? "held back, so that deletes work on a full disk" : "",
    ]);
  if (others.length > 0) terminal.print("", "The largest other files:", ...table(others, "rll"));
}

function printAdvice(terminal: Terminal, report: Inspection, directory: string): void {
  if (report.damage.length > 0) return printWayOut(terminal, directory);
  if (report.checkpoint.state === "sound") {
    terminal.print(
      "",
      terminal.paint("dim", "These figures rest on the checkpoint. Only verify reads every byte."),
    );
  }
  if (report.deadBytes < NOTABLE_SHARE * report.diskBytes) return;
  terminal.print("", `To get about ${formatBytes(report.deadBytes)} back:`);
  printCommand(terminal, `compact ${shellWord(directory)} --exhaustive`);
}
