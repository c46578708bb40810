// One fixed workload, with a fault at each of its calls to the file system in turn.

import assert from "node:assert/strict";
import { seeded } from "../support/seeded.ts";
import { Machine, supervise } from "./machine.ts";
import { Simulation, SMALL } from "./simulation.ts";

const options = {
  maxFileSize: 768,
  ramSize: 0,
  tuning: { minCheckpointWork: 64, maxBacklogBytes: 512 },
};
const PROFILE = { ...SMALL, keyCount: 12, burstLength: 8 };
const PRELUDE = ["awaitBatch", "awaitSet", "awaitCompact", "awaitSet", "batch", "turn"];
const WORKLOAD = [
  ...["awaitSet", "awaitBatch", "takeSnapshot", "remove", "burst", "backup", "turn", "clear"],
  ...["awaitSet", "compact", "batch", "turn", "endSnapshot", "awaitSet", "scan", "awaitCompact"],
];

/** Creates a store, or recovers one that lost power, and runs the workload on it. */
async function run({ isNew, faults = [], cutsPower = true }) {
  const machine = new Machine(7);
  const simulation = new Simulation(machine, seeded(5), PROFILE);
  return await supervise(machine, async () => {
    if (!isNew) {
      await simulation.live({ options, steps: PRELUDE, ending: "crash" });
      await simulation.cutPower();
    }
    const steps = isNew ? ["awaitSet"] : WORKLOAD;
    const { callCount } = await simulation.live({ options, steps, faults, ending: "close" });
    // From here on, each run tears in a way of its own.
    machine.random = seeded(faults[0]?.at ?? 0);
    if (!cutsPower) await simulation.live({ options, steps: ["flush"], ending: "crash" });
    await simulation.cutPower();
    await simulation.finish(options);
    return { callCount, tally: machine.tally };
  });
}

Deno.test("the fixed workload recovers, collects, checkpoints and backs up", async () => {
  const { tally } = await run({ isNew: false });
  for (const name of ["collected files", "recoveries from a checkpoint", "whole backups"]) {
    assert.ok(tally.get(name) > 0, `no ${name}`);
  }
});

const FAULTS = {
  "a power cut": { fault: { type: "crash" } },
  "a kill": { fault: { type: "crash" }, cutsPower: false },
  "one I/O error": { fault: { type: "error" }, cutsPower: false },
  "lasting I/O errors": { fault: { type: "error", isLasting: true } },
  "a full disk": { fault: { type: "full disk" } },
};

for (const [name, { fault, cutsPower }] of Object.entries(FAULTS)) {
  Deno.test(`no acknowledged write is lost to ${name} at any call`, async () => {
    for (const isNew of [true, false]) {
      const { callCount } = await run({ isNew });
      for (let at = 1; at <= callCount; at++) {
        await run({ isNew, cutsPower, faults: [{ ...fault, at }] }).catch((cause) => {
          throw new Error(`Failed with ${name} at call ${at} of ${callCount}`, { cause });
        });
      }
    }
  });
}
