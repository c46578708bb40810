import { JournalFullError, Slice } from "../../internal/mod.ts";
import { RAM_FLAG, type ScratchJournal, type Tiers } from "../../journal/for_layers.ts";
import type { Audience, Backend, BackendWriter, Change } from "../backend.ts";
import { ChangedKeys } from "../changed_keys.ts";
import type { Bounds } from "../index/index_reader.ts";
import type { KeyIndex } from "../index/key_index.ts";
import { DONE } from "../outcomes.ts";
import { Entries } from "./entries.ts";
import { Evictor } from "./evictor.ts";

export interface ElasticParts {
  readonly index: KeyIndex;
  readonly tiers: Tiers;
  /** False if the tiers are a manager's, which other journals may use too. */
  readonly ownsTiers: boolean;
  readonly isCache: boolean;
}

/** An elastic store: finds room for each write, by collecting or, in a cache, by evicting. */
export class ElasticBackend implements Backend, BackendWriter {
  readonly index: KeyIndex;
  readonly writer: BackendWriter = this;
  readonly #tiers: Tiers;
  readonly #ownsTiers: boolean;
  readonly #entries: Entries;
  readonly #journal: ScratchJournal;
  readonly #evictor: Evictor | undefined;
  #hitCount = 0;
  #missCount = 0;

  constructor({ index, tiers, ownsTiers, isCache }: ElasticParts) {
    this.index = index;
    this.#tiers = tiers;
    this.#ownsTiers = ownsTiers;
    this.#entries = new Entries(index, tiers, isCache);
    this.#journal = this.#entries.journal;
    this.#evictor = isCache ? new Evictor(this.#entries, ownsTiers) : undefined;
  }

  readonly onGet = (key: Slice, isHit: boolean): void => {
    if (!isHit) return void this.#missCount++;
    this.#hitCount++;
    this.#entries.countRead(key);
  };

  start({ watchers }: Audience): void {
    if (this.#evictor === undefined) return;
    this.#evictor.onEviction = (key) => {
      if (watchers.all.size > 0) watchers.note(key, undefined, DONE, "drop");
    };
  }

  checkOpen(action: string): void {
    for (const tier of this.#journal.tiers) tier.checkRunning(action);
  }

  value(high: number, low: number): Slice {
    return this.#entries.value(high, low);
  }

  prefetch(halves: Int32Array, count: number): void {
    this.#entries.stripReads(halves, count);
    this.#tiers.ram?.volume.prefetch(halves, count);
  }

  pin(): () => void {
    const unpins = this.#journal.tiers.map((tier) => tier.collector.pin());
    return () => unpins.forEach((unpin) => unpin());
  }

  checkSize(_keyBytes: number, valueBytes: number): void {
    this.#journal.checkSize(valueBytes);
  }

  set(key: Slice, value: Slice, deadline: number): void {
    const journal = this.#journal;
    if (journal.tryWrite(value)) {
      this.#entries.put(key, journal.high, journal.low, deadline);
      if (this.#evictor?.isOverLimit()) {
        this.#evictor.trim(new ChangedKeys([{ key, value, deadline }]));
      }
    } else {
      // Making room may run a consumer of the same manager, which may encode into the same memory.
      this.#applyWhenFull([{ key: copyOf(key), value: copyOf(value), deadline }]);
    }
    journal.pace(value.length);
  }

  delete(key: Slice): boolean {
    return this.#entries.remove(key);
  }

  clear(bounds: Bounds): void {
    this.#entries.clear(bounds);
  }

  apply(changes: readonly Change[]): void {
    const journal = this.#journal;
    // The index of a large commit may be too much for a cache that has room for its values.
    const isRoomy = (this.#evictor?.fitsWhenEmpty(changes) ?? true) &&
      this.#tryApply(changes, (value) => journal.tryWrite(value));
    if (!isRoomy) this.#applyWhenFull(changes);
    else if (this.#evictor?.isOverLimit()) this.#evictor.trim(new ChangedKeys(changes));
    journal.pace(changes.reduce((sum, { value }) => sum + (value?.length ?? 0), 0));
  }

  committed(): Promise<void> {
    return DONE;
  }

  flush(): Promise<void> {
    return DONE;
  }

  async compact(exhaustive: boolean): Promise<void> {
    for (const tier of this.#journal.tiers) await tier.collector.compact(exhaustive);
  }

  stats(): ReturnType<Backend["stats"]> {
    const ram = this.#tiers.ram?.stats();
    const flash = this.#tiers.flash?.stats();
    return {
      ramBytes: ram?.fileBytes ?? 0,
      liveBytes: (ram?.liveBytes ?? 0) + (flash?.liveBytes ?? 0),
      diskBytes: flash?.fileBytes ?? 0,
      hits: this.#hitCount,
      misses: this.#missCount,
      evictions: this.#evictor?.evictionCount ?? 0,
      ram,
      flash,
      recovery: undefined,
    };
  }

  close(): Promise<void> {
    if (this.#ownsTiers) this.#journal.tiers.forEach((tier) => tier.stop());
    this.#journal.close();
    return DONE;
  }

  /** Applies changes that found no room, counting what they replace as free. Throws if in vain. */
  #applyWhenFull(allChanges: readonly Change[]): void {
    const [journal, evictor, { keys }] = [this.#journal, this.#evictor, this.index];
    const changed = new ChangedKeys(allChanges);
    evictor?.checkFits(changed.changes);
    const replaced: number[] = [];
    const [inRam, others]: Change[][] = [[], []];
    for (const change of changed.changes) {
      const { bytes, start, end } = change.key;
      const isReplacing = keys.find(bytes, start, end);
      if (isReplacing) replaced.push(keys.high);
      (isReplacing && (keys.high & RAM_FLAG) !== 0 ? inRam : others).push(change);
    }
    // Every value tries RAM first, so those that free room there have to come before the others.
    const changes = inRam.concat(others);
    journal.replacing(replaced, () => {
      this.#tryApply(changes, (value) => {
        if (evictor === undefined) this.#writeOrRefuse(value);
        else evictor.write(value, changed);
        return true;
      });
      if (evictor?.isOverLimit()) evictor.trim(changed);
    });
  }

  #writeOrRefuse(value: Slice): void {
    try {
      this.#journal.write(value);
    } catch (error) {
      if (error instanceof JournalFullError && this.#ownsTiers) {
        error.message += `. Delete keys, give the store more room, or set whenFull: "evict"`;
      }
      throw error;
    }
  }

  /** Applies all changes, or none if `write` throws or answers false for one of the values. */
  #tryApply(changes: readonly Change[], write: (value: Slice) => boolean): boolean {
    const [entries, journal] = [this.#entries, this.#journal];
    const { staged } = entries;
    let usedCount = 0;
    try {
      // All values first, since only that can fail.
      for (const { value } of changes) {
        if (value === undefined) continue;
        if (!write(value)) return false;
        staged.push({ high: journal.high, low: journal.low });
      }
      for (const { key, value, deadline } of changes) {
        if (value === undefined) {
          entries.remove(key);
        } else {
          entries.put(key, staged[usedCount].high, staged[usedCount].low, deadline);
          usedCount++;
        }
      }
      return true;
    } finally {
      while (staged.length > usedCount) journal.release(staged.pop()!.high);
      staged.length = 0;
    }
  }
}

function copyOf(slice: Slice): Slice {
  return new Slice().point(slice.toBytes(), 0, slice.length);
}
