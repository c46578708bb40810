/**
 * A driver for unstorage.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { createStorage } from "npm:unstorage@^1.17.6";
 * import tesseraDriver from "@tessera/store/unstorage";
 *
 * const folder = await Deno.makeTempDir();
 * const storage = createStorage({ driver: tesseraDriver({ base: folder }) });
 * await storage.setItem("cities:wien", { river: "Donau" });
 * assert.deepEqual(await storage.getItem("cities:wien"), { river: "Donau" });
 * assert.deepEqual(await storage.getKeys("cities"), ["cities:wien"]);
 * await storage.dispose();
 * await Deno.remove(folder, { recursive: true });
 * ```
 *
 * @module
 */

import { Buffer } from "node:buffer";
import type { Driver } from "npm:unstorage@^1.17.6";
import { codecs, type SetOptions, type StoreView } from "../store/mod.ts";
import { Connection, type StoreOrFolder } from "./connection.ts";
import type { StoreSettings } from "./store_settings.ts";
import { ChangeFeed } from "./unstorage_watch.ts";

export type { StoreOrFolder, StoreSettings };

/** Options of the driver. Those of the store apply only if `base` is a folder. */
export interface TesseraDriverOptions extends StoreSettings {
  /** A folder, which is opened on first use and closed by `dispose`, or an open store or view. */
  base: StoreOrFolder;
  /** Seconds until an item expires, for writes that give no `ttl`. Default: 0, which is never. */
  ttl?: number;
}

/**
 * Named here, since `deno doc --lint` takes the types of another package for private ones.
 * @ignore
 */
type TesseraDriver = Driver<TesseraDriverOptions, Promise<StoreView<string, Uint8Array>>>;

/** Makes a driver that keeps each item under its own key, as UTF-8 or as raw bytes. */
export default function tesseraDriver(options: TesseraDriverOptions): TesseraDriver {
  if (options?.base === undefined) {
    throw new TypeError(`Cannot make the driver: option "base" is missing`);
  }
  const { base, ttl: defaultTtl, ...settings } = options;
  const defaultExpiry = expiryAfter(defaultTtl);
  const expiry = (ttl: unknown) => ttl === undefined ? defaultExpiry : expiryAfter(ttl);
  const connection = new Connection(base, codecs.bytes, settings);
  const feed = new ChangeFeed();

  const use = <Result>(action: (store: StoreView<string, Uint8Array>) => Result) =>
    connection.use((store) => {
      feed.follow(store);
      return action(store);
    });
  const open = () => use((store) => store);
  /** As with a driver that has no `watch`, listeners hear of a write before it resolves. */
  const write = async (change: (store: StoreView<string, Uint8Array>) => Promise<unknown>) => {
    await use(change);
    await feed.caughtUp();
  };
  const getItemRaw = (key: string) => use((store) => store.get(key) ?? null);
  const setItem = (key: string, value: unknown, options?: { ttl?: unknown }) =>
    write((store) => store.set(key, toBytes(value), expiry(options?.ttl)));

  return {
    name: "tessera",
    options,
    flags: { ttl: true },
    getInstance: open,
    hasItem: (key) => use((store) => store.has(key)),
    getItemRaw,
    async getItem(key) {
      const bytes = await getItemRaw(key);
      return bytes && Buffer.from(bytes.buffer).toString();
    },
    setItem,
    setItemRaw: setItem,
    setItems: (items, common) =>
      write((store) => {
        const batch = store.batch();
        for (const { key, value, options } of items) {
          batch.set(key, toBytes(value), expiry(options?.ttl ?? common?.ttl));
        }
        return batch.commit();
      }),
    removeItem: (key) => write((store) => store.delete(key)),
    async getMeta(key) {
      const deadline = await use((store) => store.expiresAt(key));
      return deadline === undefined ? null : { ttl: Math.ceil((deadline - Date.now()) / 1000) };
    },
    getKeys: (prefix) => use((store) => [...store.keys({ prefix })]),
    clear: (prefix) => write((store) => store.clear({ prefix })),
    async watch(listener) {
      // If the folder cannot be opened, the listener stays: unstorage does not ask a second time.
      const unwatch = feed.listen(listener);
      await open();
      return unwatch;
    },
    dispose: () => connection.close().finally(() => feed.stop()),
  };
}

function expiryAfter(seconds: unknown): SetOptions | undefined {
  if (seconds === undefined || seconds === 0 || seconds === Infinity) return undefined;
  if (typeof seconds === "number" && seconds > 0) return { ttl: seconds * 1000 };
  const Kind = typeof seconds === "number" ? RangeError : TypeError;
  throw new Kind(`Cannot use option "ttl": it must be a number of seconds from 0 up`);
}

function toBytes(value: unknown): Uint8Array {
  if (typeof value === "string") return codecs.text.encode(value);
  if (value instanceof ArrayBuffer) return new Uint8Array(value);
  if (ArrayBuffer.isView(value)) {
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  }
  throw new TypeError("Cannot store the raw item: it must be a string, an ArrayBuffer or a view");
}
