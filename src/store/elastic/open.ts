import type { Host } from "../../internal/machine.ts";
import { badOption, checkOptions, type Size, sizeOption } from "../../internal/mod.ts";
import {
  flashSettings,
  ramSettings,
  readLimits,
  ScratchSpace,
  type Spaces,
  spacesOf,
} from "../../journal/for_layers.ts";
import type { JournalManager } from "../../journal/mod.ts";
import { KeyIndex } from "../key_index.ts";
import { type CodecOptions, RAM_SIZES } from "../options.ts";
import { ElasticBackend } from "./elastic_backend.ts";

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

const SPACE_OPTIONS = ["ramSize", "directory", "maxSize"] as const;

/** Checks the options of an elastic store, and makes its backend. */
export function openElastic(host: Host, options: ElasticOptions<unknown, unknown>): ElasticBackend {
  const spaces = elasticSpaces(host, options);
  return new ElasticBackend(new KeyIndex(() => host.now()), spaces, options.manager === undefined);
}

/** The journals for an elastic store: those of its `manager`, or new ones. */
function elasticSpaces(host: Host, options: ElasticOptions<unknown, unknown>): Spaces {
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
