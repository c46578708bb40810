import { denoHost, nextTurn } from "../internal/machine.ts";
import { Slice } from "../internal/mod.ts";
import { type Engine, engineOf, type ResolvedRange, Scan } from "../store/for_layers.ts";
import type { Store } from "../store/mod.ts";
import { Committer } from "./committer.ts";
import { COUNTER_KEY, decodeCounter, encodeCounter } from "./format/counter.ts";
import { borrowKey, checkKeySize, decodeKey, survivesEncoding } from "./format/keys.ts";
import { decodeValue, type Version, VERSION_AT, versionstampAt } from "./format/values.ts";
import type { KvEntry, KvEntryMaybe, KvKey } from "./types.ts";

/** Reads need no turn of the event loop, but a loop of them must not starve timers and I/O. */
const READS_PER_TURN = 1024;

/** What a scan stands on. Its `key` is valid until the next step. */
export interface ScanCursor {
  readonly key: Uint8Array;
  readonly keyLength: number;
  readonly high: number;
  readonly low: number;
}

export interface DatabaseSettings {
  /** The store's folder, or `undefined` if it is in RAM. */
  readonly directory: string | undefined;
  /** The limit on a value or a message, less what is stored with it. */
  readonly maxValueBytes: number;
}

function sliceOf(bytes: Uint8Array): Slice {
  return new Slice().point(bytes, 0, bytes.length);
}

export function entryOf(key: KvKey, { bytes, start, end }: Slice): KvEntry<unknown> {
  const versionstamp = versionstampAt(bytes, start + VERSION_AT);
  return { key, value: decodeValue(bytes, start, end), versionstamp };
}

/** One handle's store, in terms of bytes: what a `Kv` and the objects that it makes share. */
export class Database {
  readonly store: Store<Uint8Array, Uint8Array>;
  readonly settings: DatabaseSettings;
  /** What `close` calls first, while the store is still open. */
  readonly onClose: Set<() => void> = new Set();
  readonly committer: Committer;
  isClosed = false;
  watchCount = 0;

  readonly #engine: Engine;
  readonly #key = new Slice();
  #readsUntilTurn = READS_PER_TURN;
  #turn: Promise<void> | undefined;

  constructor(store: Store<Uint8Array, Uint8Array>, settings: DatabaseSettings) {
    this.store = store;
    this.settings = settings;
    this.#engine = engineOf(store);
    this.committer = new Committer(this);
  }

  get isInRam(): boolean {
    return this.settings.directory === undefined;
  }

  checkOpen(): void {
    if (this.isClosed) throw new Deno.errors.BadResource("Bad resource ID");
  }

  /** Called at the start of a user's read, which has to see that user's earlier writes. */
  prepareRead(): void {
    this.checkOpen();
    this.committer.flush();
  }

  checkWritable(action: string): void {
    this.#engine.writes.check(action, 0, 0);
  }

  /** The key's stored value, which is valid until the next read or write. */
  find(key: Uint8Array): Slice | undefined {
    const engine = this.#engine;
    engine.prepareRead("get");
    const { index } = engine;
    if (!index.find(this.#key.point(key, 0, key.length))) return undefined;
    return engine.value(index.keys.high, index.keys.low);
  }

  has(key: Uint8Array): boolean {
    this.#engine.prepareRead("look up the key");
    return this.#engine.index.find(this.#key.point(key, 0, key.length));
  }

  get(key: KvKey): KvEntryMaybe<unknown> {
    const bytes = checkKeySize(borrowKey(key), "read");
    const stored = this.find(bytes);
    if (stored === undefined) return { key, value: null, versionstamp: null };
    return entryOf(key.every(survivesEncoding) ? [...key] : decodeKey(bytes), stored);
  }

  scan<T>(
    range: ResolvedRange,
    project: (cursor: ScanCursor) => T,
    readsValues: boolean,
  ): IteratorObject<T, undefined> {
    this.#engine.prepareRead("iterate");
    return new Scan(this.#engine, range, project, readsValues);
  }

  /** The stored value that a scan stands on, which is valid until the next read or write. */
  valueAt({ high, low }: ScanCursor): Slice {
    return this.#engine.value(high, low);
  }

  // The next four are for use inside `store.transaction`. They keep the bytes that they are given
  // until it returns.

  put(key: Uint8Array, value: Uint8Array, deadline = 0): void {
    const { writes } = this.#engine;
    writes.check("set", key.length, value.length);
    writes.stage([{ key: sliceOf(key), value: sliceOf(value), deadline }]);
  }

  remove(key: Uint8Array): void {
    this.#engine.writes.stage([{ key: sliceOf(key), value: undefined, deadline: 0 }]);
  }

  lastVersion(): Version {
    return decodeCounter(this.find(COUNTER_KEY));
  }

  putLastVersion(version: Version): void {
    this.put(COUNTER_KEY, encodeCounter(version));
  }

  /** Gives `result` at once, or after a turn of the event loop if many reads have had none. */
  paced<T>(result: T, readCount = 1): T | Promise<T> {
    if ((this.#readsUntilTurn -= readCount) > 0) return result;
    this.#readsUntilTurn = READS_PER_TURN;
    return this.nextTurn().then(() => result);
  }

  /** Resolves on the next turn of the event loop. */
  nextTurn(): Promise<void> {
    return this.#turn ??= nextTurn(denoHost).then(() => void (this.#turn = undefined));
  }

  close(): void {
    this.checkOpen();
    this.isClosed = true;
    try {
      for (const task of this.onClose) task();
    } finally {
      this.#closeStore();
    }
  }

  #closeStore(): void {
    try {
      this.#engine.closeNow();
    } catch (error) {
      // Tests often remove their folder before they close. A write that this loses rejects itself.
      const { directory } = this.settings;
      if (directory === undefined || denoHost.fs.stat(directory) !== undefined) throw error;
    }
  }
}
