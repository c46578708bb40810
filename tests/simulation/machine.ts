import { seeded } from "../support/seeded.ts";
import { Clock } from "./clock.ts";
import { Disk } from "./disk.ts";

/** Counts by name. */
export class Tally extends Map {
  add(name, count = 1) {
    this.set(name, (this.get(name) ?? 0) + count);
  }
}

/** What simulated processes share. */
export class Machine {
  clock = new Clock();
  disk = new Disk();
  tally = new Tally();
  /** Broken rules. They are kept here because the store could swallow an exception. */
  violations = [];
  /** How long a sync takes, which decides whether the store runs small ones on the event loop. */
  syncMs = 0.1;
  shortPercent = 0;
  trace = undefined;
  /** Whether the system gives notice of changes to a folder, and to whom. */
  hasNotices = true;
  listeners = new Set();

  constructor(seed) {
    this.random = seeded(seed);
  }

  checkViolations() {
    const [first] = this.violations;
    if (first !== undefined) throw first instanceof Error ? first : new Error(first);
  }
}

/** Fails if `action` does, breaks a rule, or leaves a rejection unhandled. */
export async function supervise(machine, action) {
  const listener = (event) => {
    event.preventDefault();
    machine.violations.push(new Error("A rejection was not handled", { cause: event.reason }));
  };
  globalThis.addEventListener("unhandledrejection", listener);
  try {
    return await action();
  } finally {
    globalThis.removeEventListener("unhandledrejection", listener);
    machine.checkViolations();
  }
}

/** Makes the function that runs one seed of a mode, and returns the counts of what happened. */
export function simulator(mode, run) {
  return async (seed, trace = undefined) => {
    const random = seeded(seed);
    const machine = Object.assign(new Machine(random.next()), { trace });
    try {
      await supervise(machine, () => run(machine, random));
    } catch (cause) {
      const replay = `deno task simulate --mode ${mode} --seed ${seed}`;
      throw new Error(`Seed ${seed} failed. Replay it with "${replay}"`, { cause });
    }
    return machine.tally;
  };
}
