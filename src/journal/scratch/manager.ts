import { booleanOption, checkOptions } from "../../internal/mod.ts";
import type { JournalStats } from "../stats.ts";
import { type Journal, type JournalConsumer, PublicJournal } from "./journal.ts";
import type { Tiers } from "./scratch_journal.ts";
import type { JournalManagerState, ScratchTier } from "./scratch_tier.ts";

/** Options of `compact`. */
export interface CompactOptions {
  /** Takes every file that has any garbage, not only those under the load factor. */
  exhaustive?: boolean;
}

/** The figures of a manager's own files. Those of its flash manager are that manager's to give. */
export interface JournalManagerStats extends JournalStats {
  /** Where the manager is in its life. */
  readonly state: JournalManagerState;
  /** Journals that are not disposed of. */
  readonly journalCount: number;
  /** How often a file became congested. */
  readonly congestionCount: number;
}

export function isExhaustive(options: CompactOptions | undefined): boolean {
  checkOptions(options, ["exhaustive"], "compact");
  return booleanOption(options?.exhaustive, "exhaustive", false);
}

/** The tiers behind a manager, for the store. `undefined` if it is no manager. */
export let tiersOf: (manager: unknown) => Tiers | undefined;

/** What `RamJournalManager` and `FlashJournalManager` have in common. */
export class JournalManager implements Disposable, AsyncDisposable {
  readonly #tiers: Tiers;
  /** The tier that this manager made, and stops. A RAM manager's flash tier is another's. */
  readonly #own: ScratchTier;

  static {
    tiersOf = (manager) => manager instanceof JournalManager ? manager.#tiers : undefined;
  }

  /** @ignore */
  protected constructor(tiers: Tiers) {
    this.#tiers = tiers;
    this.#own = tiers.ram ?? tiers.flash!;
  }

  /** Where the manager is in its life. */
  get state(): JournalManagerState {
    return this.#own.state;
  }

  /** Starts the manager, and its flash manager. The first `createJournal` does this too. */
  start(): void {
    this.#tiers.flash?.start();
    this.#own.start();
  }

  /** Makes a journal whose values share this manager's files. */
  createJournal(consumer: JournalConsumer): Journal {
    return new PublicJournal(this.#tiers, consumer);
  }

  /** Collects now, and resolves when done. The collector also runs by itself. */
  async compact(options?: CompactOptions): Promise<void> {
    const exhaustive = isExhaustive(options);
    this.start();
    await this.#own.collector.compact(exhaustive);
  }

  /** The figures as they are now. */
  stats(): JournalManagerStats {
    const { state, journals, admission: { congestionCount } } = this.#own;
    return { state, journalCount: journals.size, congestionCount, ...this.#own.stats() };
  }

  /** Sets counts, times and high-water marks back. */
  resetStats(): void {
    this.#own.resetStats();
  }

  /** Refuses new work, lets the backlog drain, then frees all memory and removes all files. */
  shutdown(): Promise<void> {
    return this.#own.shutdown();
  }

  /** Frees all memory and removes all files at once. A flash manager given to it runs on. */
  stop(): void {
    this.#own.stop();
  }

  /** The same as `stop`. */
  [Symbol.dispose](): void {
    this.stop();
  }

  /** The same as `shutdown`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.shutdown();
  }
}
