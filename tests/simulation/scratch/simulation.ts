// Scratch managers, journals and elastic stores on the simulated machine. The accounts are checked
// after every step, and all that happens follows from one seed.

import assert from "node:assert/strict";
import { simulator } from "../machine.ts";
import { FOLDER, World } from "./world.ts";

const MOVED = "/moved";

async function compact(world, exhaustive) {
  const subjects = world.managers.length > 0 ? world.managers : [world.clients[0].db];
  for (const subject of subjects) {
    let outcome;
    subject.compact({ exhaustive }).then(() => outcome = {}, (error) => outcome = { error });
    await world.machine.clock.until(() => outcome !== undefined);
    if (outcome.error === undefined || world.clients.some((client) => client.isHindering)) continue;
    world.excuseRefusal(outcome.error, Infinity, 0);
  }
}

/** Moves, removes or swaps the folder. Returns a check that whatever is in its place is untouched. */
function loseFolder(world) {
  const { machine: { disk }, random } = world;
  const way = random.pick(["moved", "removed", "swapped for a copy", "swapped for an empty one"]);
  const contents = way === "swapped for a copy" ? disk.contentsOf(FOLDER) : new Map();
  if (way !== "removed") disk.folders.set(MOVED, disk.folder(FOLDER));
  disk.folders.delete(FOLDER);
  world.isFolderLost = true;
  world.tally.add(`scratch folders ${way}`);
  if (!way.startsWith("swapped")) return () => assert.ok(!disk.folders.has(FOLDER));
  disk.restore(FOLDER, contents);
  return () => assert.deepEqual(disk.contentsOf(FOLDER), contents, "Another folder was changed");
}

/** Starts a spell of a full or failing disk, or ends the one that is going on. */
function toggleDiskFault(world) {
  const { machine: { disk }, process, random } = world;
  [disk.capacityBytes, process.onCall] = [Infinity, () => undefined];
  world.isDiskFaulty = !world.isDiskFaulty;
  if (!world.isDiskFaulty) return;
  world.hasHadDiskFault = true;
  if (random.below(2) === 0) disk.capacityBytes = disk.usedBytes + random.pick([0, 1000]);
  else process.onCall = () => random.below(8) === 0 ? "EIO" : undefined;
  world.tally.add(disk.capacityBytes < Infinity ? "full scratch disks" : "failing scratch disks");
}

async function replaceClient(world) {
  const [client] = world.clients.splice(world.random.below(world.clients.length), 1);
  await client.close();
  world.addClient();
}

async function runSteps(world) {
  const { random, machine: { clock, trace } } = world;
  const hasFaults = world.maxSize > 0 && random.below(3) === 0;
  // Some programs never let the event loop run.
  const turnPercent = random.pick([0, 5, 20]);
  let checkFolder;
  for (let count = 0; count < world.profile.stepCount; count++) {
    const choice = random.below(200);
    trace?.(`step ${count}`);
    if (choice < 2 * turnPercent) await clock.turns(random.below(12));
    else if (choice < 185) await random.pick(world.clients).step();
    else if (choice < 187) clock.elapsedMs += random.pick([30, 3000]);
    else if (choice < 190) await compact(world, random.below(2) === 0);
    else if (choice < 193) random.pick(world.clients).readAll();
    else if (choice < 194 && world.managers.length > 0) await replaceClient(world);
    else if (choice < 199 && hasFaults) toggleDiskFault(world);
    else if (hasFaults) checkFolder ??= loseFolder(world);
    await world.review();
  }
  if (world.isDiskFaulty) toggleDiskFault(world);
  for (const client of world.clients) client.readAll();
  await finish(world);
  if (checkFolder !== undefined) checkFolder();
  else if (world.maxSize > 0) assert.equal(world.machine.disk.contentsOf(FOLDER).size, 0);
}

/** Ends everything, and checks that nothing is left. */
async function finish(world) {
  const { ram, flash } = world.stats();
  const collected = (ram?.evacuatedFileCount ?? 0) + (flash?.evacuatedFileCount ?? 0);
  world.tally.add("collected scratch files", collected);
  for (const client of world.clients.splice(0)) await client.close();
  if (world.managers.length > 0) await compact(world, true);
  for (const manager of world.managers) {
    const { liveBytes, fileBytes, backlogBytes } = manager.stats();
    assert.deepEqual([liveBytes, fileBytes, backlogBytes], [0, 0, 0]);
    manager.stop();
  }
  await world.machine.clock.until(() => !world.machine.clock.isBusy);
  assert.equal(world.process.handles.size, 0, "No handle is left open");
}

export const simulateScratch = simulator("scratch", (machine, random) => {
  machine.shortPercent = random.pick([0, 0, 30]);
  return runSteps(new World(machine, random));
});
