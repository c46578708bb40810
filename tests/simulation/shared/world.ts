// Several processes on one disk. They all run on this one thread, so to come between two calls of a
// process, the others run inside the second of those calls.

import assert from "node:assert/strict";
import { cutPowerOnCopy, openOn, STORE } from "../life.ts";
import { Process } from "../process.ts";
import { randomOptions } from "../simulation.ts";
import { spoilCheckpoint } from "../workload.ts";
import { History } from "./history.ts";
import { Member } from "./member.ts";
import { READS, WEIGHTS, WRITES } from "./steps.ts";

/** How many processes may be in the middle of a call while another runs. */
const MAX_INTERRUPTED = 2;

export class World {
  history = new History();
  members = [];
  /** The member that has the turn. */
  holder = undefined;
  /** How many commits are known to be in the files. Those of a turn may not be until it ends. */
  settledCount = 0;
  serial = 0;
  /** Whether nothing goes wrong and nobody is held up, so that no watcher may overflow. */
  isCalm = false;
  /** The chances, in 10,000, of each thing at each call. */
  chances = { interruption: 0, kill: 0, error: 0 };

  #mix;
  #interruptedCount = 0;
  #startedCount = 0;

  constructor(machine, random, profile) {
    this.machine = machine;
    this.random = random;
    this.profile = profile;
    this.isShared = random.below(5) > 0;
    this.#mix = Object.entries(WEIGHTS).flatMap(([name, weight]) =>
      Array(weight * random.pick(name === "set" ? [1] : [0, 1, 1, 3])).fill(name)
    );
    machine.disk.makeFolder(STORE);
  }

  /** Starts a writer if one is allowed and wanted, and otherwise a follower. */
  start() {
    const { random, machine, profile } = this;
    const hasWriter = this.members.some(({ options }) => !options.readOnly);
    const writes = !hasWriter || (this.isShared && random.below(4) > 0);
    const options = { ...randomOptions(random, profile), shared: writes && this.isShared };
    if (writes) Object.assign(options, { lockTimeout: 1, maxSize: profile.maxSize });
    else Object.assign(options, { readOnly: true, follow: true });
    const member = new Member(this, options);
    const { process } = member;
    process.name = `${++this.#startedCount}: `;
    machine.trace?.(`${process.name}starts with ${JSON.stringify(options)}`);
    process.onCall = (kind) => this.#onCall(member, kind);
    this.members.push(member);
    if (!member.open()) return this.remove(member);
    if ((options.shared || options.readOnly) && random.below(8) === 0 && member.open()) {
      machine.tally.add("second handles on a thread");
    }
    process.endRun();
  }

  /** Ends the process as a kill does. */
  remove(member) {
    if (member.process.isDead) return;
    member.process.kill();
    this.members = this.members.filter((other) => other !== member);
    this.#supervised(() => member.endTurn());
  }

  kill(member) {
    const { tally, trace } = this.machine;
    trace?.(`${member.process.name}is killed`);
    tally.add("kills");
    tally.add("kills during a turn", +(member.hasTurn && this.isShared));
    this.remove(member);
  }

  cutPower() {
    const { history, machine } = this;
    machine.trace?.("The power fails");
    machine.tally.add("power cuts");
    for (const { process } of this.members.splice(0)) process.kill();
    machine.listeners.clear();
    machine.disk.cutPower(machine.random);
    this.holder = undefined;
    this.settledCount = history.keptCount = history.syncedCount;
    this.askDisk();
  }

  /** Checks what a power cut now could leave. Only between steps, when no write is being called. */
  tryPowerCut() {
    const { history, machine } = this;
    cutPowerOnCopy(machine, (db) => {
      const span = { from: machine.clock.now, to: machine.clock.now };
      history.match(new Map(db), history.syncedCount, span, "A copy that lost power");
    });
  }

  /** Cuts the history to the commits that a new reader finds. Tells whether any may be lost. */
  askDisk() {
    const { history, machine, machine: { clock } } = this;
    const minCount = Math.max(history.keptCount, this.settledCount);
    const from = clock.now;
    let contents = new Map();
    if (machine.disk.find(`${STORE}/tessera.manifest`) !== undefined) {
      const db = openOn(new Process(machine), STORE, { readOnly: true, ramSize: 0 });
      contents = new Map(db);
      db.close();
    }
    const counts = history.match(contents, minCount, { from, to: clock.now }, "The disk");
    const mayHaveLost = counts[0] < history.count;
    // Where commits undo one another, the contents do not tell what a watcher will hear.
    if (history.events.slice(counts[0], counts.at(-1)).flat().length > 0) this.#dropWatchers();
    history.cutTo(this.settledCount = counts.at(-1));
    return mayHaveLost;
  }

  /** Has a process that can run take a step, and end its run unless it is suspended first. */
  step() {
    const { random, machine } = this;
    const member = random.pick(this.members.filter(({ isReady }) => isReady));
    if (member === undefined) return;
    const { process, options } = member;
    process.endRun();
    if (process.isDead) return;
    const name = random.pick(this.#mix);
    const step = READS[name] ?? (options.readOnly ? READS.get : WRITES[name]);
    machine.trace?.(`${process.name}${name}, after ${this.history.count} commits`);
    step(member, random.pick(member.handles));
    if (options.shared && member.handles.length > 1 && !process.isDead) {
      WRITES.set(member, random.pick(member.handles));
    }
    if (process.isDead) return;
    if (!this.isCalm && random.below(60) === 0) this.suspend(member);
    process.endRun();
  }

  suspend(member) {
    this.machine.trace?.(`${member.process.name}is suspended`);
    this.machine.tally.add(member.hasTurn ? "suspensions during a turn" : "suspensions");
    member.process.isSuspended = true;
  }

  resume({ process }) {
    process.isSuspended = false;
    process.endRun();
  }

  /** Closes all of a process's stores, and ends it. */
  close(member) {
    member.isClosing = true;
    member.snapshots.length = 0;
    member.watchers.clear();
    const closings = member.handles.map((db) => db.close());
    for (const closing of closings) member.follow(closing);
    member.follow(Promise.allSettled(closings), () => {
      const left = [...member.process.handles].map(({ path }) => path);
      if (left.length > 0) this.machine.violations.push(`Handles were left open: ${left}`);
      this.remove(member);
    });
  }

  spoilCheckpoint() {
    spoilCheckpoint({ machine: this.machine, simulation: this });
  }

  /** Runs `action` while `member` stands still in the middle of its code. */
  interrupt({ process }, action) {
    const { isInterrupted } = process;
    process.isInterrupted = true;
    this.#interruptedCount++;
    this.#supervised(action);
    this.#interruptedCount--;
    process.isInterrupted = isInterrupted;
  }

  runOthers(count) {
    const { random, machine } = this;
    while (count-- > 0) {
      if (random.below(3) === 0) machine.clock.runNext();
      else this.step();
    }
  }

  /** With everybody running, each must come to show and to hear the whole history. */
  async settle() {
    const { history, machine: { clock } } = this;
    const { chances } = this;
    this.chances = { interruption: 0, kill: 0, error: 0 };
    for (const member of this.members) this.resume(member);
    await clock.until(() => this.members.every(({ pendingCount }) => pendingCount === 0));
    if (!this.members.some(({ hasTurn, process }) => hasTurn && process.failures.size > 0)) {
      history.keep(history.count);
      const deadlineMs = clock.elapsedMs + 500;
      const listeners = () => this.members.flatMap(({ watchers }) => [...watchers]);
      await clock.until(() => {
        assert.ok(clock.elapsedMs < deadlineMs, "A watcher never hears of a change");
        return listeners().every(({ listener }) => listener.hasHeardAll);
      });
      for (const member of this.members) {
        for (const db of member.handles) READS.scan(member, db);
        member.process.endRun();
      }
    }
    this.chances = chances;
  }

  #onCall(member, kind) {
    const { random, chances, machine } = this;
    const roll = random.below(10_000);
    if (roll < chances.kill) return this.kill(member);
    if (roll < chances.kill + chances.error * (kind === "sync" ? 8 : 1)) {
      machine.tally.add(`failed ${kind} calls`);
      return "EIO";
    }
    if (10_000 - roll > chances.interruption || this.#interruptedCount >= MAX_INTERRUPTED) return;
    machine.tally.add("interruptions between two calls");
    this.interrupt(member, () => this.runOthers(random.pick([1, 2, 6])));
  }

  #dropWatchers() {
    for (const { watchers } of this.members) {
      for (const { watcher } of watchers) watcher[Symbol.dispose]();
      watchers.clear();
    }
  }

  /** The store's code is on the stack, and could swallow the exception. */
  #supervised(action) {
    try {
      action();
    } catch (error) {
      this.machine.violations.push(error);
    }
  }
}
