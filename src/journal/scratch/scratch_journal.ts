import { ClosedError, invariant, Slice, TesseraError } from "../../internal/mod.ts";
import type { JournalFile } from "../files/journal_file.ts";
import { recordSize } from "../files/record.ts";
import { recordTooLong, valueTooLong } from "../limits.ts";
import {
  FILE_MASK,
  fileBits,
  fileIndexOf,
  isInline,
  MAX_FILES,
  MAX_INLINE_BYTES,
  packInline,
  RAM_FLAG,
  sizeOf,
  type TicketHalves,
  unpackInline,
} from "../ticket.ts";
import { type ScratchTier, storedSize, type TierJournal } from "./scratch_tier.ts";

/** The tiers of a manager. At least one is there. */
export interface Tiers {
  readonly ram?: ScratchTier;
  readonly flash?: ScratchTier;
}

/** Whoever holds a journal's tickets. */
export interface TicketHolder {
  /** Moves each ticket whose `high & mask` is `value`, and yields after each short step. */
  evacuate(mask: number, value: number): Iterable<unknown>;
  dedupe?(): void;
  /** Whether a ticket that `evacuate` leaves in its file is a mistake to report. */
  readonly mustMoveAll?: boolean;
  /** Whether even the shortest value needs a record, and may not be packed into its ticket. */
  readonly needsRecords?: boolean;
}

/**
 * One journal's share of a manager's tiers: where its values go, and how many bytes of each file
 * are its own. `high` and `low` are the ticket of the last write. It trusts its caller to pass only
 * tickets that it gave out, and to release each once.
 */
export class ScratchJournal implements TierJournal, TicketHalves {
  high = 0;
  low = 0;
  /** The first is the manager's own. */
  readonly tiers: readonly ScratchTier[];

  readonly #ram: ScratchTier | undefined;
  readonly #flash: ScratchTier | undefined;
  readonly #holder: TicketHolder;
  readonly #maxInlineBytes: number;
  /** By `fileIndexOf`. */
  readonly #liveBytes = new Float64Array(2 * MAX_FILES);
  readonly #inline = new Slice().point(new Uint8Array(MAX_INLINE_BYTES), 0, 0);
  #isSpilling = false;
  #isClosed = false;

  constructor({ ram, flash }: Tiers, holder: TicketHolder) {
    this.#ram = ram;
    this.#flash = flash;
    this.#holder = holder;
    this.#maxInlineBytes = holder.needsRecords ? -1 : MAX_INLINE_BYTES;
    this.tiers = [ram, flash].filter((tier) => tier !== undefined);
    for (const tier of this.tiers) tier.start();
    for (const tier of this.tiers) tier.journals.add(this);
  }

  checkOpen(action: string): void {
    this.tiers[0].checkRunning(action);
    if (this.#isClosed) throw new ClosedError(`Cannot ${action}: the journal is disposed`);
  }

  /** Throws a `RangeError` for a value that could never be written. */
  checkSize(valueBytes: number): void {
    const { maxValueBytes, maxFileBytes } = (this.#flash ?? this.#ram!).settings;
    if (valueBytes > maxValueBytes) throw valueTooLong(valueBytes, maxValueBytes);
    const size = recordSize(valueBytes);
    if (size > maxFileBytes) throw recordTooLong(size, maxFileBytes);
  }

  /** Writes a value if a tier has room for it as things are. This never evacuates. */
  tryWrite(value: Slice): boolean {
    const { length } = value;
    this.checkOpen("write to the journal");
    this.checkSize(length);
    if (length <= this.#maxInlineBytes) {
      packInline(this, value.bytes, value.start, value.end);
      return true;
    }
    const size = storedSize(length);
    const ram = this.#ramFor(length);
    if (ram?.admission.admits(size)) return this.#append(ram, value);
    const flash = this.#flash;
    flash?.checkRunning("write to the journal");
    return flash !== undefined && flash.admission.admits(size) && this.#append(flash, value);
  }

  /** Writes a value, and evacuates files if that is what it takes. False if there is no room. */
  tryWriteCollecting(value: Slice): boolean {
    if (this.tryWrite(value)) return true;
    if (this.#isMoving) return false;
    const size = storedSize(value.length);
    const tiers = [this.#flash, this.#ramFor(value.length)];
    if (!tiers.some((tier) => tier?.admission.mayGrowBy(size))) return false;
    // A consumer's evacuation may reuse the memory that the caller's slice is in.
    value = new Slice().point(value.toBytes(), 0, value.length);
    const tier = tiers.find((candidate) => candidate?.admission.makeRoom(size));
    // It may also have disposed of the journal, or stopped the manager.
    this.checkOpen("write to the journal");
    tier?.checkRunning("write to the journal");
    return tier !== undefined && this.#append(tier, value);
  }

  /** The same, but it throws if there is no room. */
  write(value: Slice): void {
    if (!this.tryWriteCollecting(value)) throw this.refusal(value.length);
  }

  /** Why a value was just turned down. */
  refusal(valueBytes: number): Error {
    return (this.#flash ?? this.#ram!).refusal(valueBytes);
  }

  /** The value, valid until the next call on any journal of the manager. */
  read(high: number, low: number): Slice {
    this.checkOpen("read from the journal");
    if (isInline(high)) {
      this.#inline.end = unpackInline(high, low, this.#inline.bytes);
      return this.#inline;
    }
    const tier = this.#tierOf(high);
    tier.checkRunning("read from the journal");
    const payload = tier.volume.payload(high, low);
    invariant(payload !== undefined, "a live ticket leads to a record");
    return payload;
  }

  release(high: number): void {
    this.checkOpen("release the ticket");
    if (isInline(high)) return;
    const size = sizeOf(high);
    invariant(size <= this.#liveBytes[fileIndexOf(high)], "a journal releases only what it holds");
    this.#liveBytes[fileIndexOf(high)] -= size;
    const { volume } = this.#tierOf(high);
    const file = volume.fileOf(high);
    // The file is gone if the flash manager was stopped under a running RAM manager.
    if (file !== undefined) volume.release(file, size);
  }

  /** Runs a write that releases the tickets with these high halves, and counts their room as free. */
  replacing(highs: readonly number[], write: () => void): void {
    for (const tier of this.tiers) {
      const own = highs.filter((high) => !isInline(high) && this.#tierOf(high) === tier);
      const releasedBytes = own.reduce((sum, high) => sum + sizeOf(high), 0);
      tier.admission.beginReplacement(releasedBytes, !tier.garbageFiles.hasPins);
    }
    try {
      write();
    } finally {
      for (const tier of this.tiers) tier.admission.endReplacement();
    }
  }

  /** Whether `pace(bytes)` may evacuate. */
  isPaceDue(bytes: number): boolean {
    return (this.#ram?.collector.isPaceDue(bytes) || this.#flash?.collector.isPaceDue(bytes)) ??
      false;
  }

  /** Has the writer of `bytes` help the collectors, if they are behind. */
  pace(bytes: number): void {
    if (this.#isMoving) return;
    this.#ram?.collector.pace(bytes);
    this.#flash?.collector.pace(bytes);
  }

  /** Evacuates a RAM file into flash. */
  spill(file: JournalFile): void {
    this.#isSpilling = true;
    try {
      this.#ram!.collector.collectNow(file);
    } finally {
      this.#isSpilling = false;
    }
  }

  /** This journal's live bytes in the file that has these `FILE_MASK` bits. */
  liveBytesIn(bits: number): number {
    return this.#liveBytes[fileIndexOf(bits)];
  }

  *evacuate(tier: ScratchTier, file: JournalFile): Iterable<unknown> {
    const bits = fileBits(file.slot, tier.volume.isInRam);
    if (this.liveBytesIn(bits) === 0) return;
    for (const _ of this.#holder.evacuate(FILE_MASK, bits)) {
      yield;
      if (this.liveBytesIn(bits) === 0) return;
    }
    if (this.liveBytesIn(bits) === 0 || !this.#holder.mustMoveAll) return;
    tier.leftBehindError = new TesseraError(
      `Cannot empty journal file ${file.number}: the consumer's evacuate left tickets for ` +
        `${this.liveBytesIn(bits)} bytes behind. It must write again and release each ticket ` +
        "that matches its mask, before it returns",
    );
  }

  dedupe(): void {
    this.#holder.dedupe?.();
  }

  /** A journal ends with its own manager, and gives back what it had in that manager's flash. */
  onTierStopped(tier: ScratchTier): void {
    if (tier === this.tiers[0]) this.close();
  }

  /** Releases every ticket at once. */
  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    for (const { volume, journals } of this.tiers) {
      journals.delete(this);
      for (const file of [...volume.files]) {
        const bytes = this.liveBytesIn(fileBits(file.slot, volume.isInRam));
        if (bytes > 0) volume.release(file, bytes);
      }
    }
    this.#liveBytes.fill(0);
  }

  /** Whether a write comes from an evacuation. It must not set off another. */
  get #isMoving(): boolean {
    return this.#ram?.collector.isStepping === true || this.#flash?.collector.isStepping === true;
  }

  /** The RAM tier, if a value of this length may go there now. */
  #ramFor(valueBytes: number): ScratchTier | undefined {
    const ram = this.#ram;
    if (ram === undefined || this.#isSpilling || !ram.takes(valueBytes)) return undefined;
    // The room that an overwrite is about to free is for that write, not for moves out of flash.
    return ram.admission.isReplacing && this.#flash?.collector.isStepping ? undefined : ram;
  }

  #append(tier: ScratchTier, value: Slice): true {
    tier.append(value);
    this.high = tier.volume.high;
    this.low = tier.volume.low;
    this.#liveBytes[fileIndexOf(this.high)] += sizeOf(this.high);
    return true;
  }

  #tierOf(high: number): ScratchTier {
    return (high & RAM_FLAG) === 0 ? this.#flash! : this.#ram!;
  }
}
