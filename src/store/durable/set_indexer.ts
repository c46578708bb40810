import { attempt } from "../../internal/machine.ts";
import { clamp, KiB, MiB, type Slice } from "../../internal/mod.ts";
import type { CommitLog, Volume } from "../../journal/for_layers.ts";
import type { KeyIndex } from "../index/key_index.ts";
import { releaseTicket } from "./replay.ts";

/** Longer runs gain less in the tree than their fresh memory costs. */
const MAX_RUN_BYTES = 2 * MiB;
/** Waiting overwrites hide garbage from the collector, so their records are kept to this share. */
const HIDDEN_SHARE = 1 / 16;
const MIN_WINDOW_BYTES = 16 * KiB;
const MAX_WINDOW_BYTES = 16 * MiB;
const SLICE_MS = 2;

/** Puts a writer's sets into the index, and decides how long those of a bulk load may wait. */
export class SetIndexer {
  readonly #log: CommitLog;
  readonly #volume: Volume;
  readonly #index: KeyIndex;
  /** The volume's `appendedBytes` at which the waiting puts are merged. */
  #mergeAt = 0;
  #mergedLiveBytes: number;
  #isSettleDue = false;
  #cancelReplay: (() => void) | undefined;

  /** `loadChanges` sets in a row are taken for a bulk load. */
  constructor(log: CommitLog, index: KeyIndex, loadChanges: number) {
    const volume = this.#volume = log.volume;
    this.#log = log;
    this.#index = index;
    this.#mergedLiveBytes = volume.liveBytes;
    const { pending } = index;
    pending.loadChanges = loadChanges;
    pending.begin(MAX_RUN_BYTES, (high) => releaseTicket(volume, high), MAX_RUN_BYTES);
    pending.onFailure = (error) => log.syncer.fail(error);
    pending.onLoad = () => this.#settleSoon();
  }

  put(key: Slice, high: number, low: number, deadline: number): void {
    this.#index.putSoon(key, high, low, deadline);
    if (this.#volume.appendedBytes >= this.#mergeAt) this.#merge();
  }

  /** Goes through a late replay in the background, if the open left one, and then calls `onDone`. */
  afterReplay(onDone: () => void): void {
    const { pending } = this.#index;
    const { host } = this.#log.folder;
    const next = () => {
      if (pending.isReplaying) this.#cancelReplay = host.after(0, runSlice);
      else onDone();
    };
    const runSlice = () => {
      const endMs = host.monotonic() + SLICE_MS;
      do {
        if (!attempt(() => pending.replaySection())) return;
      } while (pending.isReplaying && host.monotonic() < endMs);
      next();
    };
    next();
  }

  stop(): void {
    this.#cancelReplay?.();
  }

  /**
   * It never throws, since the set before it has been made and cannot be refused any more. A failure
   * stops the writer, which rejects the set's commit.
   */
  #merge(): void {
    const { pending } = this.#index;
    // A step at each set gets a loop that never yields through a late replay too.
    if (pending.isReplaying) return void attempt(() => pending.replaySection());
    attempt(() => pending.mergeLoad());
    // The window grows for as long as the sets add to the store.
    const { liveBytes, appendedBytes } = this.#volume;
    const wanted = Math.max(4 * (liveBytes - this.#mergedLiveBytes), liveBytes * HIDDEN_SHARE);
    this.#mergeAt = appendedBytes + Math.floor(clamp(wanted, MIN_WINDOW_BYTES, MAX_WINDOW_BYTES));
    this.#mergedLiveBytes = liveBytes;
  }

  /** No put waits beyond the next turn of the event loop, when the disk is at work on its commit. */
  #settleSoon(): void {
    if (this.#isSettleDue) return;
    this.#isSettleDue = true;
    this.#log.folder.host.defer(() => {
      this.#isSettleDue = false;
      attempt(() => this.#index.pending.endLoad());
    });
  }
}
