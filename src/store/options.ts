import type { Host } from "../internal/machine.ts";
import {
  badOption,
  booleanOption,
  checkOptions,
  KiB,
  MiB,
  type Size,
  sizeOption,
} from "../internal/mod.ts";
import {
  flashSettings,
  type LogSettings,
  MAX_JOURNAL_BYTES,
  ramSettings,
  readLimits,
  ScratchSpace,
  type Spaces,
  spacesOf,
} from "../journal/for_layers.ts";
import type { JournalManager } from "../journal/mod.ts";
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
  /** Whether to create the store if there is none. Default: true, unless `readOnly`. */
  create?: boolean;
}

/** Options of `Store.elastic`. */
export interface ElasticOptions<K = string, V = Uint8Array> extends CodecOptions<K, V> {
  /** Memory for values. Default: 64 MiB with a `directory`, 1 GiB without. */
  ramSize?: Size;
  /** Where values go that RAM has no room for. Without one, the store is RAM alone. */
  directory?: string | URL;
  /** The limit on the files in `directory`, or without one, on RAM. */
  maxSize?: Size;
  /** A manager to share with other stores, in place of the three options above. */
  manager?: JournalManager;
}

export interface DurableSettings extends LogSettings {
  readonly isRelaxed: boolean;
  readonly isReadOnly: boolean;
  readonly mayCreate: boolean;
  /** An index counts as at least this large when the checkpointer weighs it against replay. */
  readonly minCheckpointWork: number;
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
  "create",
];
const SPACE_OPTIONS = ["ramSize", "directory", "maxSize"] as const;
const RAM_SIZES = { min: 0, max: MAX_JOURNAL_BYTES, fallback: 64 * MiB };

export function durableSettings(options: StoreOptions<unknown, unknown> = {}): DurableSettings {
  checkOptions(options, STORE_OPTIONS, "open store");
  const { durability = "sync" } = options;
  if (durability !== "sync" && durability !== "relaxed") {
    throw new RangeError(badOption("durability", durability, `"sync" or "relaxed"`));
  }
  const isReadOnly = booleanOption(options.readOnly, "readOnly", false);
  return {
    ...readLimits(options, { loadFactor: 0.6 }),
    ramBytes: sizeOption(options.ramSize, "ramSize", RAM_SIZES),
    isRelaxed: durability === "relaxed",
    isReadOnly,
    mayCreate: booleanOption(options.create, "create", true) && !isReadOnly,
    minFileBytes: 256 * KiB,
    maxBacklogBytes: 512 * KiB,
    minCheckpointWork: MiB,
  };
}

/** The journals for an elastic store: those of its `manager`, or new ones. */
export function elasticSpaces(host: Host, options: ElasticOptions<unknown, unknown>): Spaces {
  checkOptions(options, ["keys", "values", ...SPACE_OPTIONS, "manager"], "open elastic store");
  const { manager, directory, maxSize, ramSize } = options;
  if (manager !== undefined) {
    const clash = SPACE_OPTIONS.find((name) => options[name] !== undefined);
    if (clash !== undefined) {
      throw new TypeError(`Cannot use option "${clash}" with "manager": set it on the manager`);
    }
    const spaces = spacesOf(manager);
    if (spaces !== undefined) return spaces;
    throw new TypeError(badOption("manager", manager, "a RAM or flash journal manager"));
  }
  if (directory === undefined) {
    const { maxBytes } = readLimits({ maxSize }, { loadFactor: 0.5 });
    const asked = ramSettings({ ramSize: ramSize ?? maxSize }, false).maxBytes;
    const settings = ramSettings({ ramSize: Math.min(asked, maxBytes) }, false);
    return { ram: new ScratchSpace(host, settings) };
  }
  const flash = new ScratchSpace(host, flashSettings({ directory, maxSize }));
  if (sizeOption(ramSize, "ramSize", RAM_SIZES) === 0) return { flash };
  return { ram: new ScratchSpace(host, ramSettings({ ramSize }, true)), flash };
}
