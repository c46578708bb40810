// Tessera under strain: each scenario runs in a process of its own, checks what it reads, and
// prints the medians of its runs beside their targets. A missed target is reported; a wrong result
// is a failure.

import { parseArgs } from "node:util";
import { numberFlag, pick, readCommandLine } from "../support/flags.ts";
import { inTempFolder } from "../support/measure.ts";
import { inOwnProcess, ProcessError } from "../support/own_process.ts";
import { machine, table, tableRow } from "../support/report.ts";
import { delay } from "./delay.ts";
import { spill, transaction, unawaited } from "./memory.ts";
import { expiry, prefixes, queue, sequential, snapshot } from "./patterns.ts";
import { crash, recovery } from "./reopen.ts";
import { scans } from "./scans.ts";
import { type Finding, reading, type Scenario } from "./scenario.ts";
import { churn, full } from "./space.ts";
import { summarize } from "./summary.ts";
import { tenMillion } from "./ten_million.ts";

/** Each scenario, its module and what it shows. */
const SCENARIOS: Record<string, [Scenario, string, string]> = {
  unawaited: [unawaited, "./memory.ts", "a million unawaited sets, and peak memory"],
  transaction: [transaction, "./memory.ts", "a million writes in one transaction, and peak memory"],
  spill: [spill, "./memory.ts", "1 GB through an elastic store with 32 MiB of RAM"],
  churn: [churn, "./space.ts", "disk size and write amplification under overwrites"],
  full: [full, "./space.ts", "a store at maxSize"],
  "ten-million": [tenMillion, "./ten_million.ts", "ten million keys against one million"],
  sequential: [sequential, "./patterns.ts", "keys in order, at two sizes"],
  prefixes: [prefixes, "./patterns.ts", "keys that share 500 bytes, at two sizes"],
  queue: [queue, "./patterns.ts", "append at one end and delete at the other, at two sizes"],
  expiry: [expiry, "./patterns.ts", "many expiring keys, at two sizes"],
  snapshot: [snapshot, "./patterns.ts", "a long-lived snapshot, at two sizes"],
  delay: [delay, "./delay.ts", "event-loop delay under the collector and checkpoints"],
  crash: [crash, "./reopen.ts", "reopening after a SIGKILL"],
  recovery: [recovery, "./reopen.ts", "the same at ten million keys"],
  scans: [scans, "./scans.ts", "ranges from file, written in key order and at random"],
};

const USAGE = [
  "Usage: deno task bench:stress [--runs N] [--scale X] [SCENARIO...]\n",
  "  --runs N     how many runs each figure is the median of (default: 3)",
  "  --scale X    multiplies the amount of data (default: 1)\n",
  ...Object.entries(SCENARIOS).map(([name, [, , about]]) => `  ${name.padEnd(12)} ${about}`),
].join("\n");

const { names, runs, scale } = readCommandLine(USAGE, () => {
  const { values, positionals } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: { runs: { type: "string", default: "3" }, scale: { type: "string", default: "1" } },
  });
  return {
    names: pick("scenario", Object.keys(SCENARIOS), positionals),
    runs: Math.floor(numberFlag("runs", values.runs, 1)),
    scale: numberFlag("scale", values.scale, 0.01),
  };
});

async function run(name: string): Promise<Finding[]> {
  const [scenario, path] = SCENARIOS[name];
  const module = import.meta.resolve(path);
  try {
    return await inTempFolder((folder) => inOwnProcess(scenario, { folder, scale }, { module }));
  } catch (error) {
    if (!(error instanceof ProcessError)) throw error;
    Deno.exitCode = 1;
    return [{ what: "**Failed**", figure: reading([error.message]), isMet: false }];
  }
}

console.log(`${machine()}. ${runs === 1 ? "One run" : `Medians of ${runs} runs`}.`);
console.log(`Keys are 16 bytes and values 100, unless a row says otherwise.\n`);
console.log(table(["Scenario", "Measure", "Figure", "Target", "Met"]));
for (const name of names) {
  const findings: Finding[][] = [];
  while (findings.length < runs) findings.push(await run(name));
  for (const cells of summarize(findings)) console.log(tableRow([name, ...cells]));
}
