import { codecs, Store } from "../../store/mod.ts";
import type { Notation } from "../notation/notation.ts";
import { type ByteStore, type ByteView, type Entry, openToWrite } from "../stores.ts";

const NO_VALUE = new Uint8Array(0);

/** What an import has stored. Each record is new, replacing, or a duplicate. */
export interface Tally {
  recordCount: number;
  newKeyCount: number;
  /** Keys that the store had before. */
  replacedKeyCount: number;
  /** Records whose key an earlier line had too. */
  duplicateCount: number;
  /** Records whose deadline had passed, whichever of the three they are. */
  expiredCount: number;
  /** The line of the last record. */
  lastLine: number;
}

/** Writes entries to a store, and keeps count of those that are on the disk. */
export class Importer {
  /** What is known to be on the disk. */
  tally: Tally = {
    recordCount: 0,
    newKeyCount: 0,
    replacedKeyCount: 0,
    duplicateCount: 0,
    expiredCount: 0,
    lastLine: 0,
  };

  readonly #directory: string;
  readonly #notation: Notation;
  readonly #added: Tally = { ...this.tally };
  #store: ByteStore | undefined;
  #view: ByteView | undefined;
  /** The keys so far. An empty value takes no room, so this is only a radix tree. */
  #seen: ByteStore | undefined;
  /** The writes since the last flush began. */
  readonly #unsettled: Promise<void>[] = [];
  #flushing: Promise<void> = Promise.resolve();

  constructor(directory: string, notation: Notation) {
    this.#notation = notation;
    this.#directory = directory;
  }

  get hasBegun(): boolean {
    return this.#store !== undefined;
  }

  /** Whether `tally` is all that was stored. After a failed write, there may be more. */
  get isExact(): boolean {
    return this.tally.recordCount === this.#added.recordCount;
  }

  /** Opens or creates the store. */
  async begin(): Promise<void> {
    this.#seen = await Store.elastic({ keys: codecs.bytes });
    this.#store = await openToWrite(this.#directory, { create: true });
    this.#view = this.#notation.viewOf(this.#store);
  }

  add(entry: Entry, line: number): void {
    const { key, expiresAt } = entry;
    const [view, seen, added] = [this.#view!, this.#seen!, this.#added];
    const kind = seen.has(key)
      ? "duplicateCount"
      : view.has(key)
      ? "replacedKeyCount"
      : "newKeyCount";
    // An expired record is stored too, since it has to hide an older value.
    const written = this.#notation.write(view, entry);
    // Plain writes share the promise of their group.
    if (written !== this.#unsettled.at(-1)) {
      written.catch(() => {});
      this.#unsettled.push(written);
    }
    seen.set(key, NO_VALUE);
    added[kind]++;
    if (expiresAt !== undefined && expiresAt <= Date.now()) added.expiredCount++;
    added.recordCount++;
    added.lastLine = line;
  }

  /** Waits for the last flush and starts the next, so that the disk works while lines are read. */
  async settle(): Promise<void> {
    await this.#flushing;
    if (this.#store === undefined) return;
    const added = { ...this.#added };
    this.#flushing = Promise.all([...this.#unsettled.splice(0), this.#store.flush()]).then(() =>
      void (this.tally = added)
    );
    this.#flushing.catch(() => {});
  }

  /** Resolves when all that was added is on the disk. */
  async close(): Promise<void> {
    try {
      await this.settle();
      await this.#flushing;
    } finally {
      await this.#seen?.close();
      await this.#store?.close();
    }
  }
}
