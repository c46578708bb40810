import { parseArgs } from "node:util";
import { numberFlag, pick, readCommandLine } from "../support/flags.ts";
import { median, MiB } from "../support/measure.ts";
import { inOwnProcess } from "../support/own_process.ts";
import { figure, machine, mebibytes, table, tableRow } from "../support/report.ts";
import { CONTENDERS, type Outcome, runTrial, type Trial } from "./trial.ts";
import { WORKLOADS } from "./workloads.ts";

const workloadNames = Object.keys(WORKLOADS) as Trial["workload"][];
const contenderNames = Object.keys(CONTENDERS) as Trial["contender"][];

const USAGE = `Compares an evicting store with lru-cache, and with a store that has room.

  deno run -A bench/cache/main.ts [WORKLOAD...] [options]

  WORKLOAD           ${workloadNames.join(", ")} (all)
  --contender NAME   ${contenderNames.join(", ")} (all); may be repeated
  --mib SIZE         the budget (8)
  --value BYTES      the length of a value (200)
  --runs COUNT       each in a new process; the median is shown (3)`;

const { workloads, contenders, runs, ...sizes } = readCommandLine(USAGE, () => {
  const { values, positionals } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: {
      contender: { type: "string", multiple: true },
      mib: { type: "string", default: "8" },
      value: { type: "string", default: "200" },
      runs: { type: "string", default: "3" },
    },
  });
  return {
    workloads: pick("workload", workloadNames, positionals),
    contenders: pick("contender", contenderNames, values.contender),
    budgetBytes: Math.round(numberFlag("mib", values.mib, 1)) * MiB,
    valueBytes: Math.round(numberFlag("value", values.value, 16)),
    runs: numberFlag("runs", values.runs, 1),
  };
});

console.log(`${machine()}; ${mebibytes(sizes.budgetBytes)}, values of ${sizes.valueBytes} bytes\n`);
console.log(table(["Workload", "Contender", "Hits", "µs a request", "Heap", "All memory"]));
const module = import.meta.resolve("./trial.ts");
for (const workload of workloads) {
  const outcomes = contenders.map((): Outcome[] => []);
  // By turns, so that a drift of the machine reaches all contenders alike.
  for (let run = 0; run < runs; run++) {
    for (const [index, contender] of contenders.entries()) {
      const trial = { workload, contender, ...sizes };
      outcomes[index].push(await inOwnProcess(runTrial, trial, { module }));
    }
  }
  for (const [index, contender] of contenders.entries()) {
    const of = (name: keyof Outcome) => median(outcomes[index].map((outcome) => outcome[name]));
    const memory = [mebibytes(of("heapBytes")), mebibytes(of("memoryBytes"))];
    const hits = `${(100 * of("hitShare")).toFixed(1)}%`;
    console.log(tableRow([workload, contender, hits, figure(of("micros")), ...memory]));
  }
}
