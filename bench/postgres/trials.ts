// What the benchmark measures. Each function runs in a process of its own.

import pg from "npm:pg@^8.16.0";
import { codecs } from "../../mod.ts";
import { openReplica, type Replica } from "../../src/postgres/mod.ts";
import { check, median, peakResidentBytes } from "../support/measure.ts";
import { scramble, seeded } from "../support/random.ts";

export interface Trial {
  readonly url: string;
  readonly keyCount: number;
  readonly durationMs: number;
  readonly directory?: string;
  readonly writers?: number;
  /** For plain `pg`: the size of its pool. */
  readonly connections?: number;
  /** For processes that run together: which one this is, and how many there are. */
  readonly member?: { index: number; count: number; meeting: string };
}

const hex = (number: number) => (scramble(number) >>> 0).toString(16).padStart(8, "0");
/** 16 bytes, in no order. */
const keyOf = (index: number) => hex(index) + hex(~index);
const NOISE = Array.from({ length: 20_000 }, (_, index) => hex(index)).join("");
/** 100 bytes that do not repeat themselves. */
function valueOf(number: number): string {
  const start = (scramble(number) >>> 0) % (NOISE.length - 100);
  return NOISE.slice(start, start + 100);
}

function open({ url, directory }: Trial, name = "bench"): Promise<Replica<string, string>> {
  return openReplica(url, { name, directory, values: codecs.text });
}

/** How often a second `loops` concurrent loops get through `step`. */
async function rate(durationMs: number, loops: number, step: () => unknown): Promise<number> {
  const start = performance.now();
  let count = 0;
  await Promise.all(Array.from({ length: loops }, async () => {
    for (; performance.now() - start < durationMs; count++) await step();
  }));
  return count * 1000 / (performance.now() - start);
}

/** Fills the store, and gives keys a second. */
export async function load(trial: Trial): Promise<number> {
  await using db = await open(trial);
  const start = performance.now();
  for (let index = 0; index < trial.keyCount; index++) {
    const written = db.set(keyOf(index), valueOf(index));
    if (index % 20_000 === 19_999) await written;
  }
  await db.flush();
  return trial.keyCount * 1000 / (performance.now() - start);
}

/** Opens a replica, and then reads random keys. */
export async function openAndGet(
  trial: Trial,
): Promise<{ openMs: number; peakBytes: number; getMicros: number }> {
  const start = performance.now();
  await using db = await open(trial);
  const [openMs, peakBytes] = [performance.now() - start, peakResidentBytes()];
  check(db.size === trial.keyCount, "the copy to have every key");
  const random = seeded(1);
  const keys = Array.from({ length: 100_000 }, () => keyOf(random(trial.keyCount)));
  const getsStart = performance.now();
  for (const key of keys) check(db.get(key)?.length === 100, "a value for each key");
  return { openMs, peakBytes, getMicros: (performance.now() - getsStart) * 1000 / keys.length };
}

/** Microseconds for a prepared SELECT on an open connection. */
export async function plainGet({ url, keyCount, durationMs }: Trial): Promise<number> {
  const client = new pg.Client(url);
  await client.connect();
  const [random, text] = [seeded(1), "SELECT value FROM plain WHERE key = $1"];
  const gets = await rate(durationMs, 1, async () => {
    const { rows } = await client.query({ name: "get", text, values: [keyOf(random(keyCount))] });
    check(rows[0].value.length === 100, "a value for each key");
  });
  await client.end();
  return 1e6 / gets;
}

/** Overwrites a second, each awaited. */
export async function write(trial: Trial): Promise<number> {
  await using db = await open(trial);
  await meet(trial);
  const random = seeded(2 + (trial.member?.index ?? 0));
  const step = () => db.set(keyOf(random(trial.keyCount)), valueOf(random(2 ** 30)));
  return await rate(trial.durationMs, trial.writers!, step);
}

/** The same with a prepared statement for each, on connections that are already open. */
export async function plainWrite(trial: Trial): Promise<number> {
  const pool = new pg.Pool({ connectionString: trial.url, max: trial.connections });
  const clients = await Promise.all(
    Array.from({ length: trial.connections! }, () => pool.connect()),
  );
  for (const client of clients) client.release();
  const text = "INSERT INTO plain VALUES ($1, $2) ON CONFLICT (key) DO UPDATE SET value = $2";
  const random = seeded(2);
  const writes = await rate(trial.durationMs, trial.writers!, () => {
    const values = [keyOf(random(trial.keyCount)), valueOf(random(2 ** 30))];
    return pool.query({ name: "set", text, values });
  });
  await pool.end();
  return writes;
}

/** Transactions a second that all add to one key. */
export async function increment(trial: Trial): Promise<number> {
  await using db = await open(trial, "counter");
  await meet(trial);
  const add = () => void db.set("count", String(Number(db.get("count") ?? 0) + 1));
  return await rate(trial.durationMs, trial.writers!, () => db.transaction(add));
}

/**
 * Two processes each write as soon as they see the other's write. Half of a round is the time from
 * a call of `set` until another replica shows it. Gives the median, in milliseconds.
 */
export async function rally(trial: Trial): Promise<number> {
  await using db = await open(trial, "rally");
  const { index } = trial.member!;
  using returns = db.watch({ prefix: String(1 - index) });
  await meet(trial);
  const halves: number[] = [];
  if (index === 1) await returns.next();
  for (let round = 0; round < 200; round++) {
    const start = performance.now();
    db.set(String(index), valueOf(round));
    if (index === 1 && round === 199) break;
    await returns.next();
    halves.push((performance.now() - start) / 2);
  }
  return median(halves);
}

/** Waits until all the processes that run together are ready. */
async function meet({ member }: Trial): Promise<void> {
  if (member === undefined) return;
  Deno.writeTextFileSync(`${member.meeting}/${member.index}`, "");
  while ([...Deno.readDirSync(member.meeting)].length < member.count) {
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}
