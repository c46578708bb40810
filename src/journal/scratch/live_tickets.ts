import { fileIndexOf, MAX_FILES, type TicketHalves } from "../ticket.ts";

const FIRST_CAPACITY = 8;
/** No ticket has this high half. */
const RELEASED = 0;

/** The tickets that one journal was given into one file. Appends keep them in order of offset. */
class FileTickets {
  liveCount = 0;
  highs = new Int32Array(FIRST_CAPACITY);
  #offsets = new Uint32Array(FIRST_CAPACITY);
  #count = 0;

  add(high: number, offset: number): void {
    if (this.#count === this.highs.length) this.#resize();
    this.highs[this.#count] = high;
    this.#offsets[this.#count++] = offset;
    this.liveCount++;
  }

  /** The place of a live ticket, or -1. */
  find(high: number, offset: number): number {
    const offsets = this.#offsets;
    let [first, last] = [0, this.#count - 1];
    // Where the ticket would be if all records were of one size, which finds it at once if they are.
    let probe = Math.min(Math.round(offset / (offsets[last] || 1) * last), last);
    for (; first <= last; probe = (first + last) >>> 1) {
      if (offsets[probe] === offset) return this.highs[probe] === high ? probe : -1;
      if (offsets[probe] < offset) first = probe + 1;
      else last = probe - 1;
    }
    return -1;
  }

  /** Drops the released tickets, and leaves room for half as many again as are live. */
  #resize(): void {
    const [highs, offsets] = [this.highs, this.#offsets];
    const capacity = Math.ceil(this.liveCount * 1.5) + FIRST_CAPACITY;
    this.highs = new Int32Array(capacity);
    this.#offsets = new Uint32Array(capacity);
    this.#count = 0;
    for (let index = 0; index < highs.length; index++) {
      if (highs[index] === RELEASED) continue;
      this.highs[this.#count] = highs[index];
      this.#offsets[this.#count++] = offsets[index];
    }
  }
}

/**
 * The tickets into files that one journal has given out and not had back. Files only count their
 * live bytes, so without this a ticket released twice would be taken off another value's.
 */
export class LiveTickets {
  /** By `fileIndexOf`. A file without a live ticket has no entry, so its slot can be used again. */
  readonly #files: (FileTickets | undefined)[] = new Array(2 * MAX_FILES).fill(undefined);

  add({ high, low }: TicketHalves): void {
    (this.#files[fileIndexOf(high)] ??= new FileTickets()).add(high, low >>> 0);
  }

  has({ high, low }: TicketHalves): boolean {
    return (this.#files[fileIndexOf(high)]?.find(high, low >>> 0) ?? -1) >= 0;
  }

  /** Tells whether the ticket was live. */
  delete({ high, low }: TicketHalves): boolean {
    const file = this.#files[fileIndexOf(high)];
    const place = file?.find(high, low >>> 0) ?? -1;
    if (file === undefined || place < 0) return false;
    file.highs[place] = RELEASED;
    if (--file.liveCount === 0) this.#files[fileIndexOf(high)] = undefined;
    return true;
  }

  clear(): void {
    this.#files.fill(undefined);
  }
}
