// The timed parts of a trial. Each makes its keys and its expected answers before the clock starts,
// checks what the store returns, and gives microseconds an operation.

import { Buffer } from "node:buffer";
import { check, microsEach } from "../support/measure.ts";
import { seeded } from "../support/random.ts";
import type { Dataset } from "./datasets.ts";
import { type Connection, type Datum, fingerprint } from "./drivers/driver.ts";

export const STEP_GETS = 1000;
const RANGE_ENTRIES = 100;
const WARM_UP_MS = 250;
const TIMED_MS = 750;

/** Prepares a step of some operations, and returns the part of it that is timed. */
type Step = () => () => unknown;

/** Repeats a step to warm up, then to measure. Each store gets the same time for both. */
export async function repeat(operations: number, step: Step): Promise<number> {
  let micros = 0;
  for (const budgetMs of [WARM_UP_MS, TIMED_MS]) {
    let [totalMicros, steps] = [0, 0];
    for (; totalMicros < budgetMs * 1000; steps++) totalMicros += await microsEach(1, step());
    micros = totalMicros / steps / operations;
  }
  return micros;
}

export function isSame(actual: Datum | undefined, expected: Datum): boolean {
  if (typeof expected === "string") return actual === expected;
  return actual instanceof Uint8Array && Buffer.compare(actual, expected) === 0;
}

/** Compares every entry in full. That also brings all of the store into whatever cache it has. */
export async function readAll(db: Connection, data: Dataset): Promise<void> {
  let rank = 0;
  const visit = (key: Datum, value: Datum): void => {
    check(isSame(key, data.key(rank)) && isSame(value, data.value(rank)), "the loaded entries");
    rank++;
  };
  for (let start = 0; start < data.count; start += 500) {
    await db.range(data.key(start), 500, visit);
    check(rank === Math.min(start + 500, data.count), "as many entries as were loaded");
  }
}

export function randomGets(get: Connection["get"], data: Dataset): Promise<number> {
  const random = seeded(2);
  return repeat(STEP_GETS, () => {
    const ranks = Array.from({ length: STEP_GETS }, () => random(data.count));
    const keys = ranks.map(data.key);
    const expected = ranks.map((rank) => fingerprint(data.value(rank)));
    return async () => {
      for (let at = 0; at < keys.length; at++) {
        let found = get(keys[at]);
        if (found instanceof Promise) found = await found;
        check(fingerprint(found) === expected[at], "the key's value");
      }
    };
  });
}

export function ranges(db: Connection, data: Dataset): Promise<number> {
  const random = seeded(3);
  const length = 20;
  let actual = 0;
  const visit = (key: Datum, value: Datum): void => {
    actual += Math.sign(key.length) * fingerprint(value);
  };
  return repeat(length, () => {
    const ranks = Array.from({ length }, () => random(data.count - RANGE_ENTRIES));
    const starts = ranks.map(data.key);
    let expected = actual = 0;
    for (const rank of ranks) {
      for (let at = 0; at < RANGE_ENTRIES; at++) expected += fingerprint(data.value(rank + at));
    }
    return async () => {
      for (const start of starts) {
        const pending = db.range(start, RANGE_ENTRIES, visit);
        if (pending !== undefined) await pending;
      }
      check(actual === expected, "the values of the ranges");
    };
  });
}

/** Each writer adds an entry of `fresh`, waits until it is durable, and goes on to the next. */
export async function commits(db: Connection, fresh: Dataset, writers: number): Promise<number> {
  const commit = writers === 1 && db.commitAlone || db.commit;
  const { keys, values } = fresh.toLoad();
  let next = 0;

  // One unbroken run: work that a store leaves to its threads must not hide in gaps between steps.
  async function run(budgetMs: number, end: number): Promise<number> {
    const [first, deadline] = [next, performance.now() + budgetMs];
    const write = async (): Promise<void> => {
      while (next < end && performance.now() < deadline) await commit(keys[next], values[next++]);
    };
    const total = await microsEach(1, () => Promise.all(Array.from({ length: writers }, write)));
    return total / (next - first);
  }

  await run(WARM_UP_MS, keys.length / 4);
  const micros = await run(TIMED_MS, keys.length);
  for (let at = next - 1; at >= 0; at -= Math.ceil(next / 500)) {
    check(isSame(await db.get(keys[at]), values[at]), "the committed value");
  }
  return micros;
}
