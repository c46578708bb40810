import type { TornTail } from "../journal/for_layers.ts";
import type { JournalStats } from "../journal/mod.ts";

/** What opening a durable store found. */
export interface RecoveryReport {
  /** Whether the index came from a checkpoint, so that only later commits were replayed. */
  readonly usedCheckpoint: boolean;
  /** How much of the journal was replayed. */
  readonly replayedBytes: number;
  /** What a crash left after the last whole commit. Empty after a clean close. */
  readonly tornTails: readonly TornTail[];
}

/** The figures of a store. */
export interface StoreStats {
  /** How many keys there are. */
  readonly size: number;
  /** The memory that the index holds. */
  readonly indexBytes: number;
  /** The memory that holds values: the RAM tier, or the RAM journal. */
  readonly ramBytes: number;
  /** The records that are in use, with their headers. With a shared manager, of all its stores. */
  readonly liveBytes: number;
  /** The journal, checkpoint and reserve. Zeros that are written ahead add up to 256 KiB more. */
  readonly diskBytes: number;
  /** Snapshots that are not disposed of. They keep old files from being removed. */
  readonly snapshotCount: number;
  /** In an elastic store, the calls of `get` and `getInto` that found their key. */
  readonly hits: number;
  /** Those that did not. */
  readonly misses: number;
  /** The entries that a cache gave up to make room. Expired ones do not count. */
  readonly evictions: number;
  /** The RAM journal of an elastic store. */
  readonly ram: JournalStats | undefined;
  /** The journal of a durable store, or the flash journal of an elastic one. */
  readonly flash: JournalStats | undefined;
  /** What opening found, for a durable store. */
  readonly recovery: RecoveryReport | undefined;
}
