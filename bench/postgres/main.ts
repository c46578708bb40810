// Replicas beside plain `pg`, on a primary with a synchronous standby that this program starts.

import { parseArgs } from "node:util";
import { Server, urlOf } from "../../tests/postgres/servers.ts";
import { numberFlag, pick, readCommandLine } from "../support/flags.ts";
import { inTempFolder, median } from "../support/measure.ts";
import { inOwnProcess } from "../support/own_process.ts";
import { figure, machine, mebibytes, table, tableRow } from "../support/report.ts";
import * as trials from "./trials.ts";

const USAGE = `Usage: deno task bench:postgres [PART...] [--quick] [--million] [--runs N]

  PART       copy, write, contend or latency. Default: all.
  --quick    One short run on 20,000 keys.
  --million  A million keys in place of 100,000.
  --runs N   Each figure is the median of N runs, each in a new process. Default: 3.`;

const { parts, keyCount, runs, durationMs } = readCommandLine(USAGE, () => {
  const { values: { quick, million, runs }, positionals } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: { quick: { type: "boolean" }, million: { type: "boolean" }, runs: { type: "string" } },
  });
  return {
    parts: pick("part", ["copy", "write", "contend", "latency"], positionals),
    keyCount: million ? 1_000_000 : quick ? 20_000 : 100_000,
    runs: numberFlag("runs", runs ?? (quick ? "1" : "3"), 1),
    durationMs: quick ? 400 : 1000,
  };
});

await using primary = await Server.create();
const database = await primary.createDatabase();
await using _standby = await primary.addStandby();
const url = urlOf(primary.port, database);

type Task<Result> = (trial: trials.Trial) => Promise<Result>;

function run<Result>(task: Task<Result>, trial: Partial<trials.Trial> = {}): Promise<Result> {
  const module = import.meta.resolve("./trials.ts");
  return inOwnProcess(task, { url, keyCount, durationMs, ...trial }, { module });
}

function together(count: number, task: Task<number>, writers?: number): Promise<number[]> {
  return inTempFolder((meeting) =>
    Promise.all(
      Array.from({ length: count }, (_, index) =>
        run(task, { writers, member: { index, count, meeting } })),
    )
  );
}

/** The median of each figure that a run gives. Rivals take turns within a run. */
async function medians<Name extends string>(
  once: () => Promise<Record<Name, number>>,
): Promise<Record<Name, number>> {
  const results: Record<Name, number>[] = [];
  while (results.length < runs) results.push(await once());
  const names = Object.keys(results[0]) as Name[];
  const entries = names.map((name) => [name, median(results.map((result) => result[name]))]);
  return Object.fromEntries(entries);
}

const perSecond = (count: number) => `${figure(count)} a second`;
const print = (work: string, replica: string, plain = "", ratio?: number) =>
  console.log(tableRow([work, replica, plain, ratio === undefined ? "" : figure(ratio)]));

async function copy(): Promise<void> {
  const results = await medians(() =>
    inTempFolder(async (directory) => {
      const [ram, disk] = [
        await run(trials.openAndGet),
        await run(trials.openAndGet, { directory }),
      ];
      const restart = await run(trials.openAndGet, { directory });
      return {
        ramMs: ram.openMs,
        ramBytes: ram.peakBytes,
        diskMs: disk.openMs,
        diskBytes: disk.peakBytes,
        restartMs: restart.openMs,
        get: ram.getMicros,
        coldGet: restart.getMicros,
        plain: await run(trials.plainGet),
      };
    })
  );
  const { get, coldGet, plain } = results;
  const copied = (ms: number, bytes: number) =>
    `${figure(keyCount * 1000 / ms)} keys a second, peak ${mebibytes(bytes)}`;
  print("A get, copy in RAM", `${figure(get)} µs`, `${figure(plain)} µs`, plain / get);
  print("A get, just restarted from a folder", `${figure(coldGet)} µs`, "", plain / coldGet);
  print("First copy, to RAM", copied(results.ramMs, results.ramBytes));
  print("First copy, to a folder", copied(results.diskMs, results.diskBytes));
  print("Restart from the folder", `${figure(results.restartMs)} ms`);
}

async function write(): Promise<void> {
  const { one, plainOne, many, plainFew, plainMany } = await medians(async () => ({
    one: await run(trials.write, { writers: 1 }),
    plainOne: await run(trials.plainWrite, { writers: 1, connections: 1 }),
    many: await run(trials.write, { writers: 64 }),
    plainFew: await run(trials.plainWrite, { writers: 64, connections: 10 }),
    plainMany: await run(trials.plainWrite, { writers: 64, connections: 64 }),
  }));
  const plain = Math.max(plainFew, plainMany);
  print("1 writer", perSecond(one), perSecond(plainOne), one / plainOne);
  const pool = plain === plainFew ? 10 : 64;
  print("64 writers", perSecond(many), `${perSecond(plain)}, pool of ${pool}`, many / plain);
}

async function contend(): Promise<void> {
  for (
    const [work, task, writers] of [
      ["3 processes of 64 writers", trials.write, 64],
      ["3 processes, 1 transaction each on one key", trials.increment, 1],
    ] as const
  ) {
    const { total, share } = await medians(async () => {
      const rates = await together(3, task, writers);
      const total = rates.reduce((sum, rate) => sum + rate);
      return { total, share: Math.min(...rates) / total };
    });
    print(work, `${perSecond(total)}, least share ${Math.round(share * 100)}%`);
  }
}

async function latency(): Promise<void> {
  const { ms } = await medians(async () => ({ ms: (await together(2, trials.rally))[0] }));
  print("From set until another process sees it", `${figure(ms)} ms`);
}

const [{ server_version }] = await primary.query("SHOW server_version");
console.log(`${machine()}, PostgreSQL ${server_version}`);
console.log(`${figure(keyCount)} keys of 16 bytes, values of 100. Medians of ${runs}.\n`);
console.log(table(["Work", "Replica", "Plain pg", "Times as fast"]));
print("Loading, once", perSecond(await run(trials.load)));
for (
  const statement of [
    `CREATE TABLE plain AS SELECT convert_from(key, 'UTF8') AS key,
      convert_from(value, 'UTF8') AS value FROM tessera_entries`,
    "ALTER TABLE plain ADD PRIMARY KEY (key), OWNER TO app",
    "VACUUM ANALYZE plain, tessera_entries",
  ]
) await primary.query(statement, database);
const measures = { copy, write, contend, latency };
for (const part of parts) await measures[part]();
