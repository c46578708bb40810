import { codecs, Store, type StoreOptions, type StoreView } from "../store/mod.ts";

export type ByteStore = Store<Uint8Array, Uint8Array>;
/** A whole store, or the part of it that `--view` names. */
export type ByteView = StoreView<Uint8Array, Uint8Array>;

/** A key and its value, as they are stored. */
export interface Entry {
  readonly key: Uint8Array;
  readonly value: Uint8Array;
  readonly expiresAt?: number;
}

/** Opens a store as it is now, beside any writer. */
export function openToRead(directory: string): Promise<ByteStore> {
  return openBytes(directory, { readOnly: true });
}

/** Opens a store to read, and keeps up with its writers. */
export function openToFollow(directory: string): Promise<ByteStore> {
  return openBytes(directory, { readOnly: true, follow: true });
}

/** Opens a store to write, beside any shared writers. */
export function openToWrite(
  directory: string,
  { create }: { create: boolean },
): Promise<ByteStore> {
  return openBytes(directory, { create, shared: true });
}

/** No command reads a value twice, so there is no RAM tier. */
function openBytes(
  directory: string,
  mode: StoreOptions<Uint8Array, Uint8Array>,
): Promise<ByteStore> {
  return Store.open(directory, { keys: codecs.bytes, ramSize: 0, ...mode });
}
