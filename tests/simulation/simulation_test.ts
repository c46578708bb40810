import assert from "node:assert/strict";
import { attempt } from "../../src/internal/machine/host.ts";
import { runDeno } from "../support/processes.ts";
import { CALL_KINDS } from "./faults.ts";
import { Tally } from "./machine.ts";
import { ALL_MUTATIONS, MODES } from "./modes.ts";
import { mutate } from "./mutations.ts";

async function runSeeds(mode, count) {
  const total = new Tally();
  for (let seed = 1; seed <= count; seed++) {
    for (const [name, value] of await MODES[mode](seed)) total.add(name, value);
  }
  return total;
}

Deno.test("the store keeps its promises in simulation, through every kind of event", async () => {
  const total = await runSeeds("single", 40);
  const events = [
    ...["kills", "power cuts", "crashes during recovery", "torn tails", "collected files"],
    ...["background syncs", "blocking syncs", "overtaking syncs", "batches that span files"],
    ...["recoveries from a checkpoint", "whole backups", "backups cut short", "refused writes"],
    ...["readers beside the writer", "spoiled checkpoints", "additions to a checkpoint"],
    ...["transactions that threw", "inner transactions", "exits without close", "files removed"],
    "late replays",
    ...CALL_KINDS.map((kind) => `failed ${kind} calls`),
    ...["ENOSPC", "EMFILE", "misread"].map((code) => `processes that met ${code}`),
  ];
  assert.deepEqual(events.filter((name) => !(total.get(name) > 0)), []);
});

Deno.test("several processes keep one history in simulation, through every kind of event", async () => {
  const total = await runSeeds("shared", 8);
  const events = [
    ...["kills during a turn", "power cuts", "suspensions during a turn", "lock timeouts"],
    ...["interruptions between two calls", "second handles on a thread", "failed sync calls"],
    ...["changes that watchers heard", "snapshots beside other processes", "inner transactions"],
  ];
  assert.deepEqual(events.filter((name) => !(total.get(name) > 0)), []);
});

Deno.test("a seed replays call for call in another process", async () => {
  const lines = [];
  for (const simulate of Object.values(MODES)) await simulate(3, (line) => lines.push(line));
  const { stdout } = await runDeno(["run", "tests/simulation/main.ts", "--seed", "3", "--trace"]);
  assert.ok(lines.length > 100);
  assert.ok(stdout.startsWith(lines.join("\n")));
});

Deno.test("every mutation still has its place in the source", () => {
  const lost = ALL_MUTATIONS.filter((mutation) => {
    const source = Deno.readTextFileSync(new URL(`../../src/${mutation.file}`, import.meta.url));
    return !attempt(() => mutate(source, mutation));
  });
  assert.deepEqual(lost.map(({ name, file }) => `${name}, in ${file}`), []);
});

// A change to the store's calls can lead the seeds below elsewhere.
Deno.test("a shared store that cannot mend what a crash left does not open", async () => {
  for (const seed of [10175, 30058, 40019]) await MODES.brief(seed);
});

Deno.test("an open that cannot read the first deadline leaves no handle behind", async () => {
  await MODES.brief(70026);
});
