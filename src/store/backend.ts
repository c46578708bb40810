import type { Slice } from "../internal/mod.ts";
import type { Bounds, KeyIndex } from "./key_index.ts";
import type { StoreStats } from "./stats.ts";

/** One write of a batch. Without a value it is a delete. */
export interface Change {
  readonly key: Slice;
  readonly value: Slice | undefined;
  readonly deadline: number;
}

/**
 * Keeps an index and a journal in step: durable or elastic. A write either happens whole, or throws
 * a `TesseraError` and changes no key.
 */
export interface Backend {
  readonly index: KeyIndex;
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
  /** `undefined` for a read-only store. */
  readonly writer: BackendWriter | undefined;
}

export interface BackendWriter {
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
  compact(exhaustive: boolean): Promise<void>;
}
