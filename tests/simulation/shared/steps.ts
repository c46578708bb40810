// What one of several processes does in one synchronous run of code. Each step takes the member and
// one of its stores.

import assert from "node:assert/strict";
import { WatchOverflowError } from "../../../src/store/mod.ts";
import { transact } from "../transactions.ts";
import { Listener, mayGive, mayShow } from "./history.ts";

/** Keys from here on expire. That may come between any two commits, so they are not watched. */
const EXPIRING = "t";

function someKey({ random, profile }) {
  const number = random.below(profile.keyCount);
  return "abcd"[number % 4] + (number >> 2);
}

function someEntry(world) {
  return { value: `${world.serial++}`.padEnd(world.random.pick(world.profile.valueLengths), ".") };
}

function set(member, db) {
  const [key, entry] = [someKey(member.world), someEntry(member.world)];
  member.write(() => [[key, entry]], () => db.set(key, entry.value));
}

function remove(member, db) {
  const key = someKey(member.world);
  member.write(() => [[key, undefined]], () => db.delete(key));
}

/**
 * Scans the store, and returns the numbers of commits that it may be showing. `catchUp` is the call
 * that fixes the moment, if the scan itself is not.
 */
function scan(member, db, catchUp = () => {}) {
  const { history, machine: { clock } } = member.world;
  const [minCount, from] = [member.hasTurn ? history.count : history.keptCount, clock.now];
  catchUp();
  const contents = new Map(db);
  if (member.process.isDead) return [];
  const counts = history.match(contents, minCount, { from, to: clock.now }, "A process");
  // In its own turn, a process reads writes that it may yet lose.
  if (!member.hasTurn && !member.hasParted) history.keep(counts[0]);
  return counts;
}

async function listen(member, watcher, listener) {
  const { tally } = member.machine;
  const entry = { watcher, listener };
  member.watchers.add(entry);
  try {
    for await (const event of watcher) {
      if (!member.watchers.has(entry) || member.process.isDead) return;
      listener.hear(event);
      tally.add("changes that watchers heard");
    }
  } catch (error) {
    if (!(error instanceof WatchOverflowError)) member.checkError(error);
    else if (member.world.isCalm) member.machine.violations.push(error);
    else tally.add("watchers that overflowed");
  } finally {
    member.watchers.delete(entry);
  }
}

export const WRITES = {
  set,
  remove,
  setExpiring(member, db) {
    const { random, machine } = member.world;
    const key = EXPIRING + random.below(3);
    const entry = { ...someEntry(member.world), deadline: machine.clock.now + random.below(300) };
    member.write(
      () => [[key, entry]],
      () => db.set(key, entry.value, { expiresAt: entry.deadline }),
    );
  },
  burst(member, db) {
    const { random, profile } = member.world;
    for (let left = random.below(2 * profile.burstLength); left > 0; left--) {
      if (!member.process.isDead) random.pick([set, set, set, remove])(member, db);
    }
  },
  batch(member, db) {
    const { world, world: { random } } = member;
    const batch = db.batch();
    const changes = Array.from({ length: 1 + random.below(world.profile.burstLength) }, () => {
      const [key, entry] = [someKey(world), random.below(4) > 0 ? someEntry(world) : undefined];
      if (entry === undefined) batch.delete(key);
      else batch.set(key, entry.value);
      return [key, entry];
    });
    member.write(() => changes, () => batch.commit());
  },
  clear(member, db) {
    const [gte, lt] = [someKey(member.world), someKey(member.world)].sort();
    const changesIn = (state) =>
      [...state.keys()].filter((key) => key >= gte && key < lt).sort().map((key) => [key]);
    member.write(changesIn, () => db.clear({ gte, lt }));
  },
  transaction(member, db) {
    const { world, machine } = member;
    member.write(() => [], () => {
      const { promise, hasThrown } = transact(db, {
        random: world.random,
        machine,
        someKey: () => someKey(world),
        someEntry: () => someEntry(world),
        state: () => member.stateBeforeWrite(),
        read: (action) => member.read(action),
        onError: (error) => member.checkError(error),
        onReturn: (changes) => member.intend(() => changes),
      });
      return hasThrown ? undefined : promise;
    });
  },
  compact(member, db) {
    member.follow(db.compact({ exhaustive: member.world.random.below(2) === 0 }));
  },
};

export const READS = {
  scan: (member, db) => member.read(() => scan(member, db)),
  get(member, db) {
    const { history, machine: { clock } } = member.world;
    const [key, minCount, from] = [someKey(member.world), history.keptCount, clock.now];
    member.read(() => {
      const value = db.get(key);
      const isRight = history.states.slice(minCount)
        .some((state) => mayGive(state.get(key), value, { from, to: clock.now }));
      assert.ok(isRight, `A process read a stale or wrong value for ${key}`);
    });
  },
  /** Others write in the middle of the run, which it must see only when it asks to. */
  refresh(member, db) {
    const { world } = member;
    member.read(() => {
      const lasting = () => [...db.entries({ lt: EXPIRING })].join();
      const before = lasting();
      world.interrupt(member, () => world.runOthers(3));
      assert.ok(lasting() === before, "One run saw two moments");
      scan(member, db, () => db.refresh());
    });
  },
  takeSnapshot(member, db) {
    const { history, machine: { clock } } = member.world;
    const [minCount, from] = [history.keptCount, clock.now];
    member.read(() => {
      const snapshot = db.snapshot();
      const span = { from, to: clock.now };
      member.hasTakenSnapshot = true;
      member.snapshots.push({ snapshot, states: history.states.slice(minCount), span });
    });
  },
  endSnapshot(member) {
    const { snapshot, states, span } = member.snapshots.shift() ?? {};
    if (snapshot === undefined) return;
    member.read(() => {
      const contents = new Map(snapshot);
      assert.ok(states.some((state) => mayShow(state, contents, span)), "A snapshot has changed");
      member.machine.tally.add("snapshots beside other processes");
    });
    snapshot.dispose();
  },
  watch(member, db) {
    if (member.watchers.size > 0 || member.hasParted) return;
    member.read(() => {
      let watcher;
      const counts = scan(member, db, () => watcher = db.watch({ lt: EXPIRING }));
      listen(member, watcher, new Listener(member.world.history, counts, EXPIRING));
    });
  },
};

export const WEIGHTS = {
  set: 12,
  remove: 4,
  setExpiring: 2,
  burst: 2,
  batch: 4,
  clear: 1,
  transaction: 4,
  compact: 2,
  scan: 3,
  get: 3,
  refresh: 1,
  takeSnapshot: 1,
  endSnapshot: 1,
  watch: 3,
};
