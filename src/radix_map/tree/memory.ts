/** How many 32-bit words of {@linkcode Memory.state} a tree uses. */
export const STATE_WORDS = 112;
/** The smallest page. */
export const MIN_PAGE_BYTES = 512;
/** The largest page of nodes. Only the table of node addresses takes a larger one. */
export const MAX_PAGE_BYTES = 256 * 1024;
/** Page numbers stay under this, so that a node's address fits in 31 bits. */
const MAX_PAGES = 1 << 17;

/** Where a tree keeps everything: numbered pages, and a few words that lead to the rest. */
export interface Memory {
  /** Zero at first. */
  readonly state: Int32Array;
  /** Each page, by number. The array itself is never replaced. */
  readonly views: DataView[];
  /** The same pages as bytes. */
  readonly bytes: Uint8Array[];
  /** The bytes of the state and the pages. */
  readonly byteSize: number;
  /** Returns the number of a page of `size` bytes, a power of two. Its contents are arbitrary. */
  allocate(size: number): number;
  /** Returns a page that was kept for reuse and has a size within these, if there is one. */
  reuse?(minSize: number, maxSize: number): number | undefined;
  /** Takes a page back. */
  free(page: number): void;
  /** Takes every page back. */
  freeAll(): void;
  /** Lets go of pages that were kept for reuse. */
  trim(): void;
}

/** Stands in for a page that is not there, so that the page arrays hold one type. */
export const NO_BYTES: Uint8Array = new Uint8Array(0);
/** The same as a view. */
export const NO_VIEW: DataView = new DataView(NO_BYTES.buffer);

const MAX_SPARE_PAGES = 8;
const MIN_SPARE_BYTES = 8 * 1024;
const SPARE_SHARE = 1 / 16;

/** The memory of one thread: an `ArrayBuffer` a page, so growing never copies. */
export class PrivateMemory implements Memory {
  readonly state: Int32Array = new Int32Array(STATE_WORDS);
  readonly views: DataView[] = [];
  readonly bytes: Uint8Array[] = [];
  byteSize: number = this.state.byteLength;
  #unusedNumbers: number[] = [];
  /** Freed pages, oldest first, kept so that a size that hovers at a page's edge costs nothing. */
  #spares: number[] = [];
  #spareBytes = 0;

  allocate(size: number): number {
    const spare = this.reuse(size, size);
    if (spare !== undefined) return spare;
    const buffer = new ArrayBuffer(size);
    const page = this.#unusedNumbers.pop() ?? this.views.length;
    if (page >= MAX_PAGES) throw new RangeError("Cannot grow the tree: it is at its largest size");
    this.views[page] = new DataView(buffer);
    this.bytes[page] = new Uint8Array(buffer);
    this.byteSize += size;
    return page;
  }

  free(page: number): void {
    this.#spares.push(page);
    this.#spareBytes += this.bytes[page].length;
    const allowed = MIN_SPARE_BYTES + (this.byteSize - this.#spareBytes) * SPARE_SHARE;
    while (this.#spares.length > MAX_SPARE_PAGES || this.#spareBytes > allowed) this.#dropSpare();
  }

  freeAll(): void {
    this.views.length = this.bytes.length = 0;
    this.#unusedNumbers = [];
    this.#spares = [];
    this.#spareBytes = 0;
    this.byteSize = this.state.byteLength;
  }

  trim(): void {
    while (this.#spares.length > 0) this.#dropSpare();
  }

  reuse(minSize: number, maxSize: number): number | undefined {
    const spares = this.#spares;
    for (let i = spares.length - 1; i >= 0; i--) {
      const page = spares[i];
      const { length } = this.bytes[page];
      if (length < minSize || length > maxSize) continue;
      for (; i < spares.length - 1; i++) spares[i] = spares[i + 1];
      spares.pop();
      this.#spareBytes -= length;
      return page;
    }
  }

  #dropSpare(): void {
    const page = this.#spares.shift()!;
    this.#spareBytes -= this.bytes[page].length;
    this.byteSize -= this.bytes[page].length;
    this.views[page] = NO_VIEW;
    this.bytes[page] = NO_BYTES;
    this.#unusedNumbers.push(page);
  }
}
