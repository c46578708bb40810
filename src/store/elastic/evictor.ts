// A full cache makes room a file at a time, since only a whole file gives its bytes back.
//
// Files take turns, the one that has waited longest first. In its turn a file loses its cold
// entries, those that nobody has read, and the collector moves the hot ones out. So a scan pushes
// out only other cold entries, however long it is.
//
// While hot entries are more than three quarters of the cache, they lose one of their counted reads
// in each turn too, and go when none is left. That ages out what is no longer read, and keeps a
// quarter of the cache for new entries to prove themselves in.

import { invariant, JournalFullError, Slice } from "../../internal/mod.ts";
import {
  CACHE_LOAD_FACTOR,
  FILE_MASK,
  fileBits,
  type JournalFile,
  type ScratchTier,
  storedSize,
} from "../../journal/for_layers.ts";
import type { Change } from "../backend.ts";
import type { ChangedKeys } from "../changed_keys.ts";
import type { Entries } from "./entries.ts";
import { type HotBytes, MAX_READS, readsOf } from "./heat.ts";

const MAX_HOT_SHARE = 3 / 4;
/** A file of which more than this would have to be copied stays as it is for another round. */
const MAX_COPIED_SHARE = 7 / 8;
/** After this many turns for one write, hot entries over their share go whatever their reads. */
const PATIENT_TURNS = 4;
/** About what the index takes for an entry beside its key. */
const INDEX_ENTRY_BYTES = 16;

interface Candidate {
  readonly tier: ScratchTier;
  readonly file: JournalFile;
  /** The `FILE_MASK` bits of the tickets into the file. */
  readonly bits: number;
}

/** Chooses what a full cache gives up. It never evicts a key that is being written. */
export class Evictor {
  evictionCount = 0;
  /** Told of each evicted key. */
  onEviction: (key: Slice) => void = () => {};

  readonly #entries: Entries;
  readonly #hot: HotBytes;
  /** The tier whose limit the index counts against. A manager's limit is on its files alone. */
  readonly #indexTier: ScratchTier | undefined;
  readonly #ownsTiers: boolean;
  /** Each file's place in the queue. */
  readonly #places = new WeakMap<JournalFile, number>();
  #nextPlace = 0;

  constructor(entries: Entries, ownsTiers: boolean) {
    this.#entries = entries;
    this.#hot = entries.hot!;
    this.#ownsTiers = ownsTiers;
    this.#indexTier = ownsTiers ? entries.journal.tiers[0] : undefined;
  }

  fitsWhenEmpty(changes: readonly Change[]): boolean {
    return this.#excessBytes(changes) <= 0;
  }

  /** Throws if even an empty cache could not hold the changes, before anything goes for them. */
  checkFits(changes: readonly Change[]): void {
    const excessBytes = this.#excessBytes(changes);
    if (excessBytes <= 0) return;
    const bytes = changes.reduce((sum, { value }) => sum + (value?.length ?? 0), 0);
    throw new JournalFullError(
      `Cannot write ${bytes} bytes at once: with their keys and headers, they are ` +
        `${excessBytes} bytes more than the cache can hold`,
    );
  }

  /** Writes a value of the commit that changes `spared`, and evicts until there is room for it. */
  write(value: Slice, spared: ChangedKeys): void {
    const { journal, index } = this.#entries;
    // A manager's files hold other journals' values too. Which to copy is left to its collector.
    const tryWrite = () =>
      this.#ownsTiers ? journal.tryWrite(value) : journal.tryWriteCollecting(value);
    this.#chargeIndex();
    if (tryWrite()) return;
    const tiers = journal.tiers.filter((tier) => tier.takes(value.length));
    for (const _ of this.#turns(tiers, spared)) {
      if (tryWrite()) return;
      const { diskError } = tiers.at(-1)!.admission;
      // Evicting helps a disk that is full, but not one that fails.
      if (diskError !== undefined && !(diskError instanceof JournalFullError)) throw diskError;
    }
    // Even an empty index takes a few KiB, which must not keep a value out of a small cache.
    if (index.keys.size <= spared.changes.length) this.#indexTier?.volume.budget.setAside(0);
    journal.write(value);
  }

  /** Whether the files or the index have outgrown the limits. Asked after each write. */
  isOverLimit(): boolean {
    if (!this.#ownsTiers) return false;
    this.#chargeIndex();
    const { tiers } = this.#entries.journal;
    return this.#isIndexTooLarge || tiers[0].admission.isOverLimit ||
      tiers[tiers.length - 1].admission.isOverLimit;
  }

  /** Brings the cache within its limits again, after the commit that changed `spared`. */
  trim(spared: ChangedKeys): void {
    const { tiers } = this.#entries.journal;
    const isRamOver = tiers[0].admission.isOverLimit || this.#isIndexTooLarge;
    // Room in flash is room in RAM too, once values have been spilled into it.
    const turns = this.#turns(isRamOver ? tiers : tiers.slice(1), spared);
    do {
      if (tiers.length > 1) this.#spill(tiers[0], tiers[1]);
    } while (this.isOverLimit() && !turns.next().done);
  }

  /** By how much the changes are too large for an empty cache. */
  #excessBytes(changes: readonly Change[]): number {
    const { tiers } = this.#entries.journal;
    const [first, last] = [tiers[0], tiers[tiers.length - 1]];
    let [indexBytes, recordBytes, longRecordBytes] = [0, 0, 0];
    for (const { key, value } of changes) {
      if (value === undefined) continue;
      if (this.#ownsTiers) indexBytes += key.length + INDEX_ENTRY_BYTES;
      recordBytes += storedSize(value.length);
      if (!first.takes(value.length)) longRecordBytes += storedSize(value.length);
    }
    const firstBytes = first.volume.budget.capacityBytes;
    const flashBytes = first === last ? 0 : last.volume.budget.capacityBytes;
    return Math.max(
      indexBytes - firstBytes,
      longRecordBytes - flashBytes,
      indexBytes + recordBytes - firstBytes - flashBytes,
    );
  }

  get #isIndexTooLarge(): boolean {
    return this.#entries.index.byteSize > (this.#indexTier?.settings.maxBytes ?? Infinity);
  }

  #chargeIndex(): void {
    this.#indexTier?.volume.budget.setAside(this.#entries.index.byteSize);
  }

  /** As the index grows, it takes RAM from the values. They go to flash while that has room. */
  #spill(ram: ScratchTier, flash: ScratchTier): void {
    for (const { file } of ram.admission.isOverLimit ? this.#queue([ram]) : []) {
      if (!ram.admission.isOverLimit || !flash.volume.hasRoom(file.liveBytes, 1, "write")) return;
      this.#entries.journal.spill(file);
    }
  }

  /** Frees room in `tiers` at the least loss first, and yields after each file. */
  *#turns(tiers: readonly ScratchTier[], spared: ChangedKeys): Generator<void> {
    for (const candidate of this.#ownsTiers ? this.#queue(tiers) : []) {
      if (candidate.file.liveBytes >= candidate.file.lengthBytes * CACHE_LOAD_FACTOR) continue;
      yield this.#collect(candidate, 1);
    }
    let turnCount = 0;
    const maxHotBytes = this.#liveBytes() * MAX_HOT_SHARE;
    for (const candidate of this.#queue(tiers)) {
      const { file, bits } = candidate;
      this.#places.set(file, this.#nextPlace++);
      const hotBytes = this.#hot.inFile(bits);
      invariant(hotBytes >= 0 && hotBytes <= file.liveBytes, "a file's hot bytes are live");
      const isAllHot = hotBytes > file.lengthBytes * MAX_COPIED_SHARE;
      if (isAllHot && this.#hot.total <= maxHotBytes) continue;
      this.#sweep(candidate, spared, maxHotBytes, ++turnCount > PATIENT_TURNS ? MAX_READS : 1);
      yield this.#collect(candidate, MAX_COPIED_SHARE);
    }
    // The write needs more than all cold entries held.
    for (const candidate of this.#queue(tiers)) {
      this.#sweep(candidate, spared, 0, MAX_READS);
      yield this.#collect(candidate, 1);
    }
  }

  /** The files whose room could be had, in the order of their turns. */
  *#queue(tiers: readonly ScratchTier[]): Generator<Candidate> {
    const candidates: Candidate[] = [];
    for (const tier of tiers) {
      for (const file of tier.volume.files) {
        // A file starts to wait when it has taken its last entry.
        const isNew = !this.#places.has(file) || file === tier.volume.active;
        if (isNew) this.#places.set(file, this.#nextPlace++);
        if (tier.garbageFiles.isPinned(file)) continue;
        candidates.push({ tier, file, bits: fileBits(file.slot, tier.volume.isInRam) });
      }
    }
    candidates.sort((a, b) => this.#places.get(a.file)! - this.#places.get(b.file)!);
    for (const candidate of candidates) if (!candidate.file.isGarbage) yield candidate;
  }

  /**
   * Evicts a file's cold and expired entries. While the cache has more than `maxHotBytes`, it also takes
   * `lostReads` off the count of each hot one, and evicts it if that leaves none.
   */
  #sweep({ bits }: Candidate, spared: ChangedKeys, maxHotBytes: number, lostReads: number): void {
    const entries = this.#entries;
    const key = new Slice();
    const cursor = entries.index.keys.cursor(undefined, undefined, false);
    while (entries.journal.liveBytesIn(bits) > 0) {
      if (cursor.nextMatching(FILE_MASK, bits, Infinity) === "done") return;
      const isExpired = entries.index.isExpired(cursor.slot);
      const reads = isExpired ? 0 : readsOf(cursor.low);
      if (reads > 0 && this.#hot.total <= maxHotBytes) continue;
      key.point(cursor.key, 0, cursor.keyLength);
      if (reads > lostReads) {
        entries.setReads(key, cursor.high, cursor.low, reads - lostReads);
      } else if (!spared.has(key)) {
        entries.remove(key);
        if (!isExpired) this.evictionCount++;
        this.onEviction(key);
      }
    }
  }

  /** Has the collector take the file, if less than `maxLiveShare` of it is live. */
  #collect({ tier, file }: Candidate, maxLiveShare: number): void {
    this.#chargeIndex();
    if (!this.#ownsTiers || file.liveBytes >= file.lengthBytes * maxLiveShare) return;
    tier.collector.collectNow(file);
  }

  /** The cache's own, and not those of other journals of its manager. */
  #liveBytes(): number {
    const { journal } = this.#entries;
    let bytes = 0;
    for (const { volume } of journal.tiers) {
      for (const { slot } of volume.files) {
        bytes += journal.liveBytesIn(fileBits(slot, volume.isInRam));
      }
    }
    return bytes;
  }
}
