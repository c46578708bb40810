// What the benchmark does, in terms of the API that both databases have.

import type { Kv } from "../../src/kv/mod.ts";
import { check, microsEach } from "../support/measure.ts";
import { seeded } from "../support/random.ts";

const ENTRY_COUNT = 30_000;
/** Deno KV takes at most 1,000 writes in a commit. */
const LOAD_BATCH = 500;
const CITIES = ["Graz", "Lyon", "Kraków", "Porto", "Tromsø"];

export interface Workload {
  /** Whether it reads the database that `load` filled in an earlier process, or starts empty. */
  readonly isLoaded?: boolean;
  /** Returns the microseconds that an operation took. `scale` is the share of the full size. */
  run(kv: Kv, scale: number): Promise<number>;
}

type User = ReturnType<typeof userOf>;

function userOf(id: number) {
  return {
    id,
    name: `User ${id}`,
    email: `user${id}@example.com`,
    city: CITIES[id % CITIES.length],
    score: id / 7,
    isActive: id % 3 > 0,
    tags: ["reader", "member"],
  };
}

const keyOf = (id: number) => ["users", `user-${id}`];
const scaled = (count: number, scale: number) => Math.ceil(count * scale);

async function inBatches(kv: Kv, count: number, type: "set" | "enqueue"): Promise<void> {
  for (let first = 0; first < count; first += LOAD_BATCH) {
    const operation = kv.atomic();
    for (let id = first; id < Math.min(first + LOAD_BATCH, count); id++) {
      if (type === "set") operation.set(keyOf(id), userOf(id));
      else operation.enqueue(userOf(id));
    }
    await operation.commit();
  }
}

export function load(kv: Kv, scale: number): Promise<void> {
  return inBatches(kv, scaled(ENTRY_COUNT, scale), "set");
}

function writers(writerCount: number, fullCount: number): Workload {
  return {
    async run(kv, scale) {
      const count = scaled(fullCount, scale);
      let nextId = 0;
      const write = async () => {
        for (let id = nextId++; id < count; id = nextId++) await kv.set(keyOf(id), userOf(id));
      };
      const micros = await microsEach(
        count,
        () => Promise.all(Array.from({ length: writerCount }, write)),
      );
      check((await kv.get<User>(keyOf(count - 1))).value?.id === count - 1, "the last write");
      return micros;
    },
  };
}

function getAtRandom(kv: Kv, scale: number): Promise<number> {
  const [count, random] = [scaled(ENTRY_COUNT, scale), seeded(1)];
  return microsEach(count, async () => {
    for (let done = 0; done < count; done++) {
      const id = random(count);
      check((await kv.get<User>(keyOf(id))).value?.id === id, "the key's own value");
    }
  });
}

function listAll(kv: Kv, scale: number): Promise<number> {
  const count = scaled(ENTRY_COUNT, scale);
  return microsEach(count, async () => {
    let sum = 0;
    for await (const { value } of kv.list<User>({ prefix: ["users"] })) sum += value.id;
    check(sum === count * (count - 1) / 2, "every entry once");
  });
}

/** Reads entries that this same process has written. */
function afterLoading(read: Workload["run"]): Workload {
  return { run: (kv, scale) => load(kv, scale).then(() => read(kv, scale)) };
}

export const WORKLOADS = {
  "get": afterLoading(getAtRandom),
  "get-reopened": { isLoaded: true, run: getAtRandom },
  "list": afterLoading(listAll),
  "list-reopened": { isLoaded: true, run: listAll },
  "1-writer": writers(1, 3000),
  "64-writers": writers(64, 20_000),
  "queue": {
    async run(kv, scale) {
      const count = scaled(3000, scale);
      await inBatches(kv, count, "enqueue");
      const seen = new Set<number>();
      const drained = Promise.withResolvers<void>();
      return microsEach(count, async () => {
        kv.listenQueue((user: User) => {
          if (seen.add(user.id).size === count) drained.resolve();
        });
        await drained.promise;
        // So that the time includes making the last acknowledgements durable.
        await kv.set(["drained"], true);
      });
    },
  },
} satisfies Record<string, Workload>;
