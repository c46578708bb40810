import assert from "node:assert/strict";
import { Tally } from "../machine.ts";
import { simulateScratch } from "./simulation.ts";

const QUICK_SEEDS = 30;

Deno.test("scratch journals and elastic stores keep true accounts in simulation", async () => {
  const total = new Tally();
  for (let seed = 1; seed <= QUICK_SEEDS; seed++) {
    for (const [name, count] of await simulateScratch(seed)) total.add(name, count);
  }
  const events = [
    ...["evictions", "scratch writes refused", "collected scratch files", "misused tickets"],
    ...["elastic transactions that threw", "elastic snapshots", "overwrites of the same size"],
  ];
  assert.deepEqual(events.filter((name) => !(total.get(name) > 0)), []);
});
