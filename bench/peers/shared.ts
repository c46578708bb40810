// Several processes on one store: Tessera beside node:sqlite in WAL mode and lmdb.

import { runCommand } from "./command.ts";
import { pairRow, side, storesRow } from "./rows.ts";
import { idleTrial, watchTrial } from "./shared/follower.ts";
import { readTrial } from "./shared/reads.ts";
import { writeTrial } from "./shared/writes.ts";
import type { Figures, Job, Row } from "./suite.ts";

const TRIALS: Record<string, (job: Job) => Promise<Figures>> = {
  single: writeTrial,
  grouped: writeTrial,
  shared: readTrial,
  unshared: readTrial,
  watch: watchTrial,
  idle: idleTrial,
};

function writeRows(trial: string, title: string): Row[] {
  const stores = ["tessera", "lmdb", "sqlite"] as const;
  return [
    storesRow(`${trial}-rate`, `Four processes, ${title}`, "rate", stores),
    storesRow(`${trial}-shares`, "Each one's share of those, least first", "share", stores),
  ];
}

function readRow(metric: string, title: string): Row {
  const sides = [side("Tessera", `shared-${metric}`), side("Unshared", `unshared-${metric}`)];
  return pairRow(`get-${metric}`, title, "µs", ...sides);
}

await runCommand({
  task: "bench:shared",
  rows: [
    ...writeRows("single", "one write a commit"),
    ...writeRows("grouped", "16 writers in each"),
    readRow("loop", "Shared: a get in a loop"),
    readRow("first", "Shared: the first get of a run"),
    pairRow(
      "watch-delay",
      "Until a follower's watcher hears: median, worst",
      "ms",
      side("Tessera", "watch-delay"),
    ),
    pairRow("idle-cpu", "An idle follower's share of a core", "share", side("Tessera", "idle-cpu")),
  ],
  charted: ["single-rate", "grouped-rate"],
  run: (job) => TRIALS[job.trial](job),
});
