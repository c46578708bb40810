import { type Column, MAX_SLOT_WORDS, RESERVED_BITS } from "./slot.ts";

/** Columns of whole words start on a word, which leaves the slot word to the narrow ones. */
function align(offset: number, bits: number): number {
  return bits % 32 === 0 ? (offset + 31) & ~31 : offset;
}

function wordsUpTo(end: number): number {
  return (end + 31) >> 5;
}

/** Puts a column in the first gap that holds it. `columns` is in order of offset. */
function placeInGap(columns: Column[], bits: number): Column {
  let offset = align(RESERVED_BITS, bits);
  let index = 0;
  for (; index < columns.length && offset + bits > columns[index].offset; index++) {
    offset = align(columns[index].offset + columns[index].bits, bits);
  }
  const column = { offset, bits };
  columns.splice(index, 0, column);
  return column;
}

function wordsOf(columns: Column[]): number {
  const last = columns.at(-1);
  return last === undefined ? 0 : wordsUpTo(last.offset + last.bits);
}

/** A column, and the offset that it is to have. */
export type ColumnMove = readonly [column: Column, offset: number];

/** Decides which bits of a slot belong to which column. */
export class ColumnLayout {
  #columns: Column[] = [];
  #hasGaps = false;

  /** The columns, in order of offset. */
  get columns(): readonly Column[] {
    return this.#columns;
  }

  /** How many columns there are. */
  get count(): number {
    return this.#columns.length;
  }

  /**
   * Adds a column. If it would lengthen the slots only because the bits of removed columns are
   * scattered, the others shift together first: `move` must then rewrite every slot.
   */
  add(bits: number, move: (moves: ColumnMove[]) => void): Column {
    if (this.#hasGaps) this.#closeGaps(bits, move);
    const columns = [...this.#columns];
    const column = placeInGap(columns, bits);
    if (wordsOf(columns) > MAX_SLOT_WORDS) {
      throw new RangeError(
        `Cannot add a column of ${bits} bits: the ${this.count} columns there are leave no room ` +
          `in the ${MAX_SLOT_WORDS * 4} bytes that a key can have`,
      );
    }
    this.#columns = columns;
    return column;
  }

  /** Frees a column's bits, which must be 0 in every slot. */
  remove(column: Column): void {
    this.#columns = this.#columns.filter((other) => other !== column);
    this.#hasGaps = true;
  }

  #closeGaps(bits: number, move: (moves: ColumnMove[]) => void): void {
    const scattered = [...this.#columns];
    placeInGap(scattered, bits);
    if (wordsOf(scattered) === wordsOf(this.#columns)) return;
    const packed: Column[] = [];
    const moves = this.#columns.map((column): ColumnMove => [
      column,
      placeInGap(packed, column.bits).offset,
    ]);
    placeInGap(packed, bits);
    if (wordsOf(packed) >= wordsOf(scattered)) return;
    move(moves);
    for (const [column, offset] of moves) column.offset = offset;
    this.#columns.sort((a, b) => a.offset - b.offset);
    this.#hasGaps = false;
  }
}
