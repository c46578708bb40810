/**
 * Deno KV's API on a Tessera store. It needs no unstable flag, and a `Kv` is assignable to
 * `Deno.Kv`. To move a program over without changing it, preload `@tessera/store/kv/global`.
 *
 * @module
 */

export { AtomicOperation } from "./atomic.ts";
export { Kv } from "./kv.ts";
export { type KvListing, KvListIterator } from "./listing.ts";
export { type KvOptions, openKv } from "./open.ts";
export type {
  AtomicCheck,
  KvCommitError,
  KvCommitResult,
  KvConsistencyLevel,
  KvEnqueueOptions,
  KvEntry,
  KvEntryMaybe,
  KvKey,
  KvKeyPart,
  KvListOptions,
  KvListSelector,
  KvMutation,
  KvQueueStats,
} from "./types.ts";
export { KvU64 } from "./u64.ts";
