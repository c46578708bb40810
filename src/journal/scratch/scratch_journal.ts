import { ClosedError, Slice } from "../../internal/mod.ts";
import type { JournalFile } from "../files/journal_file.ts";
import { recordSize } from "../files/record.ts";
import { recordTooLong, valueTooLong } from "../limits.ts";
import {
  FILE_MASK,
  fileBits,
  isInline,
  MAX_FILES,
  MAX_INLINE_BYTES,
  packInline,
  RAM_FLAG,
  sizeOf,
  slotOf,
  type TicketHalves,
  unpackInline,
} from "../ticket.ts";
import type { ScratchSpace, SpaceUser } from "./scratch_space.ts";

/** The spaces of a manager. At least one is there. */
export interface Spaces {
  readonly ram?: ScratchSpace;
  readonly flash?: ScratchSpace;
}

/** Whoever holds a journal's tickets. */
export interface TicketHolder {
  /** Moves each ticket whose `high & mask` is `value`, and yields after each short step. */
  evacuate(mask: number, value: number): Iterable<unknown>;
  dedupe?(): void;
}

/**
 * One journal's share of a manager's spaces: where its values go, and how many bytes of each file
 * are its own. `high` and `low` are the ticket of the last write.
 */
export class ScratchJournal implements SpaceUser, TicketHalves {
  high = 0;
  low = 0;
  /** The first space is the manager's own. */
  readonly spaces: readonly ScratchSpace[];

  readonly #ram: ScratchSpace | undefined;
  readonly #flash: ScratchSpace | undefined;
  readonly #holder: TicketHolder;
  /** By slot: flash files first, then RAM files. */
  readonly #liveBytes = new Float64Array(2 * MAX_FILES);
  readonly #inline = new Slice().point(new Uint8Array(MAX_INLINE_BYTES), 0, 0);
  #isClosed = false;

  constructor({ ram, flash }: Spaces, holder: TicketHolder) {
    this.#ram = ram;
    this.#flash = flash;
    this.#holder = holder;
    this.spaces = [ram, flash].filter((space) => space !== undefined);
    for (const space of this.spaces) space.start();
    for (const space of this.spaces) space.users.add(this);
  }

  /** Throws a `RangeError` for a value that could never be written. */
  checkSize(valueBytes: number): void {
    const { maxValueBytes, maxFileBytes } = (this.#flash ?? this.#ram!).settings;
    if (valueBytes > maxValueBytes) throw valueTooLong(valueBytes, maxValueBytes);
    const size = recordSize(valueBytes);
    if (size > maxFileBytes) throw recordTooLong(size, maxFileBytes);
  }

  write(value: Slice): void {
    this.#checkOpen("write to the journal");
    this.checkSize(value.length);
    if (value.length <= MAX_INLINE_BYTES) {
      return packInline(this, value.bytes, value.start, value.end);
    }
    const { length } = value;
    const ram = this.#suitsRam(length) ? this.#ram : undefined;
    let space = ram?.admits(length) ? ram : undefined;
    if (space === undefined) {
      this.#flash?.checkRunning("write to the journal");
      if (this.#flash?.admits(length)) space = this.#flash;
    }
    if (space === undefined) {
      // Evacuation may reuse the memory that the caller's slice is in.
      value = new Slice().point(value.toBytes(), 0, length);
      space = [this.#flash, ram].find((candidate) => candidate?.makeRoom(length));
      if (space === undefined) throw (this.#flash ?? this.#ram!).refusal(length);
    }
    space.append(value);
    const { volume } = space;
    this.high = volume.high;
    this.low = volume.low;
    volume.retain(volume.active!, sizeOf(this.high));
    this.#liveBytes[bookIndex(this.high)] += sizeOf(this.high);
  }

  read(high: number, low: number): Slice {
    this.#checkOpen("read from the journal");
    if (isInline(high)) {
      this.#inline.end = unpackInline(high, low, this.#inline.bytes);
      return this.#inline;
    }
    const space = this.#spaceOf(high);
    space?.checkRunning("read from the journal");
    const payload = space?.volume.payload(high, low);
    const expectedHigh = payload && space!.volume.ticketHigh(
      space!.volume.fileOf(high)!,
      recordSize(payload.length),
    );
    if (expectedHigh !== high) throw unknownTicket("read");
    return payload!;
  }

  release(high: number): void {
    this.#checkOpen("release the ticket");
    if (isInline(high)) return;
    const size = sizeOf(high);
    if (size > this.#liveBytes[bookIndex(high)]) throw unknownTicket("release");
    this.#liveBytes[bookIndex(high)] -= size;
    const { volume } = this.#spaceOf(high)!;
    const file = volume.fileOf(high);
    // The file is gone if the flash manager was stopped under a running RAM manager.
    if (file !== undefined) volume.release(file, size);
  }

  *evacuate(space: ScratchSpace, file: JournalFile): Iterable<unknown> {
    const bits = fileBits(file.slot, space.volume.isInRam);
    const isDone = () => this.#liveBytes[bookIndex(bits)] === 0;
    if (isDone()) return;
    for (const _ of this.#holder.evacuate(FILE_MASK, bits)) {
      yield;
      if (isDone()) return;
    }
  }

  dedupe(): void {
    this.#holder.dedupe?.();
  }

  /** A journal ends with its own manager, and gives back what it had in that manager's flash. */
  onSpaceStopped(space: ScratchSpace): void {
    if (space === this.spaces[0]) this.close();
  }

  /** Releases every ticket at once. */
  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    for (const { volume, users } of this.spaces) {
      users.delete(this);
      for (const file of [...volume.files]) {
        const bytes = this.#liveBytes[bookIndex(fileBits(file.slot, volume.isInRam))];
        if (bytes > 0) volume.release(file, bytes);
      }
    }
    this.#liveBytes.fill(0);
  }

  #suitsRam(valueBytes: number): boolean {
    const ram = this.#ram;
    return ram !== undefined && valueBytes <= ram.settings.maxValueBytes &&
      recordSize(valueBytes) <= ram.settings.maxFileBytes;
  }

  #spaceOf(high: number): ScratchSpace | undefined {
    return (high & RAM_FLAG) === 0 ? this.#flash : this.#ram;
  }

  #checkOpen(action: string): void {
    this.spaces[0].checkRunning(action);
    if (this.#isClosed) throw new ClosedError(`Cannot ${action}: the journal is disposed`);
  }
}

function bookIndex(high: number): number {
  return slotOf(high) + ((high & RAM_FLAG) === 0 ? 0 : MAX_FILES);
}

function unknownTicket(verb: string): RangeError {
  return new RangeError(`Cannot ${verb} the ticket: it was released, or is another journal's`);
}
