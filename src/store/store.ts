import { denoHost, folderPath, type Host } from "../internal/machine.ts";
import { isExhaustive } from "../journal/for_layers.ts";
import type { CompactOptions } from "../journal/mod.ts";
import type { Backend } from "./backend.ts";
import { openDurable } from "./durable/open.ts";
import { type ElasticOptions, openElastic } from "./elastic/open.ts";
import { Engine } from "./engine.ts";
import { Keyspace } from "./keyspace.ts";
import { type DurableSettings, durableSettings, type StoreOptions } from "./options.ts";
import type { StoreStats } from "./stats.ts";
import { StoreView } from "./view.ts";

/** The engine behind a store, for the layers above. */
export let engineOf: <K, V>(store: Store<K, V>) => Engine;
let createStore: <K, V>(host: Host, backend: Backend, keyspace: Keyspace<K, V>) => Store<K, V>;

/**
 * An ordered key-value store: durable from `Store.open`, or scratch from `Store.elastic`. Keys are
 * held in memory, and values in a journal.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { codecs, Store } from "@tessera/store";
 *
 * const folder = await Deno.makeTempDir();
 * {
 *   await using db = await Store.open(folder, { values: codecs.json<{ river: string }>() });
 *   await db.set("AT/Wien", { river: "Donau" }); // Durable from here on.
 * }
 * {
 *   await using db = await Store.open(folder, { values: codecs.json<{ river: string }>() });
 *   assert.deepEqual([...db.entries({ prefix: "AT/" })], [["AT/Wien", { river: "Donau" }]]);
 * }
 * await Deno.remove(folder, { recursive: true });
 * ```
 */
export class Store<K = string, V = Uint8Array> extends StoreView<K, V> implements AsyncDisposable {
  readonly #engine: Engine;

  static {
    engineOf = (store) => store.#engine;
    createStore = (host, backend, keyspace) => new Store(new Engine(host, backend), keyspace);
  }

  private constructor(engine: Engine, keyspace: Keyspace<K, V>) {
    if (!(engine instanceof Engine)) {
      throw new TypeError("Cannot construct a Store: use Store.open or Store.elastic");
    }
    super(engine, keyspace);
    this.#engine = engine;
  }

  /**
   * Opens the durable store in a folder: creates it if need be, takes the writer's lock, and
   * recovers from a crash. It needs read and write permission on that folder alone.
   */
  static open<K = string, V = Uint8Array>(
    directory: string | URL,
    options?: StoreOptions<K, V>,
  ): Promise<Store<K, V>> {
    return Promise.try(() => openStore({ host: denoHost }, directory, options));
  }

  /** Makes a scratch store: in RAM first, spilling to files in `directory` that go at close. */
  static elastic<K = string, V = Uint8Array>(
    options: ElasticOptions<K, V> = {},
  ): Promise<Store<K, V>> {
    return Promise.try(() => openElasticStore(denoHost, options));
  }

  /**
   * Under `shared` or `follow`, brings in what other processes have written, in the middle of a
   * synchronous run of code. The first read of each run does that by itself.
   */
  refresh(): void {
    this.#engine.refresh();
  }

  /** Reclaims space now, and resolves when done. The collector also runs by itself. */
  compact(options?: CompactOptions): Promise<void> {
    return Promise.try(() => this.#engine.compact(isExhaustive(options)));
  }

  /** Writes this moment as a durable store in a folder that holds none, while writes go on. */
  backup(directory: string | URL): Promise<void> {
    return Promise.try(() => this.#engine.backup(folderPath(directory, "the backup's folder")));
  }

  /** The figures as they are now. */
  stats(): StoreStats {
    return this.#engine.stats();
  }

  /** Resolves when every earlier write is durable, and frees the lock, the files and the memory. */
  close(): Promise<void> {
    return this.#engine.close();
  }

  /** The same as `close`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** `Store.open` on any host, and with any of the settings that options do not reach. */
export function openStore<K = string, V = Uint8Array>(
  { host, tuning }: { host: Host; tuning?: Partial<DurableSettings> },
  directory: string | URL,
  options: StoreOptions<K, V> = {},
): Store<K, V> {
  const path = folderPath(directory, "the store's folder");
  const settings = { ...durableSettings(options), ...tuning };
  const keyspace = new Keyspace(options);
  return createStore(host, openDurable(host, path, settings), keyspace);
}

/** `Store.elastic` on any host. */
export function openElasticStore<K = string, V = Uint8Array>(
  host: Host,
  options: ElasticOptions<K, V>,
): Store<K, V> {
  // The codecs are checked first, so that a bad one leaves no file behind.
  const keyspace = new Keyspace(options ?? {});
  return createStore(host, openElastic(host, options), keyspace);
}
