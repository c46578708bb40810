// Another program moves, swaps, restores or removes the folder or a file in it, under an open store.

import assert from "node:assert/strict";
import { join } from "node:path";
import { TesseraError } from "../../src/journal/mod.ts";
import { Life, openOn, STORE } from "./life.ts";
import { contentsOf } from "./model.ts";
import { Process } from "./process.ts";
import { STEPS } from "./workload.ts";

/** What a store that has lost its files reads is not promised, so afterwards it only writes. */
const LATER_STEPS = ["set", "awaitSet", "awaitSet", "burst", "compact", "flush", "turn", "sleep"];

function someFile(disk, random) {
  const names = [...disk.folder(STORE).seen.keys()];
  return join(STORE, random.pick(names.filter((name) => name.startsWith("tessera"))));
}

/** Each gets the files as they were earlier. Those that put a folder in place return its files. */
const WAYS = {
  "folders removed": (disk) => void disk.folders.delete(STORE),
  "folders swapped for an empty one": () => new Map(),
  "folders swapped for a copy": (disk) => disk.contentsOf(STORE),
  "folders swapped for a backup": (_disk, _random, earlier) => earlier,
  "folders restored in place"(disk, _random, earlier) {
    for (const name of disk.contentsOf(STORE).keys()) {
      if (!earlier.has(name)) disk.move(join(STORE, name));
    }
    for (const [name, bytes] of earlier) {
      const file = disk.find(join(STORE, name)) ?? disk.create(join(STORE, name));
      file.change({ length: 0 });
      file.change({ bytes, offset: 0 });
    }
  },
  /** A copy over an older file alone is damage, which shows when that file is read. */
  "newest files overwritten by a backup"(disk, _random, earlier) {
    const names = [...disk.folder(STORE).seen.keys()];
    const name = names.filter((name) => /\d{8}\.journal$/.test(name)).sort().at(-1);
    if (!earlier.has(name)) return;
    const file = disk.find(join(STORE, name));
    file.change({ length: 0 });
    file.change({ bytes: earlier.get(name), offset: 0 });
  },
  "files removed": (disk, random) => disk.move(someFile(disk, random)),
  "files swapped for a copy"(disk, random) {
    const path = someFile(disk, random);
    const bytes = disk.find(path).seen.view.slice();
    disk.create(path).change({ bytes, offset: 0 });
  },
};

/** One life in which that happens. The simulation then starts over with a new store. */
export async function liveWithMeddling(simulation, options, someSteps) {
  const { machine, model, random, machine: { disk, clock } } = simulation;
  const life = new Life(simulation, options);
  const take = async (steps) => {
    for (const name of steps) await STEPS[name](life);
    // A call that another thread has been given already is past all checks.
    await clock.until(() => life.process.pendingNamings === 0);
  };
  await life.open();
  await take(someSteps().filter((name) => name !== "backup"));
  const earlier = disk.contentsOf(STORE);
  await take(someSteps().filter((name) => name !== "backup"));

  const way = random.pick(Object.keys(WAYS));
  machine.trace?.(`Meddling: ${way}`);
  machine.tally.add(way);
  const other = WAYS[way](disk, random, earlier);
  if (other !== undefined) disk.restore(STORE, other);
  life.process.failures.add("meddling");
  life.checkError = (error) => {
    if (!(error instanceof TesseraError)) machine.violations.push(error);
  };
  const { count } = model;
  await take(Array.from({ length: random.below(8) }, () => random.pick(LATER_STEPS)));
  await life[random.pick(["close", "close", "exit"])]();
  life.process.kill();
  await clock.turns(0);
  machine.checkViolations();

  if (other !== undefined) {
    assert.deepEqual(disk.contentsOf(STORE), other, "The store changed a folder that is not its");
  }
  if (way === "folders removed") assert.ok(!disk.folders.has(STORE), "The folder came back");
  if (model.hasSetBetween(count, model.writtenCount)) {
    await using db = openOn(new Process(machine), STORE, { readOnly: true, ramSize: 0 });
    model.findPrefix(contentsOf(db), clock.now, model.writtenCount, "After the meddling, a reader");
  }
  simulation.startOver();
}
