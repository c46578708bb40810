// The keys that a cache is asked for, as numbers. Each workload is drawn before the clock starts.

import { seeded, skewed } from "../support/random.ts";

/** Sizes are in entries: `capacity` is how many the budget holds with no overhead at all. */
export type Workload = (capacity: number, requests: number) => Uint32Array;

/** The data behind the cache is this many times its size. */
const DATA_RATIO = 10;
const EXPONENT = 0.9;

function draw(requests: number, next: (index: number) => number): Uint32Array {
  return Uint32Array.from({ length: requests }, (_, index) => next(index));
}

function zipf(capacity: number, seed: number): () => number {
  return skewed(capacity * DATA_RATIO, EXPONENT, seeded(seed));
}

export const WORKLOADS = {
  /** Zipf's law. */
  skewed: (capacity, requests) => draw(requests, zipf(capacity, 1)),
  /** The same, by turns with a scan of as many keys as the cache holds, which never come again. */
  scan(capacity, requests) {
    const popular = zipf(capacity, 1);
    const isScanning = (index: number) => Math.floor(index / capacity) % 2 === 1;
    return draw(requests, (index) => isScanning(index) ? capacity * DATA_RATIO + index : popular());
  },
  /** Other keys are popular from halfway on, which is hard on a cache that remembers. */
  shift(capacity, requests) {
    const [before, after] = [zipf(capacity, 1), zipf(capacity, 2)];
    return draw(requests, (index) => index < requests / 2 ? before() : after());
  },
  /** No key comes twice, so every request is a miss, a write and an eviction. */
  unique: (_, requests) => draw(requests, (index) => index),
} satisfies Record<string, Workload>;
