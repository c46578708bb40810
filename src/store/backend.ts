import type { Slice } from "../internal/mod.ts";
import type { Bounds } from "./index/index_reader.ts";
import type { KeyIndex } from "./index/key_index.ts";
import type { StoreStats } from "./stats.ts";
import type { Watchers } from "./watch.ts";

/** One write of a transaction. Without a value it is a delete. */
export interface Change {
  readonly key: Slice;
  readonly value: Slice | undefined;
  readonly deadline: number;
}

/** Who has to hear of the changes that a backend makes unasked: evictions, and other processes'. */
export interface Audience {
  readonly watchers: Watchers;
  onDeadline(deadline: number): void;
}

/** Brings in what other processes have written. */
export interface Follower {
  /** Catches up, unless that has been done in this synchronous run of code. */
  keepUp(): void;
  catchUp(): void;
  /** Takes an expired key out of the index, for a reader that cannot write its delete. */
  forget(key: Slice): void;
}

/** Keeps other processes from writing, from `enter` to `leave`. The calls may be nested. */
export interface WriteLock {
  /** Waits for the turn, and catches up with the others. Throws a `LockedError` if none comes. */
  enter(): void;
  /** The same for work that can be done later: it waits only briefly, and never throws. */
  tryEnter(): boolean;
  leave(): void;
}

/**
 * Keeps an index and a journal in step: durable or elastic. A write either happens whole, or throws
 * a `TesseraError` and changes no key.
 */
export interface Backend {
  readonly index: KeyIndex;
  /** Only a store that sees other processes' writes has one. */
  readonly follower?: Follower;
  /** Told of each `get`, with the found ticket still in the index's fields, which it must keep. */
  readonly onGet?: (key: Slice, isHit: boolean) => void;
  /** Called once, before any read or write. */
  start?(audience: Audience): void;
  /** Throws a `ClosedError` if what the backend stands on has ended. */
  checkOpen?(action: string): void;
  /** The value that a ticket leads to. */
  value(high: number, low: number): Slice;
  /** Says that the values of `count` tickets, given as high and low halves, will be read next. */
  prefetch(halves: Int32Array, count: number): void;
  /** Keeps today's tickets readable until the returned function is called. */
  pin(): () => void;
  stats(): Omit<StoreStats, "size" | "indexBytes" | "snapshotCount">;
  /** Waits for earlier writes, then frees everything, even if it rejects. */
  close(): Promise<void>;
  /** The same while the caller waits, for a backend whose `close` does not end at once. */
  closeNow?(): void;
  /** `undefined` for a read-only store. */
  readonly writer: BackendWriter | undefined;
}

export interface BackendWriter {
  /** Only a shared store has one. It is held around each of the writes below. */
  readonly lock?: WriteLock;
  /** Throws a `RangeError` for a write that could never fit. */
  checkSize(keyBytes: number, valueBytes: number): void;
  set(key: Slice, value: Slice, deadline: number): void;
  /** Tells whether the index had the key, expired or not. */
  delete(key: Slice): boolean;
  clear(bounds: Bounds): void;
  apply(changes: readonly Change[]): void;
  /** Resolves when the writes so far are as safe as the store's `durability` asks. */
  committed(): Promise<void>;
  /** Resolves when they are on the disk. */
  flush(): Promise<void>;
  /** The same while the caller waits. Only a store that outlives its process has it. */
  flushNow?(): void;
  /** Hands the writes so far to the operating system while the caller waits. */
  writeOutNow?(): void;
  compact(exhaustive: boolean): Promise<void>;
}
