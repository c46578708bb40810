// deno-lint-ignore-file require-await -- as in Deno KV, a bad argument rejects and does not throw.

import { checkFunction } from "../internal/mod.ts";
import { checkArray, checkConsistency } from "./arguments.ts";
import { AtomicOperation } from "./atomic.ts";
import { COMMIT_VERSIONSTAMP } from "./commit.ts";
import { Database } from "./database.ts";
import { KEYS, KvListing, KvListIterator } from "./listing.ts";
import { Listener } from "./queue/listener.ts";
import { queueStats } from "./queue/records.ts";
import { copySelector, SelectedRange } from "./selector.ts";
import type {
  KvCommitResult,
  KvConsistencyLevel,
  KvEnqueueOptions,
  KvEntryMaybe,
  KvKey,
  KvListOptions,
  KvListSelector,
  KvQueueStats,
} from "./types.ts";
import { watchKeys } from "./watch.ts";

/** A database with the methods of `Deno.Kv`, and four more. `openKv` makes one. */
export class Kv implements Disposable {
  readonly #database: Database;
  #listener: Listener | undefined;

  /** @ignore */
  constructor(database?: Database) {
    if (!(database instanceof Database)) {
      throw new TypeError("Deno.Kv can not be constructed: use Deno.openKv instead");
    }
    this.#database = database;
  }

  /** The key's entry. For a miss, its value and its versionstamp are `null`. */
  async get<T = unknown>(
    key: KvKey,
    options?: { consistency?: KvConsistencyLevel },
  ): Promise<KvEntryMaybe<T>> {
    const database = this.#reading();
    checkConsistency(options?.consistency);
    return database.paced(database.get(key) as KvEntryMaybe<T>);
  }

  /** The entries of the keys at one moment, in the order given. */
  async getMany<T extends readonly unknown[]>(
    keys: readonly [...{ [K in keyof T]: KvKey }],
    options?: { consistency?: KvConsistencyLevel },
  ): Promise<{ [K in keyof T]: KvEntryMaybe<T[K]> }> {
    const database = this.#reading();
    checkConsistency(options?.consistency);
    checkArray(keys);
    const entries = keys.map((key) => database.get(key));
    return database.paced(entries as { [K in keyof T]: KvEntryMaybe<T[K]> }, keys.length + 1);
  }

  /** Gives the key a value, which expires after `expireIn` milliseconds or never. */
  set(key: KvKey, value: unknown, options?: { expireIn?: number }): Promise<KvCommitResult> {
    return this.#commit((operation) => operation.set(key, value, options));
  }

  /** Removes the key, if it is there. */
  async delete(key: KvKey): Promise<void> {
    await this.#commit((operation) => operation.delete(key));
  }

  /** The entries of a range, in the order of their keys. */
  list<T = unknown>(selector: KvListSelector, options: KvListOptions = {}): KvListIterator<T> {
    return new KvListIterator(this.#database, selector, options);
  }

  /** The keys that `list` would give, with the same cursors, and without reading any value. */
  keys(selector: KvListSelector, options: KvListOptions = {}): KvListing<KvKey> {
    return new KvListing(this.#database, selector, options, KEYS);
  }

  /** How many entries `list` would give. It reads no value. */
  async count(selector: KvListSelector): Promise<number> {
    const database = this.#reading();
    const { from, to } = new SelectedRange(copySelector(selector));
    return database.paced(database.store.count({ gte: from, lt: to }));
  }

  /** Starts a set of checks and writes that are committed together. */
  atomic(): AtomicOperation {
    return new AtomicOperation(this.#database);
  }

  /** A last part for a key that is set. It becomes the commit's versionstamp, as a string. */
  commitVersionstamp(): symbol {
    return COMMIT_VERSIONSTAMP;
  }

  /**
   * The keys' entries now, and again after any process changes one. A slow reader gets the newest
   * state. With `raw`, a commit that touches a key counts even if it changes nothing.
   */
  watch<T extends readonly unknown[]>(
    keys: readonly [...{ [K in keyof T]: KvKey }],
    options: { raw?: boolean } = {},
  ): ReadableStream<{ [K in keyof T]: KvEntryMaybe<T[K]> }> {
    return watchKeys(this.#database, keys, Boolean(options.raw)) as ReadableStream;
  }

  /** Adds a message to the queue, for one handler of any process. */
  enqueue(value: unknown, options?: KvEnqueueOptions): Promise<KvCommitResult> {
    return this.#commit((operation) => operation.enqueue(value, options));
  }

  /**
   * Gives messages to `handler` until `close`, and then resolves. Calls overlap. A message comes
   * back if its handler throws or rejects, or if its process dies.
   */
  // deno-lint-ignore no-explicit-any
  async listenQueue(handler: (value: any) => Promise<void> | void): Promise<void> {
    if (this.#database.isClosed) throw new Error("Queue already closed");
    checkFunction(handler, "the handler", "listen to the queue");
    this.#database.checkWritable("listen to the queue");
    if (this.#listener?.isStopped !== false) this.#listener = new Listener(this.#database);
    this.#listener.handlers.push(handler);
    await this.#listener.ended;
  }

  /** How many messages are ready, delayed and running, over all processes. */
  async queueStats(): Promise<KvQueueStats> {
    const database = this.#reading();
    return database.paced(queueStats(database));
  }

  /** Writes this moment, queue included, as a database in a folder that holds none. */
  async backup(directory: string | URL): Promise<void> {
    await this.#reading().store.backup(directory);
  }

  /** Syncs the writes in flight, ends watches and listeners, and frees the folder. */
  close(): void {
    this.#database.close();
  }

  /** Closes, unless that has been done. */
  [Symbol.dispose](): void {
    if (!this.#database.isClosed) this.close();
  }

  #reading(): Database {
    this.#database.prepareRead();
    return this.#database;
  }

  /** Commits an operation that has no checks. */
  #commit(build: (operation: AtomicOperation) => AtomicOperation): Promise<KvCommitResult> {
    try {
      // Not `this.atomic()`, so that a spy on that method sees only the user's own calls.
      return build(new AtomicOperation(this.#database)).commit() as Promise<KvCommitResult>;
    } catch (error) {
      return Promise.reject(error);
    }
  }
}
