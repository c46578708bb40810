// Shared writers, or one writer that is not shared, and their followers, against one history.

import assert from "node:assert/strict";
import { STORE } from "../life.ts";
import { simulator } from "../machine.ts";
import { World } from "./world.ts";

const SMALL = {
  eventCount: 400,
  keyCount: 12,
  valueLengths: [0, 8, 30, 120],
  burstLength: 8,
  fileSizes: [384, 1024, 4096],
};
/** Equal lengths, so that a commit that is cut lines up with the one that replaces it. */
const REGULAR = { ...SMALL, keyCount: 6, valueLengths: [60], fileSizes: [384] };
const TIGHT = { ...SMALL, fileSizes: [1024], maxSize: 8192 };
/** Commits of several frames in one file. */
const LARGE = { ...SMALL, eventCount: 80, valueLengths: [8, 34_000], fileSizes: [2 ** 19] };
const PROFILES = [[SMALL, 20], [REGULAR, 12], [TIGHT, 6], [LARGE, 1]]
  .flatMap(([profile, weight]) => Array(weight).fill(profile));

async function happen(world, { size, startsLate }) {
  const { random, machine, members, isCalm } = world;
  const choice = random.below(200);
  const member = random.pick(members);
  // An open mends the journal, so half the runs leave that to the survivors for as long as they can.
  if (members.length < (startsLate ? 2 : size) && choice < 100) {
    for (let count = members.length; count < size; count++) world.start();
  } else if (choice < 120) world.step();
  else if (choice < 170) await machine.clock.turns(random.below(12));
  else if (choice < 172) await world.settle();
  else if (isCalm || member === undefined) return;
  else if (choice < 184) {
    for (const each of members) if (random.below(2) === 0) world.resume(each);
  } else if (choice < 186) machine.clock.elapsedMs += random.below(1200);
  else if (choice < 188) world.spoilCheckpoint();
  else if (choice < 191) world.cutPower();
  else if (choice < 193) world.kill(member);
  else if (member.isReady && (choice < 195 || member.process.failures.size > 0)) {
    world.close(member);
  }
}

/** A last writer empties the store. Whoever died on the way, no file may be left over. */
async function finish(world) {
  const { machine: { clock, disk } } = world;
  world.chances = { interruption: 0, kill: 0, error: 0 };
  await world.settle();
  for (const member of world.members) world.close(member);
  await clock.until(() => world.members.length === 0);
  world.cutPower();
  world.start();
  const [member] = world.members;
  const [db] = member.handles;
  member.write((state) => [...state.keys()].map((key) => [key]), () => db.clear());
  member.follow(db.compact({ exhaustive: true }));
  await world.settle();
  world.close(member);
  await clock.until(() => world.members.length === 0);
  const journals = [...disk.contentsOf(STORE)].filter(([name]) => name.endsWith(".journal"));
  const leftBytes = journals.reduce((sum, [, bytes]) => sum + bytes.length, 0);
  assert.ok(leftBytes < 200, `An emptied store keeps ${leftBytes} bytes of journal`);
}

export const simulateShared = simulator("shared", async (machine, random) => {
  const world = new World(machine, random, random.pick(PROFILES));
  const crowd = { size: 2 + random.below(4), startsLate: random.below(2) === 0 };
  machine.syncMs = random.pick([0.01, 0.01, 1]);
  machine.shortPercent = random.pick([0, 0, 30]);
  machine.hasNotices = random.below(3) > 0;
  world.isCalm = random.below(8) === 0 && world.profile.maxSize === undefined;
  if (world.isCalm) { while (world.members.length < crowd.size) world.start(); }
  else {
    world.chances = {
      interruption: random.pick([0, 100, 400]),
      kill: random.pick([5, 20, 80]),
      error: random.pick([0, 3, 20]),
    };
  }
  for (let count = 0; count < world.profile.eventCount; count++) {
    await happen(world, crowd);
    world.tryPowerCut();
    machine.checkViolations();
  }
  await finish(world);
});
