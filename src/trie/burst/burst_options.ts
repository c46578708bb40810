import { checkOptions, describe, isIterable } from "../../internal/mod.ts";

/** Options of the burst tries. The two factors change speed and memory, never a result. */
export interface BurstTrieOptions {
  /** Keys in a container before it bursts. 0 gives a plain trie. Default: 256. */
  readonly burstFactor?: number;
  /** A node at depth `d` branches on `growthFactor ** d` code units. At least 1. Default: 2. */
  readonly growthFactor?: number;
  /** Whether a multi-map may hold the same pair twice; no other kind ever does. Default: `true`. */
  readonly allowDuplicates?: boolean;
}

/** Options that have been checked and completed. */
export type BurstSettings = Required<BurstTrieOptions>;

/** What a burst trie uses for each option left out. */
export const DEFAULTS: BurstSettings = { burstFactor: 256, growthFactor: 2, allowDuplicates: true };

function checkInteger(name: string, value: number, least: number): void {
  if (Number.isSafeInteger(value) && value >= least) return;
  throw new (typeof value === "number" ? RangeError : TypeError)(
    `Cannot create trie: option "${name}" must be an integer of at least ${least}, ` +
      `got ${describe(value)}`,
  );
}

function settingsOf(options: BurstTrieOptions = {}): BurstSettings {
  checkOptions(options, Object.keys(DEFAULTS), "create trie");
  const {
    burstFactor = DEFAULTS.burstFactor,
    growthFactor = DEFAULTS.growthFactor,
    allowDuplicates = DEFAULTS.allowDuplicates,
  } = options;
  checkInteger("burstFactor", burstFactor, 0);
  checkInteger("growthFactor", growthFactor, 1);
  if (typeof allowDuplicates !== "boolean") {
    throw new TypeError(
      'Cannot create trie: option "allowDuplicates" must be a boolean, ' +
        `got ${describe(allowDuplicates)}`,
    );
  }
  return { burstFactor, growthFactor, allowDuplicates };
}

/** Reads the arguments of a burst trie's constructor: `(items?, options?)` or `(options)`. */
export function readArguments<T>(
  first: Iterable<T> | BurstTrieOptions | null | undefined,
  options: BurstTrieOptions | undefined,
): [items: Iterable<T>, settings: BurstSettings] {
  if (first === undefined || first === null) return [[], settingsOf(options)];
  if (isIterable(first)) return [first as Iterable<T>, settingsOf(options)];
  if (options === undefined) return [[], settingsOf(first)];
  throw new TypeError(`Cannot create trie: its contents must be iterable, got ${describe(first)}`);
}
