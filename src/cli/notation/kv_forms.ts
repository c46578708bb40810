// The forms of a database that `openKv` keeps. They are loaded only when they are asked for.

import { attempt } from "../../internal/machine.ts";
import { compareBytes, TesseraError, toBounds } from "../../internal/mod.ts";
import {
  boundsUnder,
  checkKvStore,
  decodeKey,
  decodeValue,
  encodeKey,
  encodeValue,
  stamp,
  takeVersion,
} from "../../kv/for_layers.ts";
import { KvU64 } from "../../kv/mod.ts";
import type { Codec } from "../../store/mod.ts";
import type { ByteView } from "../stores.ts";
import { codecForm, type Form, keyForm } from "./forms.ts";
import { BUILT_IN_CLASSES } from "./literal_reader.ts";

export function isKvDatabase(store: ByteView): boolean {
  return store.size > 0 && attempt(() => checkKvStore(store, "read it"));
}

export const KV_KEYS: Form = {
  ...keyForm("kv", { encode: encodeKey, decode: decodeKey } as Codec<unknown>),
  /** As in `kv.list`, which also keeps the database's own records out. */
  narrow({ prefix = new Uint8Array(0), reverse, limit, ...bounds }) {
    const [given, under] = [toBounds(bounds), boundsUnder(prefix)];
    const gte = given.from && compareBytes(given.from, under.from) > 0 ? given.from : under.from;
    const lt = given.to && compareBytes(given.to, under.to) < 0 ? given.to : under.to;
    return { gte, lt, reverse, limit };
  },
};

export const KV_VALUES: Form = {
  ...codecForm("kv", { encode: encodeValue, decode: decodeValue }, { ...BUILT_IN_CLASSES, KvU64 }),
  write(store, { key, value, expiresAt }) {
    if (key.length === 0) throw new TesseraError("Cannot write a KV entry: its key is empty");
    checkKvStore(store, "write a KV entry");
    return store.transaction(() => {
      store.set(key, stamp(value, takeVersion(store)), { expiresAt });
    });
  },
};
