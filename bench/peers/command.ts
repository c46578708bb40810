// The command line of a suite. Tables go to standard output, and progress to standard error.

import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { numberFlag, pick, readCommandLine } from "../support/flags.ts";
import { inTempFolder } from "../support/measure.ts";
import { figure, machine } from "../support/report.ts";
import { drawChart } from "./report/chart.ts";
import { describeRun, readResults, type Results, standings } from "./report/results.ts";
import { tables } from "./report/tables.ts";
import { DEFAULT_STORES, PEERS_CONFIG, STORE_NAMES } from "./stores.ts";
import type { Job, Row, Suite } from "./suite.ts";

type Options = ReturnType<typeof readOptions>;
type Turn = Pick<Job, "trial" | "store" | "metrics">;

export async function runCommand(suite: Suite): Promise<void> {
  const options = readCommandLine(usage(suite), () => readOptions(suite));
  const results = options.saved ??
    await inTempFolder((inputs) => measure(suite, options, options.inputs ?? inputs));
  const rows = standings(options.rows, results);
  console.log([describeRun(results), ...tables(rows)].join("\n\n"));
  if (options.chart === undefined) return;
  const charted = suite.charted.flatMap((id) => rows.filter((row) => row.id === id));
  await Deno.writeTextFile(options.chart, drawChart(charted, describeRun(results)));
}

function usage({ task, rows }: Suite): string {
  return `Usage: deno task ${task} [OPTIONS]

  --rows A,B     the rows below, or all that start with a word, such as "${groupOf(rows[0])}"
  --stores A,B   ${STORE_NAMES.join(", ")} (default: all but deno-kv)
  --rounds N     how many runs each figure is the median of (default: 3)
  --scale X      multiplies each count of keys (default: 1)
  --bytes        gives the stores bytes in place of strings
  --inputs DIR   keeps prepared data and stores there, for later runs to reuse
  --save FILE    writes every round's figures as JSON
  --from FILE    measures nothing, and reports on a saved file; repeat it to pool several
  --chart FILE   also draws the chart, as SVG

${rows.map(({ id, title }) => `  ${id.padEnd(16)} ${title}`).join("\n")}`;
}

function readOptions(suite: Suite) {
  const { values } = parseArgs({
    args: Deno.args,
    options: {
      rows: { type: "string" },
      stores: { type: "string" },
      rounds: { type: "string", default: "3" },
      scale: { type: "string", default: "1" },
      bytes: { type: "boolean" },
      inputs: { type: "string" },
      save: { type: "string" },
      from: { type: "string", multiple: true },
      chart: { type: "string" },
    },
  });
  const names = new Set(suite.rows.flatMap((row) => [groupOf(row), row.id]));
  const asked = pick("row", [...names], values.rows?.split(","));
  const usualStores = values.from ? STORE_NAMES : DEFAULT_STORES;
  const stores = pick("store", STORE_NAMES, values.stores?.split(",") ?? usualStores);
  return {
    rows: suite.rows
      .filter((row) => asked.includes(row.id) || asked.includes(groupOf(row)))
      .map((row) => ({ ...row, sides: row.sides.filter(({ store }) => stores.includes(store)) })),
    rounds: Math.floor(numberFlag("rounds", values.rounds, 1)),
    scale: numberFlag("scale", values.scale, 0.001),
    mode: values.bytes ? "bytes" as const : "string" as const,
    inputs: values.inputs && resolve(values.inputs),
    save: values.save,
    saved: values.from && readResults(values.from),
    chart: values.chart,
  };
}

function groupOf({ id }: Row): string {
  return id.split("-")[0];
}

async function measure(suite: Suite, options: Options, inputs: string): Promise<Results> {
  const { rows, rounds, scale, mode, save } = options;
  await installPeers();
  await Deno.mkdir(inputs, { recursive: true });
  const results: Results = { machine: machine(), scale, mode, outcomes: [] };
  for (let round = 0; round < rounds; round++) {
    for (const turn of turns(rows, round)) {
      const { trial, store } = turn;
      const start = performance.now();
      const figures = await inTempFolder((folder) =>
        suite.run({ ...turn, mode, scale, folder, inputs })
      );
      results.outcomes.push({ trial, store, figures });
      // After every job, so that a run that is cut short leaves what it measured.
      if (save !== undefined) await Deno.writeTextFile(save, JSON.stringify(results, null, 2));
      const seconds = figure((performance.now() - start) / 1000);
      console.error(`Round ${round + 1}, ${trial}, ${store}: ${seconds} s`);
    }
  }
  return results;
}

/** The stores take turns at each trial, and each round another starts, so drift hits all alike. */
function turns(rows: readonly Row[], round: number): Turn[] {
  const byTrial = Map.groupBy(rows.flatMap(({ sides }) => sides), ({ trial }) => trial);
  return [...byTrial].flatMap(([trial, sides]) => {
    const all = [...Map.groupBy(sides, ({ store }) => store)]
      .map(([store, own]) => ({ trial, store, metrics: own.map(({ metric }) => metric) }));
    return all.map((_, at) => all[(at + round) % all.length]);
  });
}

async function installPeers(): Promise<void> {
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["install", "--frozen", "--config", fileURLToPath(PEERS_CONFIG)],
  }).output();
  if (!success) throw new Error(`Cannot install the peers: ${new TextDecoder().decode(stderr)}`);
}
