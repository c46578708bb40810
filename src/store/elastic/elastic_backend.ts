import type { Slice } from "../../internal/mod.ts";
import {
  ScratchJournal,
  sizeOf,
  type Spaces,
  type TicketHalves,
} from "../../journal/for_layers.ts";
import type { Backend, BackendWriter, Change } from "../backend.ts";
import type { Bounds, KeyIndex } from "../key_index.ts";
import { DONE } from "../outcomes.ts";

/** One step of an evacuation looks at this many keys, or moves this many bytes. */
const STEP_KEYS = 16_384;
const STEP_BYTES = 64 * 1024;

/** An index over a scratch journal. Records hold values alone, since nothing is ever replayed. */
export class ElasticBackend implements Backend, BackendWriter {
  readonly index: KeyIndex;
  readonly writer: BackendWriter = this;
  readonly #spaces: Spaces;
  readonly #ownsSpaces: boolean;
  readonly #journal: ScratchJournal;

  constructor(index: KeyIndex, spaces: Spaces, ownsSpaces: boolean) {
    this.index = index;
    this.#spaces = spaces;
    this.#ownsSpaces = ownsSpaces;
    this.#journal = new ScratchJournal(spaces, {
      evacuate: (mask, bits) => this.#evacuate(mask, bits),
    });
  }

  checkOpen(action: string): void {
    for (const space of this.#journal.spaces) space.checkRunning(action);
  }

  value(high: number, low: number): Slice {
    return this.#journal.read(high, low);
  }

  prefetch(halves: Int32Array, count: number): void {
    this.#spaces.ram?.volume.prefetch(halves, count);
  }

  pin(): () => void {
    const unpins = this.#journal.spaces.map((space) => space.collector.pin());
    return () => unpins.forEach((unpin) => unpin());
  }

  checkSize(_keyBytes: number, valueBytes: number): void {
    this.#journal.checkSize(valueBytes);
  }

  set(key: Slice, value: Slice, deadline: number): void {
    const journal = this.#journal;
    journal.write(value);
    this.#release(this.index.put(key, journal.high, journal.low, deadline));
    this.#pace(value.length);
  }

  delete(key: Slice): boolean {
    return this.#release(this.index.remove(key));
  }

  clear(bounds: Bounds): void {
    this.index.removeAll(bounds, (high) => this.#journal.release(high));
  }

  apply(changes: readonly Change[]): void {
    // All values first, since only that can fail. A ticket that is not in the index yet is safe:
    // the collector keeps a file that it could not empty.
    const journal = this.#journal;
    const tickets: TicketHalves[] = [];
    try {
      for (const { value } of changes) {
        if (value === undefined) continue;
        journal.write(value);
        tickets.push({ high: journal.high, low: journal.low });
      }
    } catch (error) {
      for (const { high } of tickets) journal.release(high);
      throw error;
    }
    let [next, valueBytes] = [0, 0];
    for (const { key, value, deadline } of changes) {
      if (value === undefined) {
        this.delete(key);
        continue;
      }
      const { high, low } = tickets[next++];
      this.#release(this.index.put(key, high, low, deadline));
      valueBytes += value.length;
    }
    this.#pace(valueBytes);
  }

  committed(): Promise<void> {
    return DONE;
  }

  flush(): Promise<void> {
    return DONE;
  }

  async compact(exhaustive: boolean): Promise<void> {
    for (const space of this.#journal.spaces) await space.collector.compact(exhaustive);
  }

  stats(): ReturnType<Backend["stats"]> {
    const ram = this.#spaces.ram?.stats();
    const flash = this.#spaces.flash?.stats();
    return {
      ramBytes: ram?.fileBytes ?? 0,
      liveBytes: (ram?.liveBytes ?? 0) + (flash?.liveBytes ?? 0),
      diskBytes: flash?.fileBytes ?? 0,
      ram,
      flash,
      recovery: undefined,
    };
  }

  close(): Promise<void> {
    if (this.#ownsSpaces) this.#journal.spaces.forEach((space) => space.stop());
    this.#journal.close();
    return DONE;
  }

  #release(high: number): boolean {
    if (high !== 0) this.#journal.release(high);
    return high !== 0;
  }

  #pace(writtenBytes: number): void {
    for (const space of this.#journal.spaces) space.collector.pace(writtenBytes);
  }

  /** Moves values in key order, which also brings neighbouring keys together on flash. */
  *#evacuate(mask: number, bits: number): Iterable<unknown> {
    const journal = this.#journal;
    const { keys } = this.index;
    const cursor = keys.cursor(undefined, undefined, false);
    let movedBytes = 0;
    while (true) {
      const outcome = cursor.nextMatching(mask, bits, STEP_KEYS);
      if (outcome === "done") return;
      if (outcome === "found") {
        const { high, low } = cursor;
        journal.write(journal.read(high, low));
        keys.put(cursor.key, 0, cursor.keyLength, journal.high, journal.low);
        journal.release(high);
        if ((movedBytes += sizeOf(high)) < STEP_BYTES) continue;
      }
      movedBytes = 0;
      yield;
    }
  }
}
