import { join } from "node:path";
import { parseArgs } from "node:util";
import { numberFlag, pick, readCommandLine } from "../support/flags.ts";
import { inTempFolder, median } from "../support/measure.ts";
import { inOwnProcess } from "../support/own_process.ts";
import { figure, machine, table, tableRow } from "../support/report.ts";
import { runTrial, type Trial } from "./trial.ts";
import { type Workload, WORKLOADS } from "./workloads.ts";

const QUICK_SCALE = 0.1;
const CONTENDERS = ["deno", "tessera"] as const;
const workloadNames = Object.keys(WORKLOADS) as (keyof typeof WORKLOADS)[];

const USAGE = `Compares Tessera's openKv with Deno's own, on files, with each commit synced.

  deno run -A bench/kv/main.ts [WORKLOAD...] [options]

  WORKLOAD       ${workloadNames.join(", ")} (all)
  --runs COUNT   each in a new process; the median is shown (3)
  --quick        one run, at a tenth of the size`;

const { workloads, runs, scale } = readCommandLine(USAGE, () => {
  const { values, positionals } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: { runs: { type: "string" }, quick: { type: "boolean" } },
  });
  return {
    workloads: pick("workload", workloadNames, positionals),
    runs: numberFlag("runs", values.runs ?? (values.quick ? "1" : "3"), 1),
    scale: values.quick ? QUICK_SCALE : 1,
  };
});

function inNewProcess(trial: Omit<Trial, "scale">): Promise<number> {
  return inOwnProcess(runTrial, { ...trial, scale }, {
    module: import.meta.resolve("./trial.ts"),
    config: new URL("unstable.json", import.meta.url),
  });
}

const isLoaded = (name: keyof typeof WORKLOADS) => (WORKLOADS[name] as Workload).isLoaded;

console.log(`${machine()}\n`);
console.log(table(["Workload", "Deno KV, µs", "Tessera, µs", "Times as fast"]));
await inTempFolder(async (folder) => {
  for (const contender of workloads.some(isLoaded) ? CONTENDERS : []) {
    await inNewProcess({ workload: "load", contender, path: join(folder, contender) });
  }
  for (const workload of workloads) {
    const micros = { deno: [] as number[], tessera: [] as number[] };
    // By turns, so that a drift of the machine reaches both alike.
    for (let run = 0; run < runs; run++) {
      for (const contender of CONTENDERS) {
        const name = isLoaded(workload) ? contender : `${contender}-${workload}-${run}`;
        const path = join(folder, name);
        micros[contender].push(await inNewProcess({ workload, contender, path }));
      }
    }
    const [deno, tessera] = [median(micros.deno), median(micros.tessera)];
    console.log(tableRow([workload, ...[deno, tessera, deno / tessera].map(figure)]));
  }
});
