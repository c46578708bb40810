import { Workspace } from "../../internal/mod.ts";

const PERIOD_BYTES = 16 * 1024;
const WORD_BYTES = 4;

/**
 * Random bytes, held only in memory, that are XORed over what goes to a scratch file. They keep
 * values from a casual look at the disk. They repeat, so this is not encryption.
 */
export class Overlay {
  readonly #bytes = crypto.getRandomValues(new Uint8Array(PERIOD_BYTES));
  /** The overlay as words, starting at each of its first four bytes, to suit any alignment. */
  readonly #words = Array.from({ length: WORD_BYTES }, (_, shift) => {
    const turned = new Uint8Array(PERIOD_BYTES);
    turned.set(this.#bytes.subarray(shift));
    turned.set(this.#bytes.subarray(0, shift), PERIOD_BYTES - shift);
    return new Int32Array(turned.buffer);
  });
  readonly #workspace = new Workspace();

  /** A masked copy of `bytes`, valid until the next call. */
  masked(bytes: Uint8Array, position: number): Uint8Array {
    const copy = this.#workspace.take(bytes.length).subarray(0, bytes.length);
    copy.set(bytes);
    this.apply(copy, position);
    return copy;
  }

  /** Masks or unmasks `bytes` in place, with the overlay from `position` on. */
  apply(bytes: Uint8Array, position: number): void {
    const phase = position % PERIOD_BYTES;
    const isWorthWords = bytes.length >= 256 && bytes.byteOffset % WORD_BYTES === 0;
    const wordCount = isWorthWords ? bytes.length >>> 2 : 0;
    if (isWorthWords) {
      const words = new Int32Array(bytes.buffer, bytes.byteOffset, wordCount);
      const overlay = this.#words[phase % WORD_BYTES];
      const first = phase >>> 2;
      for (let index = 0; index < wordCount; index++) {
        words[index] ^= overlay[(first + index) & (PERIOD_BYTES / WORD_BYTES - 1)];
      }
    }
    for (let index = wordCount * WORD_BYTES; index < bytes.length; index++) {
      bytes[index] ^= this.#bytes[(phase + index) & (PERIOD_BYTES - 1)];
    }
  }
}
