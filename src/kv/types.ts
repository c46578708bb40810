// The shapes of Deno KV's arguments and results. They match those in the `Deno` namespace, which a
// project's `lib` setting may hide.

import type { KvU64 } from "./u64.ts";

/** One part of a key. The only symbol allowed is the one from `commitVersionstamp`. */
export type KvKeyPart = Uint8Array | string | number | bigint | boolean | symbol;

/** Keys sort part by part: bytes, strings, bigints, numbers, and then booleans. */
export type KvKey = readonly KvKeyPart[];

/** Both read the newest state. */
export type KvConsistencyLevel = "strong" | "eventual";

/** A key, its value, and the versionstamp of the commit that wrote it. */
export interface KvEntry<T> {
  /** The key. */
  key: KvKey;
  /** A copy of the value. */
  value: T;
  /** Twenty hex digits. A later commit has a greater one. */
  versionstamp: string;
}

/** An entry, or a miss. Since `null` can be stored, only the versionstamp tells which. */
export type KvEntryMaybe<T> = KvEntry<T> | { key: KvKey; value: null; versionstamp: null };

/** A range of keys. It includes `start`, and leaves out `end` and `prefix` itself. */
export type KvListSelector =
  | { prefix: KvKey }
  | { prefix: KvKey; start: KvKey }
  | { prefix: KvKey; end: KvKey }
  | { start: KvKey; end: KvKey };

/** Options of `list` and `keys`. */
export interface KvListOptions {
  /** At most this many results. */
  limit?: number;
  /** The `cursor` of an earlier listing with the same selector, to go on from. */
  cursor?: string;
  /** From the last key to the first. */
  reverse?: boolean;
  /** It has no effect. */
  consistency?: KvConsistencyLevel;
  /** How many results are read at one moment. Default: `limit` up to 500, or else 100. */
  batchSize?: number;
}

/** One write of an atomic operation. */
export type KvMutation =
  & { key: KvKey }
  & (
    | { type: "set"; value: unknown; expireIn?: number }
    | { type: "delete" }
    | { type: "sum"; value: KvU64 }
    | { type: "max"; value: KvU64 }
    | { type: "min"; value: KvU64 }
  );

/** A condition of an atomic operation. */
export interface AtomicCheck {
  /** The key to look at. */
  key: KvKey;
  /** The versionstamp that it must have, or `null` if it must be absent. */
  versionstamp: string | null;
}

/** A commit that was made. */
export interface KvCommitResult {
  /** Every check held. */
  ok: true;
  /** What all keys of the commit now have. */
  versionstamp: string;
}

/** A commit that was not made. */
export interface KvCommitError {
  /** A check failed. */
  ok: false;
}

/** Options of `enqueue`. */
export interface KvEnqueueOptions {
  /** Milliseconds until the message is due, up to 30 days. */
  delay?: number;
  /** Where the message is stored if every attempt fails. */
  keysIfUndelivered?: KvKey[];
  /** Milliseconds before each of up to five retries. Default: 100, 1,000, 5,000, 30,000, 60,000. */
  backoffSchedule?: number[];
}

/** How many messages the queue holds, over all processes. */
export interface KvQueueStats {
  /** Due, and not yet with a handler. */
  ready: number;
  /** Waiting for their delay, or for a retry. */
  delayed: number;
  /** With a handler. */
  running: number;
}
