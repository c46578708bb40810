import {
  badOption,
  booleanOption,
  checkOptions,
  KiB,
  MiB,
  type Size,
  sizeOption,
} from "../internal/mod.ts";
import { type LogSettings, MAX_JOURNAL_BYTES, readLimits } from "../journal/for_layers.ts";
import type { Codec } from "./codecs/codec.ts";

/** How keys and values become bytes. A store does not record its codecs. */
export interface CodecOptions<K, V> {
  /** Default: `codecs.text`. */
  keys?: Codec<K>;
  /** Default: `codecs.bytes`. */
  values?: Codec<V>;
}

/** Options of `Store.open`. Each may differ from one opening to the next. */
export interface StoreOptions<K = string, V = Uint8Array> extends CodecOptions<K, V> {
  /** Memory for recently written and read values. 0 turns that off. Default: 64 MiB. */
  ramSize?: Size;
  /** The limit on the store's files together. Default: 512 times `maxFileSize`. */
  maxSize?: Size;
  /** The limit on one file, up to 4 GiB. Default: 2 GiB. */
  maxFileSize?: Size;
  /** The limit on one value. Default and most: 64 MiB. */
  maxValueSize?: Size;
  /** The live share under which a file is collected. Default: 0.6. */
  loadFactor?: number;
  /**
   * When a write resolves: under `"sync"`, the default, once the disk has it; under `"relaxed"`
   * once the operating system has, which survives the death of the process but not a power cut.
   */
  durability?: "sync" | "relaxed";
  /** Reads the store as it is at this moment, beside any writer, and changes no byte. */
  readOnly?: boolean;
  /** With `readOnly`: keeps up with the writers, and so can `watch`. */
  follow?: boolean;
  /** Lets any number of processes, Workers and handles with this option write the store in turn. */
  shared?: boolean;
  /** How many milliseconds a shared write waits for its turn. Default: 5,000. */
  lockTimeout?: number;
  /** Whether to create the store if there is none. Default: true, unless `readOnly`. */
  create?: boolean;
}

export interface DurableSettings extends LogSettings {
  readonly isRelaxed: boolean;
  readonly isReadOnly: boolean;
  readonly follows: boolean;
  readonly isShared: boolean;
  readonly lockTimeoutMs: number;
  readonly mayCreate: boolean;
  /** An index counts as at least this large when the checkpointer weighs it against replay. */
  readonly minCheckpointWork: number;
  /** So many sets in a row, written or replayed, are taken for a bulk load. */
  readonly loadChanges: number;
  /** Fewer keys in a leaf of the index than fit, so that tests get many pages from few keys. */
  readonly maxLeafKeys?: number;
}

const STORE_OPTIONS = [
  "keys",
  "values",
  "ramSize",
  "maxSize",
  "maxFileSize",
  "maxValueSize",
  "loadFactor",
  "durability",
  "readOnly",
  "follow",
  "shared",
  "lockTimeout",
  "create",
];
export const RAM_SIZES = { min: 0, max: MAX_JOURNAL_BYTES, fallback: 64 * MiB };

export function durableSettings(options: StoreOptions<unknown, unknown> = {}): DurableSettings {
  checkOptions(options, STORE_OPTIONS, "open store");
  const { durability = "sync" } = options;
  if (durability !== "sync" && durability !== "relaxed") {
    throw new RangeError(badOption("durability", durability, `"sync" or "relaxed"`));
  }
  const isReadOnly = booleanOption(options.readOnly, "readOnly", false);
  const isShared = booleanOption(options.shared, "shared", false);
  const follows = booleanOption(options.follow, "follow", isShared);
  if (follows && !isReadOnly && !isShared) {
    throw new TypeError(
      `Cannot open store: option "follow" goes with "readOnly". To write too, use "shared"`,
    );
  }
  const { lockTimeout = 5000 } = options;
  if (typeof lockTimeout !== "number" || !(lockTimeout >= 0)) {
    const Kind = typeof lockTimeout === "number" ? RangeError : TypeError;
    throw new Kind(badOption("lockTimeout", lockTimeout, "a number of milliseconds from 0 up"));
  }
  return {
    ...readLimits(options, { loadFactor: 0.6 }),
    ramBytes: sizeOption(options.ramSize, "ramSize", RAM_SIZES),
    isRelaxed: durability === "relaxed",
    isReadOnly,
    follows,
    isShared: isShared && !isReadOnly,
    lockTimeoutMs: lockTimeout,
    mayCreate: booleanOption(options.create, "create", true) && !isReadOnly,
    minFileBytes: 256 * KiB,
    maxBacklogBytes: 512 * KiB,
    minCheckpointWork: MiB,
    loadChanges: 128,
  };
}
