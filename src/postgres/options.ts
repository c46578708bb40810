import { folderPath } from "../internal/machine.ts";
import { badOption, checkOptions, type Size } from "../internal/mod.ts";
import { ALL_KEYS, type Bounds, Keyspace } from "../store/for_layers.ts";
import type { CodecOptions, ViewOptions } from "../store/mod.ts";

/** Options of `openReplica`. */
export interface ReplicaOptions<K = string, V = Uint8Array> extends CodecOptions<K, V> {
  /** Which of the database's stores this is: any text of up to 1,024 bytes. Default: "default". */
  name?: string;
  /** A folder for the copy, so that a restart fetches only what changed. Without one it is in RAM. */
  directory?: string | URL;
  /** Holds only the keys that start with this, and refuses all others. Keys keep their prefix. */
  prefix?: ViewOptions<K, K, V>["prefix"];
  /** With `directory`, the memory for recent values: 64 MiB. Without, the limit on all: 1 GiB. */
  ramSize?: Size;
  /** How many milliseconds a write or `refresh` waits for PostgreSQL. Default: 10,000. */
  timeout?: number;
}

/** The intervals that options do not reach. Tests shorten them. */
export interface Tuning {
  /** How often a replica looks for commits that no notification told it of. */
  readonly pollMs: number;
  readonly pruneEveryMs: number;
  /** The log keeps every commit for this long, */
  readonly minHistoryMs: number;
  /** and none for longer than this. */
  readonly maxHistoryMs: number;
  /** In between, it keeps as many bytes as the entries take, and at least these. */
  readonly minHistoryBytes: number;
}

const TUNING: Tuning = {
  pollMs: 250,
  pruneEveryMs: 10_000,
  minHistoryMs: 30_000,
  maxHistoryMs: 24 * 60 * 60 * 1000,
  minHistoryBytes: 16 * 1024 * 1024,
};

export interface Settings extends Tuning {
  readonly name: string;
  readonly path: string | undefined;
  /** The keys that the replica holds. `from` is its prefix. */
  readonly bounds: Bounds;
  readonly ramSize: Size | undefined;
  readonly timeoutMs: number;
}

const OPTION_NAMES = ["name", "directory", "prefix", "keys", "values", "ramSize", "timeout"];
const MAX_NAME_BYTES = 1024;
/** The most that a timer takes. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export function readOptions<K, V>(
  options: ReplicaOptions<K, V>,
  tuning: Partial<Tuning>,
): { settings: Settings; keyspace: Keyspace<K, V> } {
  checkOptions(options, OPTION_NAMES, "open the replica");
  const { name = "default", directory, prefix, ramSize, timeout = 10_000 } = options;
  const isName = typeof name === "string" && name.isWellFormed() &&
    new TextEncoder().encode(name).length <= MAX_NAME_BYTES;
  if (!isName) throw invalid("name", name, "string", `text of up to ${MAX_NAME_BYTES} bytes`);
  if (typeof timeout !== "number" || !(timeout > 0)) {
    throw invalid("timeout", timeout, "number", "a number of milliseconds above 0");
  }
  const keyspace = new Keyspace(options);
  const settings = {
    ...TUNING,
    ...tuning,
    name,
    path: directory === undefined ? undefined : folderPath(directory, `option "directory"`),
    bounds: prefix === undefined ? ALL_KEYS : boundsOf(keyspace.child({ prefix })),
    ramSize,
    timeoutMs: Math.min(timeout, MAX_TIMEOUT_MS),
  };
  return { settings, keyspace };
}

function boundsOf<K, V>(keyspace: Keyspace<K, V>): Bounds {
  const { from, to } = keyspace.resolve(undefined, "open the replica");
  return { from, to };
}

function invalid(name: string, value: unknown, type: string, expected: string): Error {
  const actualType: string = typeof value;
  return new (actualType === type ? RangeError : TypeError)(badOption(name, value, expected));
}
