import type { Host } from "../internal/machine.ts";
import type { Slice } from "../internal/mod.ts";
import type { Change } from "./backend.ts";
import type { ResolvedRange } from "./keyspace.ts";
import type { Slab } from "./slab.ts";
import type { SnapshotSource, Source } from "./source.ts";
import type { Watchers } from "./watch.ts";

/** What a view reads from and writes to, in bytes: a store's engine, or a replica. */
export interface Target extends Source {
  readonly host: Host;
  readonly writes: WriteTarget;
  /** The watchers, for a new one to join. Throws if nothing can change. */
  watchersToJoin(): Watchers;
  snapshot(): SnapshotSource;
  flush(): Promise<void>;
}

/** Takes writes. Keys and values are valid only during the call, apart from those of `stage`. */
export interface WriteTarget {
  /** Throws if the target is closed or read-only, or could never hold an entry of this size. */
  check(action: string, keyBytes: number, valueBytes: number): void;
  set(key: Slice, value: Slice, deadline: number): Promise<void>;
  delete(key: Slice): Promise<void>;
  clear(range: ResolvedRange): Promise<void>;
  transaction<T>(run: () => T): Promise<T>;
  /**
   * Adds checked changes to the transaction that is running. If they lie in a borrowed `slab`, the
   * target may give that back when it has done with them.
   */
  stage(changes: readonly Change[], slab?: Slab): void;
}
