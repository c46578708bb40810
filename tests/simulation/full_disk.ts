// The way out of a full disk: delete keys, compact, and write again, with no other file to remove.

import assert from "node:assert/strict";
import { Life } from "./life.ts";

const VALUE_BYTES = 2000;

/** With `shared`, the process that finds the disk full is not the one that makes room. */
export async function escapeFullDisk(simulation) {
  const { machine, random, machine: { disk } } = simulation;
  simulation.startOver();
  const { model } = simulation;
  const options = { ramSize: 0, shared: random.below(2) === 0 };
  let count = 0;
  async function write(life, promise, changes) {
    let isSaved = true;
    promise.catch(() => isSaved = false);
    await life.wait(life.write(promise, changes));
    return isSaved;
  }
  function add(life) {
    const [key, value] = [`k${1000 + count}`, `${count++}`.padEnd(VALUE_BYTES, ".")];
    return write(life, life.db.set(key, value), [[key, { value }]]);
  }
  async function open() {
    const life = new Life(simulation, options);
    assert.ok(await life.open(), "A full disk kept the store from opening");
    return life;
  }

  // Beside the backups of earlier lives, so that the store gets a size that has a fair reserve.
  disk.capacityBytes = disk.usedBytes + 400_000 + random.below(800_000);
  const filler = await open();
  let cleaner = options.shared ? await open() : filler;
  // It may learn of the full disk from the other process alone.
  cleaner.process.failures.add("ENOSPC");
  while (await add(filler));
  if (random.below(2) === 0) {
    for (const life of [filler, cleaner]) life.process.kill();
    if (random.below(2) === 0) await simulation.cutPower();
    cleaner = await open();
    cleaner.process.failures.add("ENOSPC");
  }
  for (const key of [...model.current.keys()].filter(() => random.below(3) > 0)) {
    const isDeleted = await write(cleaner, cleaner.db.delete(key), [[key, undefined]]);
    assert.ok(isDeleted, "A delete failed on a full disk");
  }
  await cleaner.wait(cleaner.follow(cleaner.db.compact({ exhaustive: true })));
  assert.ok(await add(cleaner), "Deleting and compacting made no room on a full disk");
  for (const life of [filler, cleaner]) life.process.kill();
  await simulation.cutPower();
  disk.capacityBytes = Infinity;
  await (await open()).close();
  machine.tally.add("escapes from a full disk");
}
