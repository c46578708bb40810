/**
 * A storage adapter for Keyv 5 and 6, and so for the packages that take one.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Keyv } from "npm:keyv@^6.1.0";
 * import { KeyvTessera } from "@tessera/store/keyv";
 *
 * const folder = await Deno.makeTempDir();
 * const sessions = new Keyv(new KeyvTessera(folder), { namespace: "sessions" });
 * await sessions.set("ada", { theme: "dark" }, 60_000);
 * assert.deepEqual(await sessions.get("ada"), { theme: "dark" });
 * await sessions.disconnect();
 * await Deno.remove(folder, { recursive: true });
 * ```
 *
 * @module
 */

import { codecs, type SetOptions, type StoreView } from "../store/mod.ts";
import { Connection, type StoreOrFolder } from "./connection.ts";
import { isCalledByGetRaw, KeyvOwners, type Owner } from "./keyv_owners.ts";
import type { StoreSettings } from "./store_settings.ts";

export type { StoreOrFolder, StoreSettings };

/** About 3,000 years. Programs pass `Infinity` or `Number.MAX_SAFE_INTEGER` for no expiry. */
const FOREVER = 1e14;

/**
 * Keeps Keyv's entries in a Tessera store, under `namespace:key`. Keyv sets the namespace on its
 * adapter, so give each Keyv an adapter of its own. Any number of them can share a store.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Keyv } from "npm:keyv@^6.1.0";
 * import { Store } from "@tessera/store";
 * import { KeyvTessera } from "@tessera/store/keyv";
 *
 * await using store = await Store.elastic();
 * await new Keyv(new KeyvTessera(store), { namespace: "pages" }).set("home", "<h1>");
 * await new Keyv(new KeyvTessera(store), { namespace: "users" }).set("ada", 1815);
 * assert.deepEqual([...store.keys()], ["pages:home", "users:ada"]);
 * ```
 */
export class KeyvTessera {
  /** For Keyv 5, which offers `iterator` only for a dialect on a fixed list of its own. */
  readonly opts: Record<string, unknown> = { dialect: "sqlite", url: "" };

  readonly #connection: Connection<string>;
  readonly #owners = new KeyvOwners();

  /** A folder is opened on first use, with `settings`. An open store or view takes none. */
  constructor(store: StoreOrFolder, settings: StoreSettings = {}) {
    this.#connection = new Connection(store, codecs.text, settings);
  }

  /** Set by Keyv. It is a `TypeError` if that would mix up the entries of two Keyvs. */
  get namespace(): string | undefined {
    // Keyv 5 drops the entries of an iteration whose keys lack the adapter's namespace.
    return this.#owners.hasSeveralNamespaces ? undefined : this.#owners.latest.namespace;
  }

  set namespace(namespace: string | undefined) {
    this.#owners.setNamespace(namespace);
  }

  /** Read by Keyv 6 alone. Without capabilities, it passes a `ttl` as Keyv 5 does. */
  get capabilities(): undefined {
    this.#owners.isKeyv6 = true;
    return undefined;
  }

  // Keyv 6 leaves namespaces to an adapter only if these methods are declared `async`.

  /** The key's serialized entry. It is a string, but Keyv 5's types let the caller say. */
  async get<Entry = string>(key: string): Promise<Entry | undefined> {
    try {
      const storedKey = this.#storedKey(key);
      return await this.#connection.use((store) => store.get(storedKey)) as Entry | undefined;
    } catch (error) {
      this.#owners.reportFailedRead(error);
      if (!isCalledByGetRaw()) throw error;
    }
  }

  /** The entry of each key. */
  async getMany<Entry = string>(keys: string[]): Promise<(Entry | undefined)[]> {
    return await this.#readEach(keys, undefined, (store, key) => store.get(key) as Entry);
  }

  /** Whether the key is there. */
  async has(key: string): Promise<boolean> {
    return (await this.hasMany([key]))[0];
  }

  /** Whether each key is there. */
  async hasMany(keys: string[]): Promise<boolean[]> {
    return await this.#readEach(keys, false, (store, key) => store.has(key));
  }

  /** Stores an entry, for `ttl` milliseconds if given. */
  async set(key: string, value: string, ttl?: number): Promise<boolean> {
    const storedKey = this.#storedKey(key);
    await this.#connection.use((store) => write(store, storedKey, value, ttl));
    return true;
  }

  /** Stores all entries or none. Resolves to `true` for each, though Keyv 5 declares no result. */
  // deno-lint-ignore no-explicit-any
  async setMany(entries: { key: string; value: string; ttl?: number }[]): Promise<any> {
    const storedKeys = entries.map(({ key }) => this.#storedKey(key));
    await this.#connection.use((store) => {
      const batch = store.batch();
      entries.forEach(({ value, ttl }, index) => write(batch, storedKeys[index], value, ttl));
      return batch.commit();
    });
    return entries.map(() => true);
  }

  /** Removes the key, and resolves to whether it was there. */
  async delete(key: string): Promise<boolean> {
    return (await this.#deleteEach([key]))[0];
  }

  /** Removes all keys or none. Tells Keyv 6 whether each was there, and Keyv 5 whether any was. */
  // deno-lint-ignore no-explicit-any
  async deleteMany(keys: string[]): Promise<any> {
    const wasThere = await this.#deleteEach(keys);
    return this.#owners.isKeyv6 ? wasThere : wasThere.includes(true);
  }

  /** Removes the keys of this namespace. */
  async clear(): Promise<void> {
    const prefix = prefixOf(this.#owners.onlyNamespace("clear"));
    await this.#connection.use((store) => store.clear({ prefix }));
  }

  /** The keys and entries of this namespace, in key order. */
  get iterator(): () => AsyncGenerator<[string, string], void> {
    // A getter, since Keyv 5 reads it just once, when the latest namespace is its own.
    const owner = this.#owners.latest;
    return () => this.#entriesOf(owner);
  }

  /** Waits for earlier writes, and closes the store if this adapter opened it. */
  disconnect(): Promise<void> {
    return this.#connection.close();
  }

  /** Where Keyv listens for the errors that it does not catch itself. */
  on(event: string, listener: (error: unknown) => void): this {
    if (event === "error") this.#owners.addErrorListener(listener);
    return this;
  }

  async *#entriesOf(owner: Owner): AsyncGenerator<[string, string], void> {
    try {
      const prefix = prefixOf(owner.namespace);
      yield* await this.#connection.use((store) => store.view({ prefix }));
    } catch (error) {
      this.#owners.reportFailedRead(error);
    }
  }

  /** Reads each key. If that fails under Keyv 5, each is a `miss`. */
  async #readEach<Result>(
    keys: string[],
    miss: Result,
    read: (store: StoreView<string, string>, key: string) => Result,
  ): Promise<Result[]> {
    try {
      const storedKeys = keys.map((key) => this.#storedKey(key));
      return await this.#connection.use((store) => storedKeys.map((key) => read(store, key)));
    } catch (error) {
      this.#owners.reportFailedRead(error);
      return keys.map(() => miss);
    }
  }

  async #deleteEach(keys: string[]): Promise<boolean[]> {
    const storedKeys = keys.map((key) => this.#storedKey(key));
    // One transaction, since another process may write between a look and a delete.
    return await this.#connection.use((store) =>
      store.transaction(() => {
        const wasThere = storedKeys.map((key) => store.has(key));
        for (const key of storedKeys) store.delete(key);
        return wasThere;
      })
    );
  }

  #storedKey(key: string): string {
    return prefixOf(this.#owners.namespaceOf(key)) + key;
  }
}

/** With its colons escaped, no namespace's prefix is the start of another's. */
function prefixOf(namespace: string | undefined): string {
  return `${(namespace ?? "").replace(/[%:]/g, encodeURIComponent)}:`;
}

/** What a store and a batch have in common. */
interface Writer<Result> {
  set(key: string, value: string, options?: SetOptions): Result;
  delete(key: string): Result;
}

function write<Result>(writer: Writer<Result>, key: string, value: string, ttl?: number): Result {
  if (typeof value !== "string") {
    throw new TypeError("Cannot store an entry that is not a string: leave Keyv's serializer on");
  }
  if (!ttl || ttl >= FOREVER) return writer.set(key, value);
  return ttl < 0 ? writer.delete(key) : writer.set(key, value, { ttl });
}
