/** Reads an unsigned big-endian integer of up to 6 bytes. */
export function readUnsigned(bytes: Uint8Array, offset: number, width: number): number {
  let value = 0;
  for (let index = 0; index < width; index++) value = value * 256 + bytes[offset + index];
  return value;
}

/** Writes an unsigned big-endian integer of up to 6 bytes, and returns the offset after it. */
export function writeUnsigned(
  bytes: Uint8Array,
  offset: number,
  width: number,
  value: number,
): number {
  const upper = width > 4 ? Math.floor(value / 2 ** 32) : 0;
  for (let place = 0; place < width; place++) {
    bytes[offset + width - 1 - place] = (place < 4 ? value : upper) >>> (8 * (place & 3));
  }
  return offset + width;
}

/** A run of unsigned big-endian fields, declared by name and width in bytes. */
export class Layout<Field extends string> {
  readonly sizeBytes: number;
  readonly #names: Field[];
  readonly #widths: number[];

  constructor(widths: Record<Field, number>) {
    this.#names = Object.keys(widths) as Field[];
    this.#widths = Object.values(widths);
    this.sizeBytes = this.#widths.reduce((sum, width) => sum + width, 0);
  }

  // These two loop by index, since iterators are slow in code that has not been compiled yet.

  read(bytes: Uint8Array, offset: number): Record<Field, number> {
    const values = {} as Record<Field, number>;
    for (let field = 0; field < this.#names.length; offset += this.#widths[field++]) {
      values[this.#names[field]] = readUnsigned(bytes, offset, this.#widths[field]);
    }
    return values;
  }

  /** Returns the offset after the fields. */
  write(bytes: Uint8Array, offset: number, values: Readonly<Record<Field, number>>): number {
    for (let field = 0; field < this.#names.length; field++) {
      offset = writeUnsigned(bytes, offset, this.#widths[field], values[this.#names[field]]);
    }
    return offset;
  }

  /** Reads rows that fill `bytes` from `offset` to its end. */
  readRows(bytes: Uint8Array, offset: number): Record<Field, number>[] {
    const length = Math.floor((bytes.length - offset) / this.sizeBytes);
    return Array.from({ length }, (_, row) => this.read(bytes, offset + row * this.sizeBytes));
  }

  encode(values: Readonly<Record<Field, number>>): Uint8Array {
    return this.encodeRows([values]);
  }

  encodeRows(rows: readonly Readonly<Record<Field, number>>[]): Uint8Array {
    const bytes = new Uint8Array(rows.length * this.sizeBytes);
    rows.forEach((row, index) => this.write(bytes, index * this.sizeBytes, row));
    return bytes;
  }
}
