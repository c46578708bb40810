const FIRST_BYTES = 4096;
/** The most memory that is held between uses. */
const KEPT_BYTES = 1 << 20;
const MAX_BYTES = 2 ** 31;
/** Results up to this length reuse their view, since making one costs as much as filling it. */
const MAX_REUSED_VIEW_BYTES = 512;

/** Memory that an encoder fills, and fills again for the next value. */
export class Output {
  bytes: Uint8Array = new Uint8Array(FIRST_BYTES);
  length = 0;
  #viewsByLength = noViews();

  /** Makes room for `count` bytes after `length`, and returns `bytes`, which may be new. */
  reserve(count: number): Uint8Array {
    if (this.length + count > this.bytes.length) this.#grow(this.length + count);
    return this.bytes;
  }

  byte(byte: number): void {
    this.reserve(1)[this.length++] = byte;
  }

  append(bytes: Uint8Array): void {
    this.reserve(bytes.length).set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Gives what was written, which is valid until the next write, and starts again. */
  finish(): Uint8Array {
    const { bytes, length } = this;
    this.length = 0;
    if (length <= MAX_REUSED_VIEW_BYTES) {
      return this.#viewsByLength[length] ??= bytes.subarray(0, length);
    }
    if (bytes.length > KEPT_BYTES) this.#replace(new Uint8Array(FIRST_BYTES));
    return bytes.subarray(0, length);
  }

  #grow(neededBytes: number): void {
    if (neededBytes > MAX_BYTES) throw new RangeError("it takes more than 2 GiB");
    const larger = new Uint8Array(Math.max(neededBytes + FIRST_BYTES, 2 * this.bytes.length));
    larger.set(this.bytes.subarray(0, this.length));
    this.#replace(larger);
  }

  #replace(bytes: Uint8Array): void {
    this.bytes = bytes;
    this.#viewsByLength = noViews();
  }
}

function noViews(): (Uint8Array | undefined)[] {
  return new Array(MAX_REUSED_VIEW_BYTES + 1);
}
