/** Below this, a loop beats making a view to copy from. */
const LOOP_LIMIT_BYTES = 128;
/** The same for a whole array, which needs no view. */
const WHOLE_LOOP_LIMIT_BYTES = 24;
const NO_BYTES = new Uint8Array(0);

/**
 * `bytes[start, end)`. Hot paths point one long-lived slice at memory that they do not own, where a
 * `subarray` would allocate. A returned slice is valid until the next call on its source.
 */
export class Slice {
  bytes: Uint8Array = NO_BYTES;
  start = 0;
  end = 0;

  get length(): number {
    return this.end - this.start;
  }

  point(bytes: Uint8Array, start: number, end: number): this {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
    return this;
  }

  /** Copies the bytes to `target` at `offset`, and returns the offset after them. */
  copyTo(target: Uint8Array, offset: number): number {
    const { bytes, start, end } = this;
    if (end - start === bytes.length && end > WHOLE_LOOP_LIMIT_BYTES) target.set(bytes, offset);
    else if (end - start > LOOP_LIMIT_BYTES) target.set(bytes.subarray(start, end), offset);
    else {
      let index = start;
      let at = offset;
      for (; index + 4 <= end; index += 4, at += 4) {
        target[at] = bytes[index];
        target[at + 1] = bytes[index + 1];
        target[at + 2] = bytes[index + 2];
        target[at + 3] = bytes[index + 3];
      }
      while (index < end) target[at++] = bytes[index++];
    }
    return offset + end - start;
  }

  /** A copy with its own `ArrayBuffer`. */
  toBytes(): Uint8Array<ArrayBuffer> {
    const copy = new Uint8Array(this.end - this.start);
    this.copyTo(copy, 0);
    return copy;
  }
}

/** The most that a `Workspace` holds on to between uses. */
const KEPT_BYTES = 1 << 20;

/** Views up to this length are made once, since making one costs more than copying it. */
const MAX_REUSED_VIEW_BYTES = 1024;

/** Memory for one use at a time. It grows on demand, and does not keep a huge allocation. */
export class Workspace {
  #bytes = new Uint8Array(64);
  #viewsByLength: (Uint8Array | undefined)[] = [];

  /** At least `length` bytes, which start at the start of their buffer. */
  take(length: number): Uint8Array {
    if (length <= this.#bytes.length) return this.#bytes;
    if (length > KEPT_BYTES) return new Uint8Array(length);
    this.#viewsByLength = [];
    return this.#bytes = new Uint8Array(Math.min(length * 2, KEPT_BYTES));
  }

  /** The first `length` of the bytes that `take` gave, as an array that can be copied whole. */
  cut(taken: Uint8Array, length: number): Uint8Array {
    if (length > MAX_REUSED_VIEW_BYTES || taken !== this.#bytes) return taken.subarray(0, length);
    const views = this.#viewsByLength;
    while (views.length <= length) views.push(undefined);
    return views[length] ??= taken.subarray(0, length);
  }
}
