// Tessera beside lmdb, classic-level and node:sqlite, one process at a time.

import { pairRow, side, storesRow } from "./rows.ts";
import { runCommand } from "./command.ts";
import type { Figures, Job, Row } from "./suite.ts";
import { codecTrial } from "./trials/codecs.ts";
import { commitTrial } from "./trials/commits.ts";
import { fileTrial } from "./trials/file_reads.ts";
import { levelTrial } from "./trials/level.ts";
import { loadTrial } from "./trials/load.ts";
import { openTrial } from "./trials/open.ts";

const TRIALS: Record<string, (job: Job) => Promise<Figures>> = {
  cities: loadTrial,
  random: loadTrial,
  large: loadTrial,
  commit: commitTrial,
  open: openTrial,
  structured: codecTrial,
  json: codecTrial,
  level: levelTrial,
  file: fileTrial,
};

function codecRow(metric: string): Row {
  const [id, title] = [`structured-${metric}`, `\`codecs.structured\`: ${metric}`];
  return pairRow(id, title, "µs", side("Tessera", id), side("`codecs.json`", `json-${metric}`));
}

function levelRow(id: string, work: string): Row {
  const sides = [side("Tessera", id), side("classic-level", id, "classic-level")];
  return pairRow(id, `\`TesseraLevel\`: ${work}`, "µs", ...sides);
}

const rows = [
  storesRow("cities-load", "Cities: load in a new process", "µs"),
  storesRow("cities-get", "Cities: get", "µs"),
  storesRow("cities-range", "Cities: range of 100 with values", "µs"),
  storesRow("cities-memory", "Cities: resident memory", "MiB"),
  storesRow("cities-disk", "Cities: size on disk", "MiB"),
  storesRow("random-load", "Random keys: load in a new process", "µs"),
  storesRow("random-get", "Random keys: get", "µs"),
  storesRow("random-range", "Random keys: range of 100 with values", "µs"),
  storesRow("random-memory", "Random keys: resident memory", "MiB"),
  storesRow("random-disk", "Random keys: size on disk", "MiB"),
  storesRow("large-load", "4 KiB values: load in a new process", "µs"),
  storesRow("large-get", "4 KiB values: get", "µs"),
  storesRow("commit-1", "Durable commits, 1 writer", "rate"),
  storesRow("commit-64", "Durable commits, 64 writers", "rate"),
  storesRow("open-small", "Open and first get, 1,000 keys", "ms"),
  storesRow("open-huge", "Open and first get, 4 million keys", "ms"),
  codecRow("set"),
  codecRow("get"),
  levelRow("level-batch", "an entry of a batch of 1,000"),
  levelRow("level-iterate", "an entry of `for await`"),
  levelRow("level-nextv", "an entry of `nextv(1000)`"),
  pairRow(
    "file-get",
    "Get with `ramSize: 0`",
    "µs",
    side("Tessera", "file-get"),
    side("A bare seek and read", "file-bare"),
  ),
];

await runCommand({
  task: "bench:peers",
  rows,
  charted: [
    "cities-load",
    "cities-get",
    "cities-range",
    "random-load",
    "commit-1",
    "commit-64",
    "open-huge",
    "cities-memory",
  ],
  run: (job) => TRIALS[job.trial](job),
});
