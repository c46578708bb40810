import { type Codec, codecs, Store } from "../../../src/store/mod.ts";
import type { Connection, Datum, Settings } from "./driver.ts";

export const takesBuffers = false;

export async function open({ folder, mode, cacheBytes, isShared }: Settings): Promise<Connection> {
  const codec = (mode === "bytes" ? codecs.bytes : codecs.text) as Codec<Datum>;
  const db = await Store.open(folder, {
    keys: codec,
    values: codec,
    ramSize: cacheBytes,
    shared: isShared,
  });
  return {
    write(keys, values) {
      for (let at = 0; at < keys.length; at++) db.set(keys[at], values[at]);
      return db.flush();
    },
    commit: (key, value) => db.set(key, value),
    get: (key) => db.get(key),
    range(gte, limit, visit) {
      for (const entry of db.entries({ gte, limit })) visit(entry[0], entry[1]);
    },
    close: () => db.close(),
  };
}
