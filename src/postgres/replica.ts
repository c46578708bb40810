import { type Keyspace, StoreView } from "../store/for_layers.ts";
import type { StoreStats } from "../store/mod.ts";
import { readOptions, type ReplicaOptions, type Tuning } from "./options.ts";
import { type Database, readDatabase } from "./remote/database.ts";
import { ReplicaTarget } from "./replica_target.ts";

/** The figures of a replica: those of its copy, and how it stands with PostgreSQL. */
export interface ReplicaStats extends StoreStats {
  /** Whether the replica has a working connection to the writable server. */
  readonly connected: boolean;
  /** When the copy last had every commit, in milliseconds since 1970 by this machine's clock. */
  readonly upToDateAt: number | undefined;
  /** Why the last try to reach PostgreSQL or to update the copy failed, until one works. */
  readonly lastError: string | undefined;
  /** The number of the last commit that reads show. */
  readonly version: number;
  /** How many entries and changes have come from PostgreSQL since the opening. */
  readonly fetchedCount: number;
  /** How often since the opening the history was gone, and the copy was rebuilt. */
  readonly rebuildCount: number;
}

/**
 * A store whose truth is in PostgreSQL, from `openReplica`. Reads are local and synchronous, and
 * show whole commits in order. Writes are serializable across all replicas, and become visible
 * when they resolve. A transaction's function is called later, and may be called again.
 */
export class Replica<K = string, V = Uint8Array> extends StoreView<K, V>
  implements AsyncDisposable {
  readonly #target: ReplicaTarget;

  /** @ignore */
  constructor(target: ReplicaTarget, keyspace: Keyspace<K, V>) {
    super(target, keyspace);
    this.#target = target;
  }

  /** Resolves once reads show all that was committed, by any replica, before the call. */
  refresh(): Promise<void> {
    return this.#target.refresh();
  }

  /** The figures as they are now. */
  stats(): ReplicaStats {
    this.#target.checkOpen("get the statistics");
    const { copy, synchronizer } = this.#target;
    return {
      ...copy.engine.stats(),
      connected: synchronizer.isConnected,
      upToDateAt: copy.upToDateAt,
      lastError: synchronizer.failure?.message,
      version: copy.position!.version,
      fetchedCount: synchronizer.fetchedChangeCount,
      rebuildCount: synchronizer.rebuildCount,
    };
  }

  /** Waits for earlier writes, then frees the connection, the folder and the memory. */
  close(): Promise<void> {
    return this.#target.close();
  }

  /** The same as `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/**
 * Opens a replica of a store in PostgreSQL, and makes the tables and the store on first use. It
 * resolves once the copy is up to date, or if PostgreSQL is away, with the copy in `directory`.
 *
 * @example
 * ```ts ignore
 * import { codecs } from "@tessera/store";
 * import { openReplica } from "@tessera/store/postgres";
 *
 * await using db = await openReplica("postgres://shop@db.example/shop", {
 *   directory: "./replica",
 *   values: codecs.json<number>(),
 * });
 * await db.set("price/tea", 4); // Committed in PostgreSQL.
 * db.get("price/tea"); // Local and synchronous.
 * ```
 */
export function openReplica<K = string, V = Uint8Array>(
  database: Database,
  options?: ReplicaOptions<K, V>,
): Promise<Replica<K, V>> {
  return openTunedReplica({}, database, options);
}

/** `openReplica` with any of the intervals that options do not reach. */
export async function openTunedReplica<K = string, V = Uint8Array>(
  tuning: Partial<Tuning>,
  database: Database,
  options: ReplicaOptions<K, V> = {},
): Promise<Replica<K, V>> {
  const address = readDatabase(database);
  const { settings, keyspace } = readOptions(options, tuning);
  return new Replica(await ReplicaTarget.open(address, settings), keyspace);
}
