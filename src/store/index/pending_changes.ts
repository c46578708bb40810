import { clamp, type Slice } from "../../internal/mod.ts";
import { type ColumnTree, KeyRun } from "../../radix_map/for_layers.ts";
import { LateReplay } from "./late_replay.ts";

/**
 * Changes that the tree has not taken yet: those of a bulk load, which wait so that it can take many
 * at once and in key order, or those of a late replay. The index settles what a use of it needs, so
 * only the files' books can tell: a record counts as live until what displaces it is merged.
 */
export class PendingChanges {
  /** So many changes in a row, with no other use of the index between, are taken for a bulk load. */
  loadChanges = Infinity;
  /** Hears the high half of each ticket that a change displaces. */
  onDisplaced: (high: number) => void = () => {};
  /** Called when the first change of a load waits. */
  onLoad: () => void = () => {};
  /** Called if the tree cannot take the changes. They stay, and the next use tries again. */
  onFailure: (error: unknown) => void = () => {};
  readonly #tree: ColumnTree;
  #maxBytes = 0;
  #run: KeyRun = new KeyRun(this.onDisplaced);
  #replay: LateReplay | undefined;
  /** The changes since the index was last used for anything else. */
  #streak = 0;

  constructor(tree: ColumnTree) {
    this.#tree = tree;
  }

  get isReplaying(): boolean {
    return this.#replay !== undefined;
  }

  /**
   * Sets the most that the keys of a load take while they wait, and the listener for all changes
   * from now on. None may be waiting, but for a late replay, which keeps its own listener.
   */
  begin(maxBytes: number, onDisplaced: (high: number) => void, expectedBytes: number = 0): void {
    this.#maxBytes = maxBytes;
    this.onDisplaced = onDisplaced;
    this.#run = new KeyRun(onDisplaced, Math.min(expectedBytes, maxBytes));
  }

  /**
   * Takes a change if a load is under way, and tells whether it did. A `high` of 0 removes. If it
   * throws, it has not taken the change.
   */
  offer(key: Slice, high: number, low: number): boolean {
    if (this.#replay !== undefined) {
      this.settleAt(key);
      return false;
    }
    if (this.#streak <= this.loadChanges) {
      if (this.#streak++ < this.loadChanges) return false;
      this.onLoad();
    }
    if (this.#run.usedBytes >= this.#maxBytes) this.mergeLoad();
    this.#run.add(key, high, low);
    return true;
  }

  /** Merges what a load has gathered so far. */
  mergeLoad(): void {
    if (this.#run.count > 0) this.#guard(() => this.#tree.merge(this.#run));
  }

  /** The same, and the next changes count anew. */
  endLoad(): void {
    this.#streak = 0;
    if (this.#run.count > 0) this.mergeLoad();
  }

  /** Brings the tree up to date. */
  settle(): void {
    this.endLoad();
    while (this.#replay !== undefined) this.replaySection();
  }

  /** Brings the tree up to date for one key. */
  settleAt(key: Slice): void {
    this.endLoad();
    if (this.#replay !== undefined) this.#replayAt(key);
  }

  /** Brings the tree up to date for the keys from `from` up to `to`. */
  settleBetween(from: Uint8Array | undefined, to: Uint8Array | undefined): void {
    if (from === undefined && to === undefined) return this.settle();
    this.endLoad();
    if (this.#replay !== undefined) this.#guard(() => this.#replay!.mergeBetween(from, to));
  }

  /** Ends the load that an open has replayed. If it `mayWait` and is long, the rest is left for later. */
  endReplay(mayWait: boolean): void {
    // Sections of 64 keys, from 16,384 on. They follow `loadChanges` so that tests get both small.
    const sectionKeys = clamp(this.loadChanges >> 1, 1, 64);
    const isLong = this.#run.count > this.loadChanges ** 2;
    if (mayWait && isLong) this.#replay = new LateReplay(this.#tree, this.#run, sectionKeys);
    else this.mergeLoad();
    this.#run = new KeyRun(this.onDisplaced);
    this.#streak = 0;
  }

  /** Does a short step of a late replay. */
  replaySection(): void {
    this.#guard(() => this.#replay?.mergeNext());
    if (this.#replay?.isDone) this.#replay = undefined;
  }

  /** Takes the keys of the late replay out of another tree. */
  removeReplayedFrom(other: ColumnTree): void {
    this.#replay!.removeKeysFrom(other);
  }

  /** Forgets all that waits. */
  clear(): void {
    this.#run = new KeyRun(this.onDisplaced);
    this.#replay = undefined;
  }

  /** Apart, since a function that has closures allocates for them at every call. */
  #replayAt(key: Slice): void {
    this.#guard(() => this.#replay!.mergeAt(key));
  }

  #guard(merge: () => void): void {
    try {
      merge();
    } catch (error) {
      this.onFailure(error);
      throw error;
    }
  }
}
