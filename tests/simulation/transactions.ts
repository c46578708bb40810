// A random transaction: writes, reads and inner transactions, with a throw at any point.

import assert from "node:assert/strict";
import { applyTo, visible } from "./model.ts";

const MAX_DEPTH = 3;

class Planned extends Error {}

/**
 * Runs one on `db`. `state` gives what it must find when it starts, `read` runs its reads, `onError`
 * judges what a write throws, and `onReturn` gets its changes just before they are committed. If it `hasThrown`, there are none.
 */
export function transact(
  db,
  { random, machine, someKey, someEntry, state, read, onError, onReturn },
) {
  const changes = [];
  let start;
  function current() {
    const shown = new Map(start);
    applyTo(shown, changes);
    return shown;
  }
  const steps = {
    set() {
      const [key, entry] = [someKey(), someEntry()];
      db.set(key, entry.value, { expiresAt: entry.deadline });
      changes.push([key, entry]);
    },
    remove() {
      const key = someKey();
      db.delete(key);
      changes.push([key, undefined]);
    },
    clear() {
      const [gte, lt] = [someKey(), someKey()].sort();
      db.clear({ gte, lt });
      const keys = [...current().keys()].filter((key) => key >= gte && key < lt).sort();
      for (const key of keys) changes.push([key, undefined]);
    },
    get() {
      const key = someKey();
      const entry = current().get(key);
      const expected = visible(entry, machine.clock.now)?.value;
      read(() => {
        const found = db.get(key);
        const hasExpired = found === undefined && !visible(entry, machine.clock.now);
        assert.ok(found === expected || hasExpired, `A transaction read a wrong value for ${key}`);
      });
    },
    list() {
      const shown = [...current()].filter(([, entry]) => visible(entry, machine.clock.now));
      const expected = shown.map(([key]) => key).sort().join();
      const { now } = machine.clock;
      read(() => {
        const isSame = [...db.keys()].join() === expected;
        assert.ok(isSame || machine.clock.now > now, "A transaction listed the wrong keys");
      });
    },
    nest(depth) {
      if (depth === MAX_DEPTH) return;
      machine.tally.add("inner transactions");
      begin(depth + 1);
    },
  };
  const names = ["set", "set", "set", "remove", "clear", "get", "get", "list", "nest"];

  function begin(depth) {
    const outcome = { hasThrown: false };
    outcome.promise = db.transaction(() => {
      start ??= state();
      const keptCount = changes.length;
      try {
        for (let left = random.below(7); left > 0; left--) steps[random.pick(names)](depth);
        if (random.below(4) === 0) throw new Planned();
      } catch (error) {
        if (!(error instanceof Planned)) onError(error);
        machine.tally.add("transactions that threw");
        [changes.length, outcome.hasThrown] = [keptCount, true];
        throw error;
      }
      if (depth === 1) onReturn(changes);
    });
    const onResolved = () => {
      if (outcome.hasThrown) machine.violations.push("A transaction that threw has resolved");
    };
    if (depth > 1 || outcome.hasThrown) outcome.promise.then(onResolved, () => {});
    return outcome;
  }
  return begin(1);
}
