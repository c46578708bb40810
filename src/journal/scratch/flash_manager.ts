import { checkRuntime, denoHost, folderPath } from "../../internal/machine.ts";
import {
  badOption,
  checkOptions,
  floorPowerOfTwo,
  GiB,
  KiB,
  MiB,
  type Size,
  sizeOption,
} from "../../internal/mod.ts";
import { readLimits } from "../limits.ts";
import { JournalManager } from "./manager.ts";
import { type ScratchSettings, ScratchTier } from "./scratch_tier.ts";

/** Options of a `FlashJournalManager`. */
export interface FlashJournalOptions {
  /** The folder for the scratch files. It is created if need be, and may be shared. */
  directory: string | URL;
  /** The limit on all files together. Default: 512 times `maxFileSize`. */
  maxSize?: Size;
  /** The limit on one file, up to 4 GiB. Default: 2 GiB. */
  maxFileSize?: Size;
  /** The limit on one value. Default and most: 64 MiB. */
  maxValueSize?: Size;
  /** The live share under which a file is collected. Default: 0.25. */
  loadFactor?: number;
  /** The unit of writing, a power of two from 4 KiB to 1 MiB. Default: 256 KiB. */
  blockSize?: Size;
  /** How much memory free blocks may keep. Default: 16 MiB. */
  poolSize?: Size;
  /** How much may wait to be written before writers pay for it themselves. Default: 16 MiB. */
  backlogSize?: Size;
}

const OPTION_NAMES = [
  "directory",
  "maxSize",
  "maxFileSize",
  "maxValueSize",
  "loadFactor",
  "blockSize",
  "poolSize",
  "backlogSize",
];

export function flashSettings(options: FlashJournalOptions): ScratchSettings {
  checkOptions(options, OPTION_NAMES, "create a flash journal manager");
  const directory = folderPath(options?.directory, `option "directory"`);
  checkRuntime();
  const blockBytes = sizeOption(options.blockSize, "blockSize", {
    min: 4 * KiB,
    max: MiB,
    fallback: 256 * KiB,
  });
  if (floorPowerOfTwo(blockBytes) !== blockBytes) {
    throw new RangeError(badOption("blockSize", options.blockSize, "a power of two"));
  }
  const limits = readLimits(options, { loadFactor: 0.25 });
  const memory = { min: 0, max: GiB, fallback: 16 * MiB };
  return {
    ...limits,
    directory,
    minFileBytes: 2 * MiB,
    // Each file has blocks of its own, so small files in large blocks would swell the backlog.
    blockBytes: Math.min(blockBytes, floorPowerOfTwo(limits.maxFileBytes)),
    maxPoolBytes: sizeOption(options.poolSize, "poolSize", memory),
    maxBacklogBytes: sizeOption(options.backlogSize, "backlogSize", memory),
  };
}

/**
 * Keeps journals in scratch files, which go when the manager stops. For data that must outlive the
 * process, use a `Store`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { FlashJournalManager } from "@tessera/store/journal";
 *
 * const directory = await Deno.makeTempDir();
 * {
 *   using manager = new FlashJournalManager({ directory });
 *   using journal = manager.createJournal({ evacuate() {} });
 *   const ticket = journal.write(new Uint8Array(1000).fill(7));
 *   assert.equal(journal.read(ticket)[999], 7);
 * }
 * await Deno.remove(directory); // It is empty again.
 * ```
 */
export class FlashJournalManager extends JournalManager {
  /** Checks the options. No file is touched until the manager starts. */
  constructor(options: FlashJournalOptions) {
    super({ flash: new ScratchTier(denoHost, flashSettings(options)) });
  }
}
