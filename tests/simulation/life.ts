import assert from "node:assert/strict";
import { resolve, sep } from "node:path";
import { CorruptionError, JournalFullError, TesseraError } from "../../src/journal/mod.ts";
import { codecs } from "../../src/store/mod.ts";
import { Refusal } from "../../src/store/outcomes.ts";
import { engineOf, openStore } from "../../src/store/store.ts";
import { contentsOf } from "./model.ts";
import { AFTER_CLOSE, Process } from "./process.ts";

export const STORE = resolve("/simulated/store");
const READER = { readOnly: true, ramSize: 0 };

/** Opens a store of text on a simulated process. */
export function openOn(host, path, { tuning = {}, ...options } = {}) {
  return openStore({ host, tuning }, path, { values: codecs.text, ...options });
}

/** One process that opens the store and uses it, until it closes it or dies. */
export class Life {
  db = undefined;
  snapshots = [];
  #countAtFailedSync = Infinity;
  #mayFailReads = false;
  #hasSeenError = false;

  constructor(simulation, options) {
    this.simulation = simulation;
    this.machine = simulation.machine;
    this.model = simulation.model;
    this.options = options;
    this.process = new Process(this.machine);
  }

  noteError(kind, path, detail) {
    this.machine.tally.add(`failed ${kind} calls`);
    if (kind === "open" || kind === "read") this.#mayFailReads = true;
    // Another sync has overtaken this one and stored the whole file, so there is nothing to lose.
    if (detail === AFTER_CLOSE && this.machine.disk.find(path)?.pending.length === 0) return;
    if (kind === "sync" && path.startsWith(STORE) && !path.includes("checkpoint")) {
      this.#countAtFailedSync = Math.min(this.#countAtFailedSync, this.model.count);
    }
  }

  /** Opens the store and checks what it holds. False if a fault kept it from that. */
  async open() {
    const { machine: { clock, disk, tally }, process } = this;
    const existed = disk.find(resolve(STORE, "tessera.manifest")) !== undefined;
    const wasClosed = this.simulation.isClosed;
    this.simulation.isClosed = false;
    let db;
    try {
      db = openOn(process, STORE, this.options);
    } catch (error) {
      this.checkError(error);
      const isOnlyFull = !process.isDead && [...process.failures].join() === "ENOSPC";
      assert.ok(
        !(isOnlyFull && existed && !this.options.shared),
        "A full disk kept the store from opening",
      );
      await this.#checkEnded();
      return false;
    }
    // The check is no part of the workload, so no fault strikes it.
    const { onCall, maxHandles } = process;
    [process.onCall, process.maxHandles] = [() => {}, Infinity];
    if (!process.isDead) {
      // A scan loads every page, so mostly a reader is scanned in the store's place.
      const isScanned = this.machine.random.below(4) === 0;
      const shown = isScanned ? db : openOn(new Process(this.machine), STORE, READER);
      this.model.recover(contentsOf(shown), clock.now);
      tally.add("late replays", +engineOf(db).index.pending.isReplaying);
      // The figures would finish such a replay, before the workload has met it.
      const { usedCheckpoint, tornTails } = (wasClosed ? db : shown).stats().recovery;
      if (!isScanned) shown.close();
      tally.add("recoveries from a checkpoint", +usedCheckpoint);
      tally.add("torn tails", tornTails.length);
      if (wasClosed) assert.deepEqual(tornTails, [], "A cleanly closed store has a torn tail");
    }
    Object.assign(process, { onCall, maxHandles });
    this.db = db;
    return !process.isDead;
  }

  /** Only a fault excuses an error, and only a misread excuses a report of damage. */
  checkError(error) {
    const { isDead, failures } = this.process;
    if (isDead) return;
    const isExcused = error instanceof CorruptionError
      ? failures.has("misread")
      : error instanceof JournalFullError
      ? failures.has("ENOSPC") || this.options.maxSize !== undefined
      : error instanceof TesseraError &&
        ["EIO", "EMFILE", "misread"].some((code) => failures.has(code));
    if (!isExcused) this.machine.violations.push(error);
  }

  /** Runs reads. They must work after a failed write or sync, and on a full disk. */
  read(action) {
    try {
      action();
    } catch (error) {
      const { isDead, failures } = this.process;
      const mayFail = this.#mayFailReads || failures.has("misread") || failures.has("EMFILE");
      if (!isDead && !(mayFail && error instanceof TesseraError)) throw error;
      this.checkError(error);
    }
  }

  /** Enters a write in the model, unless the store turned it down. */
  write(promise, changes) {
    if (!(promise instanceof Refusal)) this.model.commit(changes);
    else this.machine.tally.add("refused writes");
    return this.acknowledge(promise, this.options.durability !== "relaxed");
  }

  /** Holds the store to all commits so far, if `promise` resolves. */
  acknowledge(promise, isSynced) {
    const { count } = this.model;
    return this.follow(promise, () => {
      if (isSynced && count > this.#countAtFailedSync) {
        this.machine.violations.push("A write made after a failed sync was acknowledged");
      }
      this.model.acknowledge(count, isSynced);
    });
  }

  /** Checks how a promise settles. The result tells whether it has. */
  follow(promise, onResolved = () => {}) {
    const outcome = { isSettled: false };
    promise
      .then(() => this.process.isDead || onResolved(), (error) => {
        this.#hasSeenError = true;
        this.checkError(error);
      })
      .finally(() => outcome.isSettled = true);
    return outcome;
  }

  wait(outcome) {
    return this.machine.clock.until(() => outcome.isSettled || this.process.isDead);
  }

  /** Counts what the collector did, and checks what it met. */
  inspect() {
    this.read(() => {
      const { evacuatedFileCount, collectorError } = this.db.stats().flash;
      this.machine.tally.add("collected files", evacuatedFileCount);
      if (collectorError !== undefined) this.checkError(collectorError);
    });
  }

  async close() {
    const closed = this.db.close();
    this.follow(closed, () => this.simulation.isClosed = true);
    await this.wait(this.acknowledge(closed, true));
    await this.#checkEnded();
  }

  /** Ends the program with the store open. Unless it is told of an error, all writes are durable. */
  exit() {
    try {
      this.process.exit();
    } catch (error) {
      return this.checkError(error);
    }
    if (this.process.isDead || (this.#hasSeenError && this.process.failures.size > 0)) return;
    this.model.acknowledge(this.model.count, true);
    this.machine.tally.add("exits without close");
  }

  async #checkEnded() {
    const { process } = this;
    if (process.isDead) return;
    assert.deepEqual([...process.handles].map(({ path }) => path), [], "Handles were left open");
    const { callCount } = process;
    await this.machine.clock.turns(20);
    assert.equal(process.callCount, callCount, "The store made calls after its end");
  }
}

/**
 * Cuts the power on a copy of the disk, and gives `check` a reader of what is left. The run itself
 * goes on. It does nothing if all is synced, since the outcome would be no other than the last.
 */
export function cutPowerOnCopy(machine, check) {
  if (machine.disk.folder(STORE).isSafe) return;
  const disk = machine.disk.afterPowerCut(STORE, machine.random);
  machine.trace?.("The power fails on a copy of the disk");
  machine.tally.add("power cuts on a copy");
  if (disk.find(STORE + sep + "tessera.manifest") === undefined) return check(undefined);
  const db = openOn(new Process({ ...machine, disk, shortPercent: 0 }), STORE, READER);
  check(db);
  db.close();
}
