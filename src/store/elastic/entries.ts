import type { Slice } from "../../internal/mod.ts";
import { ScratchJournal, sizeOf, type TicketHalves, type Tiers } from "../../journal/for_layers.ts";
import type { Bounds } from "../index/index_reader.ts";
import type { KeyIndex } from "../index/key_index.ts";
import { PENDING } from "../transaction.ts";
import {
  HotBytes,
  MAX_READS,
  OFFSET_LIMIT_BYTES,
  OFFSET_MASK,
  readsOf,
  withReads,
} from "./heat.ts";

/** One step of an evacuation looks at this many keys, or moves this many bytes. */
const STEP_KEYS = 16_384;
const STEP_BYTES = 64 * 1024;

/**
 * An index over a scratch journal, kept in step: a ticket is released when it leaves the index.
 * Records hold values alone, since nothing is ever replayed.
 */
export class Entries {
  readonly index: KeyIndex;
  readonly journal: ScratchJournal;
  /** Only a cache counts reads. */
  readonly hot: HotBytes | undefined;
  /** The tickets of a commit that is being written. They are not in the index yet. */
  readonly staged: TicketHalves[] = [];
  readonly #offsetMask: number;

  constructor(index: KeyIndex, tiers: Tiers, isCache: boolean) {
    this.index = index;
    this.hot = isCache ? new HotBytes() : undefined;
    this.#offsetMask = isCache ? OFFSET_MASK : ~0;
    this.journal = new ScratchJournal(tiers, {
      evacuate: (mask, bits) => this.#evacuate(mask, bits),
      // A cache tells an entry's age by its file.
      needsRecords: isCache,
    });
    for (const tier of isCache ? this.journal.tiers : []) tier.limitOffsets(OFFSET_LIMIT_BYTES);
  }

  value(high: number, low: number): Slice {
    return this.journal.read(high, low & this.#offsetMask);
  }

  /** Turns `count` tickets of the index, as high and low halves, into the journal's. */
  stripReads(halves: Int32Array, count: number): void {
    if (this.hot === undefined) return;
    for (let index = 1; index < 2 * count; index += 2) halves[index] &= OFFSET_MASK;
  }

  /** Gives a key a ticket that was just written. It inherits the reads of the one it replaces. */
  put(key: Slice, high: number, low: number, deadline: number): void {
    const { index, hot } = this;
    const oldHigh = index.put(key, high, low, deadline);
    if (oldHigh === 0) return;
    const oldLow = index.keys.low;
    if (hot !== undefined && readsOf(oldLow) > 0) {
      hot.remove(oldHigh, oldLow);
      this.setReads(key, high, low, readsOf(oldLow));
    }
    this.journal.release(oldHigh);
  }

  /** Tells whether the index had the key. */
  remove(key: Slice): boolean {
    const high = this.index.remove(key);
    if (high === 0) return false;
    this.hot?.remove(high, this.index.keys.low);
    this.journal.release(high);
    return true;
  }

  clear(bounds: Bounds): void {
    if (this.hot !== undefined) {
      const cursor = this.index.keys.cursor(bounds.from, bounds.to, false);
      while (cursor.next()) this.hot.remove(cursor.high, cursor.low);
    }
    this.index.removeAll(bounds, (high) => this.journal.release(high));
  }

  /** Counts a read of the key that the index has just found, and leaves the found ticket there. */
  countRead(key: Slice): void {
    const { high, low } = this.index.keys;
    if (this.hot === undefined || high === PENDING || readsOf(low) === MAX_READS) return;
    this.setReads(key, high, low, readsOf(low) + 1);
  }

  /** Changes the count of reads of a cache's key, whose ticket is `high` and `low`. */
  setReads({ bytes, start, end }: Slice, high: number, low: number, reads: number): void {
    const newLow = withReads(low, reads);
    this.index.keys.put(bytes, start, end, high, newLow);
    this.hot!.remove(high, low);
    this.hot!.add(high, newLow);
  }

  /**
   * Moves values in key order, which also brings neighbouring keys together on flash. A ticket that
   * a running transaction has displaced is missed, and the collector then keeps its file for later.
   */
  *#evacuate(mask: number, bits: number): Iterable<unknown> {
    const { journal, hot, index: { keys } } = this;
    for (const ticket of this.staged) {
      if ((ticket.high & mask) !== bits) continue;
      ticket.low = this.#move(ticket.high, ticket.low);
      ticket.high = journal.high;
    }
    const cursor = keys.cursor(undefined, undefined, false);
    let movedBytes = 0;
    while (true) {
      const outcome = cursor.nextMatching(mask, bits, STEP_KEYS);
      if (outcome === "done") return;
      if (outcome === "found") {
        const { high, low } = cursor;
        const newLow = this.#move(high, low);
        keys.put(cursor.key, 0, cursor.keyLength, journal.high, newLow);
        hot?.remove(high, low);
        hot?.add(journal.high, newLow);
        if ((movedBytes += sizeOf(high)) < STEP_BYTES) continue;
      }
      movedBytes = 0;
      yield;
    }
  }

  /** Writes a value again. Returns the new low half, with the same reads; the journal has the high. */
  #move(high: number, low: number): number {
    const { journal } = this;
    journal.write(this.value(high, low));
    journal.release(high);
    return journal.low | (low & ~this.#offsetMask);
  }
}
