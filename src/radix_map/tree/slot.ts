// A slot: one key's values in every column, as a string of bits. It lies in the key's leaf entry,
// so it is copied, moved and freed with the key. Its words run down from the entry's value:
//
//   ... | word 2 | word 1 | word 0 | value
//   word 0, the slot word: | spare bits, for narrow columns: 22 | count of words: 10 |
//
// Bits past the last word read as 0. Trailing words of zeros are left out, and a key that has 0 in
// every column has no slot at all.

/** The bits of the slot word that count the words. */
export const RESERVED_BITS = 10;
/** The most words in a slot. */
export const MAX_SLOT_WORDS = (1 << RESERVED_BITS) - 1;

/** A run of bits in every slot. */
export interface Column {
  /** The position of its lowest bit. It changes when columns are shifted together. */
  offset: number;
  /** From 1 to 64. */
  readonly bits: number;
}

/** Returns the size of the slot that ends at `end`. */
export function slotBytes(view: DataView, end: number): number {
  return (view.getInt32(end - 4, true) & MAX_SLOT_WORDS) * 4;
}

function wordOf(view: DataView, end: number, word: number): number {
  return word * 4 < slotBytes(view, end) ? view.getInt32(end - 4 - word * 4, true) : 0;
}

/** Returns a signed run of 1 to 32 bits from the slot that ends at `end`. */
export function readBits(view: DataView, end: number, offset: number, bits: number): number {
  const shift = offset & 31;
  let run = wordOf(view, end, offset >> 5) >>> shift;
  if (shift + bits > 32) run |= wordOf(view, end, (offset >> 5) + 1) << (32 - shift);
  return (run << (32 - bits)) >> (32 - bits);
}

/** A slot taken out of its leaf to be changed. */
export class SlotDraft {
  readonly #words = new Int32Array(MAX_SLOT_WORDS);
  #count = 0;

  /** Starts from all zeros. */
  reset(): void {
    while (this.#count > 0) this.#words[--this.#count] = 0;
  }

  /** Starts from the slot that ends at `end`. */
  read(view: DataView, end: number): void {
    this.reset();
    this.#count = slotBytes(view, end) / 4;
    for (let word = 0; word < this.#count; word++) this.#words[word] = wordOf(view, end, word);
    this.#words[0] &= ~MAX_SLOT_WORDS;
  }

  /** Stores the lowest `bits` of a 64-bit value at `offset`. */
  set(offset: number, bits: number, high: number, low: number): void {
    this.#setRun(offset, Math.min(bits, 32), low);
    if (bits > 32) this.#setRun(offset + 32, bits - 32, high);
    this.#count = Math.max(this.#count, (offset + bits + 31) >> 5);
    while (this.#count > 0 && this.#words[this.#count - 1] === 0) this.#count--;
  }

  /** The size of the slot, which is 0 if it holds only zeros. */
  get byteLength(): number {
    return this.#count * 4;
  }

  /** Writes the slot so that it ends at `end`. */
  write(view: DataView, end: number): void {
    for (let word = 0; word < this.#count; word++) {
      view.setInt32(end - 4 - word * 4, this.#words[word] | (word === 0 ? this.#count : 0), true);
    }
  }

  #setRun(offset: number, bits: number, value: number): void {
    const words = this.#words;
    const word = offset >> 5;
    const shift = offset & 31;
    const mask = -1 >>> (32 - bits);
    words[word] = (words[word] & ~(mask << shift)) | ((value & mask) << shift);
    if (shift + bits <= 32) return;
    const done = 32 - shift;
    words[word + 1] = (words[word + 1] & ~(mask >>> done)) | ((value & mask) >>> done);
  }
}
