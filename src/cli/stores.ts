import { codecs, Store, type StoreOptions } from "../store/mod.ts";

export type ByteStore = Store<Uint8Array, Uint8Array>;

/** Opens a store as it is now, beside any writer. */
export function openToRead(directory: string): Promise<ByteStore> {
  return openBytes(directory, { readOnly: true });
}

/** Opens a store to read, and keeps up with its writers. */
export function openToFollow(directory: string): Promise<ByteStore> {
  return openBytes(directory, { readOnly: true });
}

/** Opens a store to write, beside any shared writers. */
export function openToWrite(
  directory: string,
  { create }: { create: boolean },
): Promise<ByteStore> {
  return openBytes(directory, { create });
}

/** No command reads a value twice, so there is no RAM tier. */
function openBytes(
  directory: string,
  mode: StoreOptions<Uint8Array, Uint8Array>,
): Promise<ByteStore> {
  return Store.open(directory, { keys: codecs.bytes, ramSize: 0, ...mode });
}
