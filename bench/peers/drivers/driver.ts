/** Whether keys and values are bytes or strings, on the way in and on the way out. */
export type Mode = "bytes" | "string";
export type Datum = Uint8Array | string;

export interface Settings {
  readonly folder: string;
  readonly mode: Mode;
  /** What a store that has a cache of its own may spend on it. */
  readonly cacheBytes: number;
  /** Whether other processes use the store at the same time. */
  readonly isShared?: boolean;
}

/** An open store, used through its fastest calls that do the work asked for. */
export interface Connection {
  /** Writes all entries, and is done when all are durable. */
  write(keys: readonly Datum[], values: readonly Datum[]): unknown;
  /** Writes one entry durably, while other writers do the same. */
  commit(key: Datum, value: Datum): Promise<unknown>;
  /** The same, if there is a faster way for a writer that is alone. */
  commitAlone?(key: Datum, value: Datum): unknown;
  /** A value that the caller may keep. */
  get(key: Datum): Datum | undefined | Promise<Datum | undefined>;
  /** Visits `limit` entries from `start` on. */
  range(start: Datum, limit: number, visit: (key: Datum, value: Datum) => void): unknown;
  close(): unknown;
}

export interface Driver {
  /** Whether the store would wrap each `Uint8Array` in a `Buffer`, and so is given those. */
  readonly takesBuffers: boolean;
  open(settings: Settings): Connection | Promise<Connection>;
}

/** A check that is cheap enough for a timed loop: the length, and the first and last unit. */
export function fingerprint(datum: Datum | undefined): number {
  if (datum === undefined) return -1;
  const { length } = datum;
  return typeof datum === "string"
    ? length + 31 * datum.charCodeAt(0) + 961 * datum.charCodeAt(length - 1)
    : length + 31 * datum[0] + 961 * datum[length - 1];
}

/**
 * Imports a package of this folder's deno.json. The name is hidden from the module graph, so that
 * checking the repository from its root neither needs nor fetches the native addons.
 */
export function importPeer<Exports>(name: string): Promise<Exports> {
  return import(name);
}
