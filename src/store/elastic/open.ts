import type { Host } from "../../internal/machine.ts";
import { badOption, checkOptions, type Size, sizeOption } from "../../internal/mod.ts";
import {
  CACHE_LOAD_FACTOR,
  flashSettings,
  ramSettings,
  readLimits,
  type ScratchSettings,
  ScratchTier,
  type Tiers,
  tiersOf,
} from "../../journal/for_layers.ts";
import type { JournalManager } from "../../journal/mod.ts";
import { KeyIndex } from "../index/key_index.ts";
import { type CodecOptions, RAM_SIZES } from "../options.ts";
import { ElasticBackend } from "./elastic_backend.ts";

/** Options of `Store.elastic`. */
export interface ElasticOptions<K = string, V = Uint8Array> extends CodecOptions<K, V> {
  /** Memory for values, and for a cache's index. Default: 64 MiB with a `directory`, 1 GiB without. */
  ramSize?: Size;
  /** Where values go that RAM has no room for. Without one, the store is RAM alone. */
  directory?: string | URL;
  /** The limit on the files in `directory`, or without one, on RAM. */
  maxSize?: Size;
  /** A manager to share with other stores, in place of the three options above. */
  manager?: JournalManager;
  /**
   * What a write does that finds no room. Under `"refuse"`, the default, it rejects with a
   * `JournalFullError`. `"evict"` makes a cache: the entries least likely to be read again go.
   */
  whenFull?: "refuse" | "evict";
}

type AnyOptions = ElasticOptions<unknown, unknown>;

const TIER_OPTIONS = ["ramSize", "directory", "maxSize"] as const;
const OPTION_NAMES = ["keys", "values", ...TIER_OPTIONS, "manager", "whenFull"];

/** Checks the options of an elastic store, and makes its backend. */
export function openElastic(host: Host, options: AnyOptions): ElasticBackend {
  checkOptions(options, OPTION_NAMES, "open elastic store");
  const { whenFull = "refuse" } = options;
  if (whenFull !== "refuse" && whenFull !== "evict") {
    throw new RangeError(badOption("whenFull", whenFull, `"refuse" or "evict"`));
  }
  const isCache = whenFull === "evict";
  const ownsTiers = options.manager === undefined;
  const tiers = ownsTiers ? newTiers(host, options, isCache) : managerTiers(options);
  return new ElasticBackend({ index: new KeyIndex(() => host.now()), tiers, ownsTiers, isCache });
}

function managerTiers(options: AnyOptions): Tiers {
  const clash = TIER_OPTIONS.find((name) => options[name] !== undefined);
  if (clash !== undefined) {
    throw new TypeError(`Cannot use option "${clash}" with "manager": set it on the manager`);
  }
  const tiers = tiersOf(options.manager);
  if (tiers !== undefined) return tiers;
  throw new TypeError(badOption("manager", options.manager, "a RAM or flash journal manager"));
}

function newTiers(host: Host, options: AnyOptions, isCache: boolean): Tiers {
  const { ram, flash } = tierSettings(options);
  const create = (settings: ScratchSettings | undefined) =>
    settings && new ScratchTier(host, isCache ? forCache(settings, ram) : settings);
  return { ram: create(ram), flash: create(flash) };
}

function tierSettings(
  { directory, maxSize, ramSize }: AnyOptions,
): { ram?: ScratchSettings; flash?: ScratchSettings } {
  if (directory === undefined) {
    const { maxBytes } = readLimits({ maxSize }, { loadFactor: 0.5 });
    const asked = ramSettings({ ramSize: ramSize ?? maxSize }, false).maxBytes;
    return { ram: ramSettings({ ramSize: Math.min(asked, maxBytes) }, false) };
  }
  const flash = flashSettings({ directory, maxSize });
  if (sizeOption(ramSize, "ramSize", RAM_SIZES) === 0) return { flash };
  return { ram: ramSettings({ ramSize }, true), flash };
}

function forCache(settings: ScratchSettings, ram: ScratchSettings | undefined): ScratchSettings {
  // Entries go a file at a time, also when it is their index that has outgrown a small `ramSize`.
  const minFileBytes = Math.min(settings.minFileBytes, (ram ?? settings).maxBytes / 32);
  return {
    ...settings,
    isCache: true,
    loadFactor: Math.min(settings.loadFactor, CACHE_LOAD_FACTOR),
    minFileBytes: Math.ceil(minFileBytes),
    blockBytes: Math.min(settings.blockBytes, ram?.blockBytes ?? Infinity),
  };
}
