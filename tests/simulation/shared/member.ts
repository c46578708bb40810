// One of several processes on a store. Its commits enter the history while it has the turn. If it
// loses the turn to a kill or an error, the disk says how many of them were made.

import assert from "node:assert/strict";
import {
  CorruptionError,
  JournalFullError,
  LockedError,
  TesseraError,
} from "../../../src/journal/mod.ts";
import { Refusal } from "../../../src/store/outcomes.ts";
import { openOn, STORE } from "../life.ts";
import { Process } from "../process.ts";

export class Member {
  /** Its open stores, and the snapshots and watchers on them. */
  handles = [];
  snapshots = [];
  watchers = new Set();
  /** Whether a write of its has been lost, after which it may read what nobody else does. */
  hasParted = false;
  /** Whether it has found the turn with a process that could not go on. */
  wasShutOut = false;
  /** A snapshot keeps collected files in their slots, so with tiny files those can run out. */
  hasTakenSnapshot = false;
  isClosing = false;
  pendingCount = 0;

  /** The write that is being called: its changes in any state, and whether the history has it. */
  #intent = undefined;

  constructor(world, options) {
    this.world = world;
    this.machine = world.machine;
    this.options = options;
    const process = this.process = new Process(world.machine);
    process.isReadOnly = options.readOnly === true;
    // A writer that is not shared has one long turn.
    const turnName = options.shared ? "tessera.turn" : "tessera.lock";
    process.onLock = (event, path) => {
      if (!path.endsWith(turnName)) return;
      if (event === "taken") this.#beginTurn();
      else if (event === "given up") this.endTurn();
      else this.wasShutOut ||= world.holder !== this && !world.holder.process.canRun;
    };
    process.onSleep = () => world.interrupt(this, () => world.holder?.process.endRun());
  }

  get isReady() {
    return this.handles.length > 0 && !this.isClosing && this.process.canRun;
  }

  get hasTurn() {
    return this.world.holder === this;
  }

  /** Opens one more handle. False if a fault kept it from that. */
  open() {
    try {
      this.handles.push(openOn(this.process, STORE, this.options));
      return true;
    } catch (error) {
      const isTooEarly = this.options.readOnly && /holds no store/.test(error.message);
      if (!isTooEarly || this.world.history.keptCount > 0) this.checkError(error);
      return false;
    }
  }

  /** Calls `perform`, which returns a write's promise. `changesIn` gives its changes to a state. */
  write(changesIn, perform) {
    const { history } = this.world;
    this.intend(changesIn);
    const promise = perform();
    if (promise === undefined || promise instanceof Refusal) this.#withdraw();
    else if (!this.process.isDead) assert.ok(this.#intent.isEntered, "A write had no turn");
    this.#intent = undefined;
    const { count } = history;
    if (promise === undefined) return;
    this.follow(promise, () => history.keep(count, this.options.durability !== "relaxed"));
  }

  /** A transaction knows its changes only once it has run. */
  intend(changesIn) {
    this.#withdraw();
    this.#intent = { changesIn, isEntered: false };
    if (this.hasTurn) this.#enter();
  }

  /** Gives the state in which a transaction has just been started. */
  stateBeforeWrite() {
    const { states } = this.world.history;
    assert.ok(this.hasTurn || this.process.isDead, "A transaction runs without the turn");
    return states.at(this.#intent.isEntered ? -2 : -1);
  }

  endTurn() {
    const { world, process } = this;
    if (!this.hasTurn) return;
    // The write that is being called comes in a later turn, unless the process died in it.
    if (!process.isDead) this.#withdraw();
    else if (this.#intent !== undefined) this.#intent.isEntered = false;
    world.holder = undefined;
    if (process.isDead || process.failures.size > 0) {
      this.hasParted = world.askDisk() || this.hasParted;
    } else world.settledCount = world.history.count;
  }

  follow(promise, onResolved = () => {}) {
    this.pendingCount++;
    promise
      .then(() => this.process.isDead || onResolved(), (error) => this.checkError(error))
      .finally(() => this.pendingCount--);
  }

  /** Runs reads. They fail only for a fault in this process. */
  read(action) {
    try {
      action();
    } catch (error) {
      this.checkError(error);
    }
  }

  checkError(error) {
    const { isDead, failures } = this.process;
    if (isDead || (this.hasParted && error instanceof assert.AssertionError)) return;
    const isExcused = error instanceof LockedError
      ? this.wasShutOut
      : error instanceof JournalFullError
      ? this.options.maxSize !== undefined || failures.has("ENOSPC") ||
        (this.hasTakenSnapshot && /all 5\d\d files/.test(error.message))
      : error instanceof TesseraError && !(error instanceof CorruptionError) && failures.size > 0;
    this.machine.trace?.(`${this.process.name}meets ${error}`);
    if (!isExcused) this.machine.violations.push(error);
    else if (error instanceof LockedError) this.machine.tally.add("lock timeouts");
  }

  #beginTurn() {
    const { world } = this;
    if (world.holder !== undefined) this.machine.violations.push("Two processes have the turn");
    world.holder = this;
    if (this.#intent !== undefined) this.#enter();
  }

  #enter() {
    const { history } = this.world;
    history.commit(this.#intent.changesIn(history.current));
    this.machine.trace?.(
      `  commit ${history.count}: ${
        history.events.at(-1).map(([key, value]) => `${key}=${parseInt(value)}`)
      }`,
    );
    this.#intent.isEntered = true;
  }

  #withdraw() {
    if (!this.#intent?.isEntered) return;
    this.#intent.isEntered = false;
    this.world.history.cutTo(this.world.history.count - 1);
  }
}
