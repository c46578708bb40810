import type { ColumnTree, PageSource, SavedTree, TreeReader } from "../../radix_map/for_layers.ts";
import type { Bounds } from "./index_reader.ts";

/** The two trees of an index, as pages. */
export interface SavedIndex {
  readonly keys: SavedTree;
  readonly queue: SavedTree;
}

/** An open file of pages. */
export interface IndexFile extends PageSource {
  readonly fileId: number;
  close(): void;
}

/** A clear that the collector has moved. It hides the keys in files up to number `horizon`. */
export interface CarriedClear {
  readonly range: Bounds;
  readonly horizon: number;
}

/** A tree that has the right keys in place of every page that was never loaded. */
export interface Truth {
  readonly keys: TreeReader;
  /** Whether it leaves out the keys that a late replay is going to set or remove. */
  readonly isPartial?: boolean;
}

export type Recovery = (carriedClears: readonly CarriedClear[]) => Truth;

/** Ties the two trees of an index to the file that has their pages, and makes up for its damage. */
export class IndexPages {
  /** Called after a damaged page has been made up for. */
  onDamage: () => void = () => {};
  /** Where the keys come from if a page of theirs is damaged. */
  recover: Recovery | undefined;
  readonly carriedClears: CarriedClear[] = [];

  readonly #keys: ColumnTree;
  readonly #queue: ColumnTree;
  readonly #queueFromKeys: () => TreeReader;
  #file: IndexFile | undefined;
  /** The entries in both trees at the last `resetChanges`. */
  #earlierEntryCount = 0;

  /** `queueFromKeys` makes a new queue out of the deadlines of the keys. */
  constructor(keys: ColumnTree, queue: ColumnTree, queueFromKeys: () => TreeReader) {
    this.#keys = keys;
    this.#queue = queue;
    this.#queueFromKeys = queueFromKeys;
  }

  /** The file that pages are loaded from. */
  get file(): IndexFile | undefined {
    return this.#file;
  }

  /** Whether `file` has a page for every node that has not changed. */
  get isFileComplete(): boolean {
    return this.#file !== undefined &&
      [this.#keys, this.#queue].every(({ arena }) => arena.pager?.source === this.#file);
  }

  /** Whether any page may still have to be loaded. */
  get hasUnloaded(): boolean {
    return this.#keys.hasUnloaded || this.#queue.hasUnloaded;
  }

  /** The entries in both trees. */
  get entryCount(): number {
    return this.#keys.size + this.#queue.size;
  }

  /** How many pages have gone out of date since `resetChanges`, and how many entries were gained. */
  get changes(): { outdatedCount: number; outdatedBytes: number; gainedCount: number } {
    let [outdatedCount, outdatedBytes] = [0, 0];
    for (const { arena } of [this.#keys, this.#queue]) {
      outdatedCount += arena.pager?.table.outdatedCount ?? 0;
      outdatedBytes += arena.pager?.table.outdatedBytes ?? 0;
    }
    const gainedCount = Math.max(this.entryCount - this.#earlierEntryCount, 0);
    return { outdatedCount, outdatedBytes, gainedCount };
  }

  resetChanges(): void {
    for (const { pager: { table } } of [this.#keys, this.#queue]) {
      table.outdatedBytes = table.outdatedCount = 0;
    }
    this.#earlierEntryCount = this.entryCount;
  }

  /** Replaces the index's contents with trees that are saved in `file`. It reads no page yet. */
  open(saved: SavedIndex, recover: Recovery): void {
    const [keys, queue] = [this.#keys, this.#queue];
    queue.open(this.#file!, saved.queue);
    keys.open(this.#file!, saved.keys);
    keys.pager.onDamage = () => this.#mend(keys, this.recover!(this.carriedClears));
    queue.pager.onDamage = () => this.#mend(queue, { keys: this.#queueFromKeys() });
    this.recover = recover;
    this.carriedClears.length = 0;
    this.resetChanges();
  }

  /** Closes the file, and takes another or none. What was not loaded from it is out of reach. */
  replaceFile(file: IndexFile | undefined): void {
    for (const { arena: { pager } } of [this.#keys, this.#queue]) {
      if (pager !== undefined && pager.source !== file) pager.source = undefined;
    }
    this.#file?.close();
    this.#file = file;
  }

  /** Loads all that is left in the file, and closes it. */
  leaveFile(): void {
    this.#keys.loadAll();
    this.#queue.loadAll();
    this.replaceFile(undefined);
  }

  #mend(tree: ColumnTree, { keys, isPartial }: Truth): void {
    tree.mend(keys, isPartial);
    this.onDamage();
  }
}
