/** Blocks of one size, a power of two, kept for reuse because allocating them is slow. */
export class BlockPool {
  readonly blockBytes: number;
  readonly maxPooledBytes: number;
  readonly #free: Uint8Array[] = [];

  constructor(blockBytes: number, maxPooledBytes: number) {
    this.blockBytes = blockBytes;
    this.maxPooledBytes = maxPooledBytes;
  }

  get pooledBytes(): number {
    return this.#free.length * this.blockBytes;
  }

  /** A block with any contents. */
  take(): Uint8Array {
    return this.#free.pop() ?? new Uint8Array(this.blockBytes);
  }

  give(block: Uint8Array): void {
    if (this.pooledBytes + this.blockBytes <= this.maxPooledBytes) this.#free.push(block);
  }

  clear(): void {
    this.#free.length = 0;
  }
}
