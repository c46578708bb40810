import { denoHost } from "../../internal/machine.ts";
import {
  badOption,
  checkOptions,
  clamp,
  floorPowerOfTwo,
  GiB,
  KiB,
  MiB,
  type Size,
  sizeOption,
} from "../../internal/mod.ts";
import { MAX_JOURNAL_BYTES, MIN_JOURNAL_BYTES, readLimits } from "../limits.ts";
import { FlashJournalManager } from "./flash_manager.ts";
import { JournalManager, tiersOf } from "./manager.ts";
import { type ScratchSettings, ScratchTier } from "./scratch_tier.ts";

/** Options of a `RamJournalManager`. */
export interface RamJournalOptions {
  /** The limit on all RAM files together. Default: 64 MiB with `flash`, 1 GiB without. */
  ramSize?: Size;
  /** Takes what RAM has no room for. It may serve several managers, and is yours to stop. */
  flash?: FlashJournalManager;
  /** The limit on one file. Files start at 2 MiB, and stay within a 32nd of `ramSize`. */
  maxFileSize?: Size;
  /** The longest value that RAM takes. Default: 16 KiB with `flash`, 64 MiB without. */
  maxValueSize?: Size;
  /** The live share under which a file is collected. Default: 0.84. */
  loadFactor?: number;
}

const OPTION_NAMES = ["ramSize", "flash", "maxFileSize", "maxValueSize", "loadFactor"];

export function ramSettings(options: RamJournalOptions, hasFlash: boolean): ScratchSettings {
  const maxValueBytes = hasFlash ? 16 * KiB : undefined;
  const limits = readLimits(options, { loadFactor: 0.84, maxValueBytes });
  const maxBytes = sizeOption(options.ramSize, "ramSize", {
    min: MIN_JOURNAL_BYTES,
    max: MAX_JOURNAL_BYTES,
    fallback: hasFlash ? 64 * MiB : GiB,
  });
  // The unused end of each file's last block is memory that the budget does not see.
  const blockBytes = Math.min(maxBytes / 256, limits.maxFileBytes / 4);
  return {
    ...limits,
    maxBytes,
    minFileBytes: 2 * MiB,
    blockBytes: floorPowerOfTwo(clamp(blockBytes, 256, 256 * KiB)),
    maxPoolBytes: Math.min(maxBytes / 16, 16 * MiB),
    maxBacklogBytes: 0,
  };
}

/**
 * Keeps journals in RAM, outside the JavaScript heap, and overflows into a flash manager if it is
 * given one.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { RamJournalManager } from "@tessera/store/journal";
 *
 * using manager = new RamJournalManager({ ramSize: "16MiB" });
 * const tickets = new Map<string, bigint>();
 * using journal = manager.createJournal({
 *   evacuate(mask, value) {
 *     for (const [key, ticket] of tickets) {
 *       if ((ticket & mask) !== value) continue;
 *       tickets.set(key, journal.write(journal.read(ticket)));
 *       journal.release(ticket);
 *     }
 *   },
 * });
 *
 * tickets.set("greeting", journal.write(new TextEncoder().encode("Grüß Gott")));
 * assert.equal(new TextDecoder().decode(journal.read(tickets.get("greeting")!)), "Grüß Gott");
 * ```
 */
export class RamJournalManager extends JournalManager {
  /** Checks the options. Memory is taken as values arrive. */
  constructor(options: RamJournalOptions = {}) {
    checkOptions(options, OPTION_NAMES, "create a RAM journal manager");
    const { flash } = options;
    if (flash !== undefined && !(flash instanceof FlashJournalManager)) {
      throw new TypeError(badOption("flash", flash, "a FlashJournalManager"));
    }
    const ram = new ScratchTier(denoHost, ramSettings(options, flash !== undefined));
    super({ ram, flash: tiersOf(flash)?.flash });
  }
}
