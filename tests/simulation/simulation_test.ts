import assert from "node:assert/strict";
import { runDeno } from "../support/processes.ts";
import { CALL_KINDS } from "./faults.ts";
import { mutate, MUTATIONS } from "./mutations.ts";
import { Tally } from "./machine.ts";
import { simulate } from "./simulation.ts";

const QUICK_SEEDS = 50;

/** Seeds that found a fault. A change to the store's calls can lead one elsewhere. */
const PAST_FAILURES = {
  "a blocking sync of the folder does not share a handle with one in the background": [5],
  "a reader misses no acknowledged write in a file that is collected under it": [220, 305],
  "a new store survives a power cut where folders cannot be synced": [170, 267, 314],
  "no removal is under way once a store has closed": [3068, 4170],
};

Deno.test("the store keeps its promises in simulation, through every kind of event", async () => {
  const total = new Tally();
  for (let seed = 1; seed <= QUICK_SEEDS; seed++) {
    for (const [name, count] of await simulate(seed)) total.add(name, count);
  }
  const events = [
    ...["kills", "power cuts", "crashes during recovery", "torn tails", "collected files"],
    ...["background syncs", "blocking syncs", "overtaking syncs", "batches that span files"],
    ...["recoveries from a checkpoint", "whole backups", "backups cut short", "refused writes"],
    ...["readers beside the writer", "spoiled checkpoints", "additions to a checkpoint"],
    ...CALL_KINDS.map((kind) => `failed ${kind} calls`),
    ...["ENOSPC", "EMFILE", "misread"].map((code) => `processes that met ${code}`),
  ];
  assert.deepEqual(events.filter((name) => !(total.get(name) > 0)), []);
});

for (const [name, seeds] of Object.entries(PAST_FAILURES)) {
  Deno.test(name, async () => {
    for (const seed of seeds) await simulate(seed);
  });
}

Deno.test("a seed replays call for call in another process", async () => {
  const lines = [];
  await simulate(3, (line) => lines.push(line));
  const { stdout } = await runDeno(["run", "tests/simulation/main.ts", "--seed", "3", "--trace"]);
  assert.ok(lines.length > 100);
  assert.ok(stdout.startsWith(lines.join("\n")));
});

Deno.test("every mutation still has its place in the source", () => {
  for (const mutation of MUTATIONS) {
    const source = Deno.readTextFileSync(new URL(`../../src/${mutation.file}`, import.meta.url));
    assert.notEqual(mutate(source, mutation), source);
  }
});
