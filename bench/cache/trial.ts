// One contender on one workload: a `get` for each request, and a `set` after each miss.

import { codecs, Store } from "../../src/store/mod.ts";
import { check, inTempFolder, microsEach, residentBytes } from "../support/measure.ts";
import { scramble } from "../support/random.ts";
import { WORKLOADS } from "./workloads.ts";

export interface Trial {
  readonly contender: keyof typeof CONTENDERS;
  readonly workload: keyof typeof WORKLOADS;
  readonly budgetBytes: number;
  readonly valueBytes: number;
}

export interface Outcome {
  /** Over the second half of the requests, when the cache is warm. */
  readonly hitShare: number;
  /** Over all requests. */
  readonly micros: number;
  readonly heapBytes: number;
  /** The heap and the memory outside it together. */
  readonly memoryBytes: number;
}

interface Cache {
  get(key: string): string | undefined;
  set(key: string, value: string): unknown;
  close?(): Promise<void>;
}

/** How many requests there are for each entry that the budget could hold. */
const REQUEST_RATIO = 8;
const KEY_BYTES = 13;
const values = codecs.text;

export const CONTENDERS = {
  cache: (ramSize) => Store.elastic({ values, ramSize, whenFull: "evict" }),
  /** A quarter of the budget in RAM, and the rest in files. */
  "cache-with-files": (bytes, directory) =>
    Store.elastic({
      values,
      ramSize: bytes / 4,
      maxSize: bytes * 3 / 4,
      directory,
      whenFull: "evict",
    }),
  /** It is charged for the keys and values alone, and not for what it takes to hold them. */
  async "lru-cache"(maxSize) {
    const { LRUCache } = await import("npm:lru-cache@^11.6.2");
    const sizeCalculation = (value: string, key: string) => key.length + value.length;
    return new LRUCache<string, string>({ maxSize, sizeCalculation });
  },
  "store-with-room": (bytes) => Store.elastic({ values, ramSize: 2 * REQUEST_RATIO * bytes }),
} satisfies Record<string, (budgetBytes: number, directory: string) => Promise<Cache>>;

async function memoryUsage(): Promise<Deno.MemoryUsage> {
  // Array buffers are freed by another thread, some time after the collection that found them.
  residentBytes();
  await new Promise((resolve) => setTimeout(resolve, 20));
  residentBytes();
  return Deno.memoryUsage();
}

export function runTrial(trial: Trial): Promise<Outcome> {
  const { budgetBytes, valueBytes } = trial;
  const capacity = Math.floor(budgetBytes / (KEY_BYTES + valueBytes));
  const requests = WORKLOADS[trial.workload](capacity, capacity * REQUEST_RATIO);
  const bytes = new Uint8Array(valueBytes).fill("v".charCodeAt(0));
  const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];
  // Decoded from bytes as a fetched value is, so that no two values share their characters.
  const fetchValue = (key: string) => (encoder.encodeInto(key, bytes), decoder.decode(bytes));
  const warmFrom = requests.length / 2;

  return inTempFolder(async (directory) => {
    const cache: Cache = await CONTENDERS[trial.contender](budgetBytes, directory);
    const before = await memoryUsage();
    let hits = 0;
    const micros = await microsEach(requests.length, () => {
      for (let index = 0; index < requests.length; index++) {
        const key = `item/${scramble(requests[index]).toString(16).padStart(8, "0")}`;
        const value = cache.get(key);
        if (value === undefined) cache.set(key, fetchValue(key));
        else check(value.length === valueBytes && value.startsWith(key), "the key's own value");
        if (value !== undefined && index >= warmFrom) hits++;
      }
    });
    const after = await memoryUsage();
    // Both are used here, so that neither is collected before the memory is measured.
    check(cache.get("absent") === undefined && requests.length > 0, "a miss");
    await cache.close?.();
    const heapBytes = after.heapUsed - before.heapUsed;
    const memoryBytes = heapBytes + after.external - before.external;
    return { hitShare: hits / (requests.length - warmFrom), micros, heapBytes, memoryBytes };
  });
}
