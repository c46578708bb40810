// Blocks of bytes that are known by id and may move. A table maps each id to its block's address.
//
//   address   | 0 | page: 17 bits | offset / 16: 14 bits |
//   page      | address of the block before: u32 | unused: 12 | block | block | ... | room |
//   block     | id: u32 | size class: u8 | the owner's bytes ... |
//
// All blocks of a page have one size, and the pages of one size form a stack with no holes: freeing
// a block moves the top one into its place. So the arena is compacted a block at a time, snapshots
// or not, and a page goes back as soon as it is empty. Any call that allocates, resizes or frees
// may move any block: look a block up again after one.
//
// An id may be blockless for a time. It then leads to one shared run of zeros.

import { MAX_PAGE_BYTES, type Memory, MIN_PAGE_BYTES } from "./memory.ts";
import type { Pager } from "./pages/pager.ts";

/** No block has this id. */
export const NO_BLOCK = 0;
/** The word of the memory's state that holds the id of the tree's root. */
export const ROOT = 0;
/** The word of the memory's state that holds the tree's count of keys. */
export const SIZE = 1;

const VERSION = 2;
const TABLE_PAGE = 3;
const UNUSED_ID = 4;
const FREE_ID = 5;
const BLOCK_COUNT = 6;
/** From here on, for each size class: the address of its top block, and its count of blocks. */
const CLASSES = 8;

const PAGE_HEADER_BYTES = 16;
const BLOCK_ID = 0;
const SIZE_CLASS = 4;
const BLOCK_HEADER_BYTES = 5;
const UNIT_SHIFT = 4;
const PAGE_SHIFT = 14;
const UNIT_MASK = (1 << PAGE_SHIFT) - 1;
/** A new page is at most this share of its size class, which bounds the room left in it. */
const PAGE_SHARE = 1 / 8;
/** Up to this many bytes, a loop copies faster than `subarray` and `set`. */
const MAX_LOOP_BYTES = 64;

const CLASS_BYTES = new Int32Array(listClassSizes());
const LOOKUP_SHIFT = 5;
const CLASS_LOOKUP = Uint8Array.from(
  { length: 129 },
  (_, step) => CLASS_BYTES.findIndex((size) => size >= step << LOOKUP_SHIFT),
);

/** Steps of 256 bytes where most leaves are, so that they seldom move, and four steps a doubling above. */
function listClassSizes(): number[] {
  const sizes = [32, 64, 96, 128, 192];
  for (let size = 256; size < 2048; size += 256) sizes.push(size);
  for (let base = 2048; base < MAX_PAGE_BYTES / 2; base *= 2) {
    for (let quarters = 4; quarters < 8; quarters++) sizes.push(base * quarters / 4);
  }
  return sizes;
}

function classOf(size: number): number {
  const step = (size + (1 << LOOKUP_SHIFT) - 1) >> LOOKUP_SHIFT;
  let sizeClass = CLASS_LOOKUP[Math.min(step, CLASS_LOOKUP.length - 1)];
  while (CLASS_BYTES[sizeClass] < size) sizeClass++;
  return sizeClass;
}

function offsetIn(address: number): number {
  return (address & UNIT_MASK) << UNIT_SHIFT;
}

/** Returns the size of the block at `at`. */
export function blockBytes(view: DataView, at: number): number {
  return CLASS_BYTES[view.getUint8(at + SIZE_CLASS)];
}

/** Copies `length` bytes between runs that do not overlap. */
export function copyRun(
  source: Uint8Array,
  from: number,
  target: Uint8Array,
  to: number,
  length: number,
): void {
  if (length <= MAX_LOOP_BYTES) {
    for (let i = 0; i < length; i++) target[to + i] = source[from + i];
  } else if (source === target) {
    target.copyWithin(to, from, from + length);
  } else {
    target.set(source.subarray(from, from + length), to);
  }
}

/**
 * The same through views. It is a little slower than `subarray` and `set`, but makes no garbage,
 * and in a new process each page of garbage is memory that has to be touched for the first time.
 */
export function copyWords(
  source: DataView,
  from: number,
  target: DataView,
  to: number,
  length: number,
): void {
  const end = from + length;
  for (; from + 16 <= end; from += 16, to += 16) {
    target.setInt32(to, source.getInt32(from, true), true);
    target.setInt32(to + 4, source.getInt32(from + 4, true), true);
    target.setInt32(to + 8, source.getInt32(from + 8, true), true);
    target.setInt32(to + 12, source.getInt32(from + 12, true), true);
  }
  while (from < end) target.setUint8(to++, source.getUint8(from++));
}

/** Allocates the nodes of one tree and its snapshots. */
export class Arena {
  readonly memory: Memory;
  /** Only a tree that was opened from pages, or saved as pages, has one. */
  pager: Pager | undefined;
  /** How many ids have no block. They count as blocks all the same. */
  blocklessCount = 0;
  readonly #state: Int32Array;
  readonly #views: DataView[];
  readonly #bytes: Uint8Array[];
  /** By id: an address, or for a free id the complement of the next free id. */
  #table!: Int32Array;
  /** The address of every blockless id, or 0 before there is any. */
  #zeros = 0;

  /** Starts an arena in new memory, or joins the one that shared memory already holds. */
  constructor(memory: Memory) {
    this.memory = memory;
    this.#state = memory.state;
    this.#views = memory.views;
    this.#bytes = memory.bytes;
    if (this.#state[UNUSED_ID] === 0) this.reset();
    else this.refresh();
  }

  /** Changes whenever a block, or an entry within one, may have moved. */
  get version(): number {
    return this.#state[VERSION];
  }

  /** Every id is under this. */
  get idLimit(): number {
    return this.#table.length;
  }

  /** How many blocks there are. */
  get blockCount(): number {
    return this.#state[BLOCK_COUNT];
  }

  /** Records that something moved. */
  touch(): void {
    this.#state[VERSION]++;
  }

  /** The number of the page that holds a block. */
  pageOf(id: number): number {
    return this.#table[id] >> PAGE_SHIFT;
  }

  /** The page that holds a block. */
  viewOf(id: number): DataView {
    return this.#views[this.#table[id] >> PAGE_SHIFT];
  }

  /** The page that holds a block, as bytes. */
  bytesOf(id: number): Uint8Array {
    return this.#bytes[this.#table[id] >> PAGE_SHIFT];
  }

  /** Where a block starts in its page. */
  offsetOf(id: number): number {
    return offsetIn(this.#table[id]);
  }

  /** Returns the id of a new block of at least `size` bytes, with arbitrary contents. */
  allocate(size: number): number {
    this.#reserveIds(1);
    return this.#giveId(this.#push(classOf(size)));
  }

  /** Returns the first of `count` new ids in a row, which have no blocks. */
  allocateBlockless(count: number): number {
    if (this.#zeros === 0) {
      const page = this.memory.allocate(MIN_PAGE_BYTES);
      this.#bytes[page].fill(0);
      this.#zeros = (page << PAGE_SHIFT) | (PAGE_HEADER_BYTES >> UNIT_SHIFT);
    }
    const first = this.#state[UNUSED_ID];
    this.#reserveIds(first + count - 1 - this.blockCount);
    this.#table.fill(this.#zeros, first, this.#state[UNUSED_ID] += count);
    this.#state[BLOCK_COUNT] += count;
    this.blocklessCount += count;
    return first;
  }

  /** Gives a blockless id a block of at least `size` bytes. Nothing moves, and the version stays. */
  giveBlock(id: number, size: number): void {
    const { version } = this;
    this.#table[id] = this.#push(classOf(size));
    this.viewOf(id).setInt32(this.offsetOf(id) + BLOCK_ID, id, true);
    this.#state[VERSION] = version;
    this.blocklessCount--;
  }

  /** Returns the id of a new block with the same contents. */
  duplicate(id: number): number {
    const size = blockBytes(this.viewOf(id), this.offsetOf(id));
    const copy = this.allocate(size);
    this.#copy(this.#table[id], this.#table[copy], BLOCK_HEADER_BYTES, size);
    return copy;
  }

  /** Frees a block and its id. */
  free(id: number): void {
    this.pager?.table.forget(id);
    if (this.#table[id] === this.#zeros) this.blocklessCount--;
    else this.#vacate(this.#table[id]);
    this.#table[id] = ~this.#state[FREE_ID];
    this.#state[FREE_ID] = id;
    this.#state[BLOCK_COUNT]--;
  }

  /** Fits a block to `size` bytes, keeping its first `front` bytes and its last `back` bytes. */
  resize(id: number, size: number, front: number, back: number): void {
    const source = this.viewOf(id);
    const from = this.offsetOf(id);
    const oldClass = source.getUint8(from + SIZE_CLASS);
    const newClass = classOf(size);
    if (newClass === oldClass) return;
    const old = this.#table[id];
    const address = this.#table[id] = this.#push(newClass);
    this.#copy(old, address, 0, front);
    this.viewOf(id).setUint8(offsetIn(address) + SIZE_CLASS, newClass);
    const to = offsetIn(address) + CLASS_BYTES[newClass] - back;
    copyWords(source, from + CLASS_BYTES[oldClass] - back, this.viewOf(id), to, back);
    this.#vacate(old);
  }

  /**
   * Shrinks the table by giving low ids to the blocks that have high ones. `rewrite` must pass each
   * id in use to its argument, once, and use the result from then on.
   */
  renumber(rewrite: (lower: (id: number) => number) => void): void {
    const table = this.#table;
    const limit = this.blockCount + 1;
    let vacant = NO_BLOCK;
    rewrite((id) => {
      if (id < limit) return id;
      do vacant++; while (table[vacant] > 0);
      table[vacant] = table[id];
      this.viewOf(id).setInt32(this.offsetOf(id) + BLOCK_ID, vacant, true);
      this.pager?.table.move(id, vacant);
      return vacant;
    });
    this.pager?.table.truncate(limit);
    this.#state[UNUSED_ID] = limit;
    this.#state[FREE_ID] = NO_BLOCK;
    const length = Math.max(MIN_PAGE_BYTES / 4, 1 << (32 - Math.clz32(limit)));
    if (length < table.length) this.#moveTable(length);
    this.touch();
  }

  /** Frees every block. */
  reset(): void {
    this.memory.freeAll();
    this.pager?.table.truncate(0);
    this.#zeros = this.blocklessCount = 0;
    this.#state.fill(0, TABLE_PAGE);
    this.#state[UNUSED_ID] = NO_BLOCK + 1;
    this.#state[TABLE_PAGE] = this.memory.allocate(MIN_PAGE_BYTES);
    this.refresh();
    this.touch();
  }

  /** Finds the table again, which another thread may have moved. */
  refresh(): void {
    const page = this.#bytes[this.#state[TABLE_PAGE]];
    this.#table = new Int32Array(page.buffer, page.byteOffset, page.length / 4);
  }

  #reserveIds(count: number): void {
    let length = this.#table.length;
    while (length <= this.blockCount + count) length *= 2;
    if (length > this.#table.length) this.#moveTable(length);
  }

  /** Gives a reserved id to the block at `address`. */
  #giveId(address: number): number {
    const state = this.#state;
    let id = state[FREE_ID];
    if (id === NO_BLOCK) id = state[UNUSED_ID]++;
    else state[FREE_ID] = ~this.#table[id];
    this.#table[id] = address;
    this.#views[address >> PAGE_SHIFT].setInt32(offsetIn(address) + BLOCK_ID, id, true);
    state[BLOCK_COUNT]++;
    return id;
  }

  #moveTable(length: number): void {
    const used = this.#table.subarray(0, this.#state[UNUSED_ID]);
    const oldPage = this.#state[TABLE_PAGE];
    this.#state[TABLE_PAGE] = this.memory.allocate(length * 4);
    this.refresh();
    this.#table.set(used);
    this.memory.free(oldPage);
  }

  /** Puts a block on top of its size class and returns its address. */
  #push(sizeClass: number): number {
    const state = this.#state;
    const record = CLASSES + sizeClass * 2;
    const size = CLASS_BYTES[sizeClass];
    const top = state[record];
    let address = top + (size >> UNIT_SHIFT);
    if (top === 0 || offsetIn(top) + 2 * size > this.#bytes[top >> PAGE_SHIFT].length) {
      const share = Math.min(state[record + 1] * size * PAGE_SHARE, MAX_PAGE_BYTES);
      address = this.#addPage(record, size, share);
    }
    state[record] = address;
    state[record + 1]++;
    state[VERSION]++;
    this.#views[address >> PAGE_SHIFT].setUint8(offsetIn(address) + SIZE_CLASS, sizeClass);
    return address;
  }

  /** Returns the first address of a page for `needed` bytes of blocks, or up to `wanted`. */
  #addPage(record: number, needed: number, wanted: number): number {
    let size = MIN_PAGE_BYTES;
    while (size < needed + PAGE_HEADER_BYTES || size * 2 <= wanted) size *= 2;
    // As leaves grow, one class frees pages while the next needs them. New ones cost page faults.
    const minSize = Math.max(size / 4, needed + PAGE_HEADER_BYTES);
    const maxSize = Math.min(Math.max(size, 4 * wanted), MAX_PAGE_BYTES);
    const page = this.memory.reuse?.(minSize, maxSize) ?? this.memory.allocate(size);
    this.#views[page].setInt32(0, this.#state[record], true);
    return (page << PAGE_SHIFT) | (PAGE_HEADER_BYTES >> UNIT_SHIFT);
  }

  /** Fills the hole at `address` with the top block of its size class. */
  #vacate(address: number): void {
    const state = this.#state;
    const sizeClass = this.#views[address >> PAGE_SHIFT].getUint8(offsetIn(address) + SIZE_CLASS);
    const record = CLASSES + sizeClass * 2;
    const top = state[record];
    const topView = this.#views[top >> PAGE_SHIFT];
    if (top !== address) {
      this.#copy(top, address, 0, CLASS_BYTES[sizeClass]);
      this.#table[topView.getInt32(offsetIn(top) + BLOCK_ID, true)] = address;
    }
    if (offsetIn(top) === PAGE_HEADER_BYTES) {
      state[record] = topView.getInt32(0, true);
      this.memory.free(top >> PAGE_SHIFT);
    } else {
      state[record] = top - (CLASS_BYTES[sizeClass] >> UNIT_SHIFT);
    }
    state[record + 1]--;
    state[VERSION]++;
  }

  #copy(source: number, target: number, start: number, end: number): void {
    copyWords(
      this.#views[source >> PAGE_SHIFT],
      offsetIn(source) + start,
      this.#views[target >> PAGE_SHIFT],
      offsetIn(target) + start,
      end - start,
    );
  }
}
