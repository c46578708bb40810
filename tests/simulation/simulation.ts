// The real store on a simulated machine, against a model. All that happens follows from one seed.

import assert from "node:assert/strict";
import { TesseraError } from "../../src/journal/mod.ts";
import { arm, randomFaults } from "./faults.ts";
import { escapeFullDisk } from "./full_disk.ts";
import { cutPowerOnCopy, Life, openOn, STORE } from "./life.ts";
import { assertShows, contentsOf, Model } from "./model.ts";
import { simulator } from "./machine.ts";
import { liveWithMeddling } from "./meddling.ts";
import { Process } from "./process.ts";
import { randomMix, STEPS } from "./workload.ts";

const FOREIGN = new Map(
  ["notes.txt", "tessera-1.journal"].map((name) => [name, new TextEncoder().encode(name)]),
);

/** Tiny files, so that every transition happens often. */
export const SMALL = {
  lives: 25,
  /** A life has fewer steps than one of these, and a fault comes within one of these many calls. */
  stepCounts: [8, 40, 120],
  callCounts: [40, 150, 400],
  /** How many power cuts are tried on a copy of the disk, after each step and each life. */
  copyCutCount: 0,
  endings: ["close", "close", "exit", "crash", "crash"],
  keyCount: 24,
  valueLengths: [0, 8, 30, 120],
  expiringPercent: 15,
  burstLength: 12,
  fileSizes: [384, 1024, 4096],
  maxSizes: [undefined, undefined, 6144, 16384],
};
/** Few keys and equal lengths, so that stale bytes line up with new ones. */
const REGULAR = { ...SMALL, keyCount: 8, valueLengths: [20], expiringPercent: 0, burstLength: 3 };
/** Commits of several frames, and files that take the collector several steps. */
const LARGE = {
  ...SMALL,
  lives: 15,
  keyCount: 400,
  valueLengths: [8, 8, 8, 8, 100, 100, 100, 1000, 1000, 20_000],
  expiringPercent: 10,
  burstLength: 60,
  /** One batch in eight is this much longer, which is enough to start its sync early. */
  longBatchFactor: 6,
  fileSizes: [32_768, 262_144],
  maxSizes: [undefined, undefined, 1_500_000],
};

/** Files so long that each starts to sync as soon as it is full. */
const HUGE = {
  ...SMALL,
  lives: 4,
  keyCount: 8,
  valueLengths: [400_000],
  burstLength: 6,
  fileSizes: [5 * 2 ** 20],
  maxSizes: [undefined],
};
/** More data than 512 files can hold. */
const CROWDED = {
  ...LARGE,
  lives: 5,
  keyCount: 900,
  valueLengths: [100],
  fileSizes: [256],
  maxSizes: [2 ** 20],
};
const BRIEF = {
  lives: 100,
  keyCount: 8,
  copyCutCount: 3,
  stepCounts: [3, 6, 12],
  callCounts: [60, 120, 200],
  endings: ["close", "exit", "crash", "crash", "crash", "crash"],
  fileSizes: [384, 1024],
};
const PROFILES = [[SMALL, 150], [REGULAR, 43], [LARGE, 5], [HUGE, 1], [CROWDED, 1]]
  .flatMap(([profile, weight]) => Array(weight).fill(profile));

export class Simulation {
  backups = [];
  serial = 0;
  /** Whether the last process closed the store, and was told that this worked. */
  isClosed = false;

  constructor(machine, random, profile) {
    this.machine = machine;
    this.random = random;
    this.profile = profile;
    this.startOver();
  }

  /** Goes on in a folder that holds no store. */
  startOver() {
    this.model = new Model();
    this.isClosed = false;
    this.machine.disk.restore(STORE, FOREIGN);
  }

  /** One process opens the store, takes the steps and may "close" it or "exit", unless it crashes. */
  async live({ options, steps, faults = [], ending }) {
    const { machine } = this;
    machine.trace?.(`A process starts: ${JSON.stringify({ options, faults })}`);
    const life = new Life(this, options);
    const { process } = life;
    arm(life, faults);
    const isOpen = await life.open();
    for (const name of isOpen ? steps : []) {
      machine.trace?.(`${name}, after ${this.model.count} commits`);
      await STEPS[name](life);
      if (process.isDead) break;
      this.#tryPowerCuts();
    }
    if (isOpen && !process.isDead) life.inspect();
    if (isOpen && !process.isDead && ending !== "crash") await life[ending]();
    const hasCrashed = process.isDead || (isOpen && ending === "crash");
    process.kill();
    await machine.clock.turns(0);
    for (const code of process.failures) machine.tally.add(`processes that met ${code}`);
    machine.disk.capacityBytes = Infinity;
    this.#tryPowerCuts();
    this.machine.checkViolations();
    return { hasCrashed, callCount: process.callCount };
  }

  async cutPower() {
    const { disk, random, trace } = this.machine;
    trace?.("The power fails");
    disk.cutPower(random);
    this.model.cutPower();
    for (const backup of this.backups.splice(0)) await this.#checkBackup(backup);
  }

  /** With no more faults, the store must open, take writes and give all its space back. */
  async finish(options) {
    const { disk } = this.machine;
    const life = new Life(this, options);
    await life.open();
    this.machine.checkViolations();
    await STEPS.awaitCompact(life);
    STEPS.scan(life);
    await life.wait(life.follow(life.db.clear()));
    await life.wait(life.follow(life.db.compact({ exhaustive: true })));
    await STEPS.awaitSet(life);
    await life.wait(life.follow(life.db.clear()));
    await life.wait(life.follow(life.db.compact({ exhaustive: true })));
    await life.close();
    this.machine.checkViolations();
    const contents = disk.contentsOf(STORE);
    for (const [name, bytes] of FOREIGN) assert.deepEqual(contents.get(name), bytes);
    const journals = [...contents].filter(([name]) => /^tessera-\d{8}\.journal$/.test(name));
    const leftBytes = journals.reduce((sum, [, bytes]) => sum + bytes.length, 0);
    assert.ok(leftBytes < 200, `An emptied store keeps ${leftBytes} bytes of journal`);
  }

  #tryPowerCuts() {
    const { machine, model } = this;
    for (let left = this.profile.copyCutCount; left > 0; left--) {
      cutPowerOnCopy(machine, (db) => {
        const contents = db === undefined ? new Map() : contentsOf(db);
        model.findPrefix(contents, machine.clock.now, model.syncedCount, "A copy that lost power");
      });
    }
  }

  /** A backup that was not acknowledged may fail to open, but must not open as less than it was. */
  async #checkBackup({ path, state, isAcknowledged }) {
    const { machine } = this;
    try {
      await using db = openOn(new Process(machine), path, { readOnly: true, ramSize: 0 });
      assertShows(db, state, machine.clock.now, "A backup");
      machine.tally.add("whole backups");
    } catch (error) {
      if (isAcknowledged || !(error instanceof TesseraError)) throw error;
      machine.tally.add("backups cut short");
    }
    machine.disk.folders.delete(path);
  }
}

export function randomOptions(random, profile) {
  const maxFileSize = random.pick(profile.fileSizes);
  return {
    maxFileSize,
    ramSize: random.pick([0, 0, 4 * maxFileSize]),
    loadFactor: random.pick([0.3, 0.6, 0.9]),
    shared: random.below(8) === 0,
    durability: random.pick(["sync", "sync", "relaxed"]),
    tuning: {
      minCheckpointWork: random.pick([64, 64, 1024, 2 ** 20]),
      ...random.pick([
        { maxLeafKeys: 2, loadChanges: 0 },
        { maxLeafKeys: 2 },
        { maxLeafKeys: 5, loadChanges: 1 },
        { loadChanges: 2 },
      ]),
      minFileBytes: random.pick([maxFileSize / 2, maxFileSize]),
      maxBacklogBytes: random.pick([1, maxFileSize, 2 ** 19]),
    },
  };
}

async function runLives(machine, random, profile) {
  machine.disk.hasFolderSync = random.below(10) > 0;
  const simulation = new Simulation(machine, random, profile);
  const mix = randomMix(random);
  const maxSize = random.pick(profile.maxSizes);
  const someSteps = () =>
    Array.from({ length: random.below(random.pick(profile.stepCounts)) }, () => random.pick(mix));
  for (let count = 0; count < profile.lives; count++) {
    machine.syncMs = random.pick([0.01, 0.01, 1, 10]);
    machine.shortPercent = random.pick([0, 0, 30]);
    const options = { ...randomOptions(random, profile), maxSize };
    const { hasCrashed } = await simulation.live({
      options,
      steps: someSteps(),
      faults: randomFaults(random, profile.callCounts),
      ending: random.pick(profile.endings),
    });
    const cutsPower = random.below(5) < 3;
    if (cutsPower) await simulation.cutPower();
    machine.tally.add(cutsPower ? "power cuts" : hasCrashed ? "kills" : "plain reopenings");
    if (random.below(profile.lives) === 0) await liveWithMeddling(simulation, options, someSteps);
  }
  await simulation.finish(randomOptions(random, profile));
  if (profile === LARGE) await escapeFullDisk(simulation);
}

/** One process at a time. */
export const simulate = simulator(
  "single",
  (machine, random) => runLives(machine, random, random.pick(PROFILES)),
);

/** The same in many short lives, which puts most crashes in or soon after a recovery. */
export const simulateBrief = simulator(
  "brief",
  (machine, random) => runLives(machine, random, { ...random.pick([SMALL, REGULAR]), ...BRIEF }),
);
