import assert from "node:assert/strict";
import { standings } from "../bench/peers/report/results.ts";
import { tables } from "../bench/peers/report/tables.ts";
import { storesRow } from "../bench/peers/rows.ts";
import { reading } from "../bench/stress/scenario.ts";
import { summarize } from "../bench/stress/summary.ts";
import { runDeno } from "./support/processes.ts";

/** Loads every benchmark file, and runs only the cases whose name has `filter` in it. */
function bench(filter, ...flags) {
  return runDeno(["bench", "--no-check", "--no-prompt", "--filter", filter, ...flags]);
}

Deno.test("Plain deno bench loads every file, and times generated words", async () => {
  const { code, stdout, stderr } = await bench("prefix of 6: BurstTrieMap");
  assert.equal(code, 0, stderr);
  assert.match(stdout, /prefix of 6: BurstTrieMap .*\d [µm]s/);
  assert.match(stderr, /generated words: `deno bench -R`/);
  assert.match(stderr, /files are skipped: `deno bench -RW`/);
});

Deno.test("With the permissions, deno bench times the cases on files", async () => {
  const { code, stdout, stderr } = await bench("flash, 7 bytes", "-RW", "bench/journal_bench.ts");
  assert.equal(code, 0, stderr);
  assert.match(stdout, /flash, 7 bytes .*\d [µm]s/);
  assert.doesNotMatch(stderr, /skipped/);
});

Deno.test("A stress scenario reports each number's median, and how many runs met the target", () => {
  const run = (ms, bytes) => [
    { what: "Open", figure: reading`${ms} ms, ${bytes} B`, target: "under 5", isMet: ms < 5 },
  ];
  assert.deepEqual(summarize([run(1, 30), run(9, 20), run(2, 10)]), [
    ["Open", "2 ms, 20 B", "under 5", "**in 2 of 3**"],
  ]);
});

Deno.test("A row's lead is the best peer's median over Tessera's", () => {
  const rounds = { tessera: [1, 4, 90], lmdb: [2, 3, 3], sqlite: [1, 8, 9] };
  const outcomes = Object.entries(rounds).flatMap(([store, times]) =>
    times.map((get) => ({ trial: "cities", store, figures: { get } }))
  );
  const [table] = tables(standings([storesRow("cities-get", "Get", "µs")], { outcomes }));
  assert.equal(table.split("\n")[0], "| Work | Tessera | lmdb | node:sqlite | Lead |");
  assert.equal(table.split("\n")[2], "| Get | 4 µs | 3 µs | 8 µs | 0.75× |");
});
