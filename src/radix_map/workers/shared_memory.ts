// A tree's memory in one growable SharedArrayBuffer, since a thread cannot be handed another buffer
// in the middle of a call.
//
//   buffer  | header | the lock | the tree's state | frame | frame | ... | room |
//   frame   | page size: u32 | next free page of that size, plus 1: u32 | unused: 8 | page |
//
// A page keeps its number, place and size until all are freed, so a thread catches up by reading
// the frames that it has not seen. Each page gets fixed-length views, which are far faster than
// ones that track the buffer's length.

import { type Memory, STATE_WORDS } from "../tree/memory.ts";
import { LOCK_WORDS, SharedLock } from "./shared_lock.ts";

/** "TSM" and the version of this layout and the tree's. */
const MAGIC_VALUE = 0x54534d01;

// Words of the header. Sizes are in units, so that they fit.
const MAGIC = 0;
const RELEASED = 1;
const MAX_UNITS = 2;
const USED_UNITS = 3;
const PAGE_COUNT = 4;
/** Counts the times that all pages were freed. */
const GENERATION = 5;
/** Counts the times that a page was taken. */
const ALLOCATIONS = 6;
/** From here on, for each power of two: the first free page of that size, plus 1. */
const FREE_PAGES = 8;
const HEADER_WORDS = FREE_PAGES + 32;

const UNIT_BYTES = 512;
const FRAME_BYTES = 16;
const NEXT_FREE = 4;
const FIRST_FRAME = 1024;
const GROWTH_BYTES = 64 * 1024;
/**
 * Address space beyond twice the size limit. Free pages serve only their own size, and with this
 * much to spare no change to the tree can run out halfway.
 */
const SPARE_BYTES = 256 * 1024 * 1024;

/** One thread's access to a tree's shared memory. Use it only under its lock. */
export class SharedMemory implements Memory {
  readonly buffer: SharedArrayBuffer;
  readonly lock: SharedLock;
  readonly state: Int32Array;
  readonly views: DataView[] = [];
  readonly bytes: Uint8Array[] = [];
  readonly #header: Int32Array;
  #generation = 0;
  #allocations = 0;

  /** Opens a buffer that `createBuffer` made. */
  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.#header = new Int32Array(buffer, 0, HEADER_WORDS);
    this.lock = new SharedLock(new Int32Array(buffer, HEADER_WORDS * 4, LOCK_WORDS));
    this.state = new Int32Array(buffer, (HEADER_WORDS + LOCK_WORDS) * 4, STATE_WORDS);
  }

  /** Returns a buffer with no pages, which is full once its pages take `maxSize` bytes. */
  static createBuffer(maxSize: number): SharedArrayBuffer {
    const buffer = new SharedArrayBuffer(FIRST_FRAME, { maxByteLength: 2 * maxSize + SPARE_BYTES });
    const header = new Int32Array(buffer, 0, HEADER_WORDS);
    header[MAGIC] = MAGIC_VALUE;
    header[MAX_UNITS] = Math.ceil(maxSize / UNIT_BYTES);
    return buffer;
  }

  /** Whether `createBuffer` made the value. */
  static isBuffer(value: unknown): value is SharedArrayBuffer {
    return value instanceof SharedArrayBuffer && value.growable &&
      value.byteLength >= FIRST_FRAME && new Int32Array(value, 0, 1)[MAGIC] === MAGIC_VALUE;
  }

  get byteSize(): number {
    return FIRST_FRAME + this.#header[USED_UNITS] * UNIT_BYTES;
  }

  /** The size at which the memory counts as full. */
  get maxSize(): number {
    return this.#header[MAX_UNITS] * UNIT_BYTES;
  }

  /** Whether any thread has called `release`. */
  get isReleased(): boolean {
    return this.#header[RELEASED] !== 0;
  }

  /** Marks the memory as no longer to be used. */
  release(): void {
    this.#header[RELEASED] = 1;
  }

  /** Catches up with other threads. Returns whether any page was taken since the last call. */
  sync(): boolean {
    const header = this.#header;
    if (header[ALLOCATIONS] === this.#allocations) return false;
    if (header[GENERATION] !== this.#generation) this.views.length = this.bytes.length = 0;
    while (this.views.length < header[PAGE_COUNT]) {
      const frame = this.#end();
      this.#addViews(frame, new DataView(this.buffer, frame, FRAME_BYTES).getUint32(0, true));
    }
    this.#generation = header[GENERATION];
    this.#allocations = header[ALLOCATIONS];
    return true;
  }

  allocate(size: number): number {
    const header = this.#header;
    const list = FREE_PAGES + Math.clz32(size);
    let page = header[list] - 1;
    if (page >= 0) header[list] = this.#frameOf(page).getUint32(NEXT_FREE, true);
    else page = this.#append(size);
    header[USED_UNITS] += size / UNIT_BYTES;
    header[ALLOCATIONS]++;
    return page;
  }

  free(page: number): void {
    const size = this.bytes[page].length;
    const list = FREE_PAGES + Math.clz32(size);
    this.#frameOf(page).setUint32(NEXT_FREE, this.#header[list], true);
    this.#header[list] = page + 1;
    this.#header[USED_UNITS] -= size / UNIT_BYTES;
  }

  freeAll(): void {
    const header = this.#header;
    header.fill(0, FREE_PAGES);
    header[USED_UNITS] = header[PAGE_COUNT] = 0;
    header[GENERATION]++;
    this.#generation = header[GENERATION];
    this.views.length = this.bytes.length = 0;
  }

  trim(): void {
    // A SharedArrayBuffer cannot shrink.
  }

  #append(size: number): number {
    const frame = this.#end();
    const end = frame + FRAME_BYTES + size;
    if (end > this.buffer.byteLength) {
      this.buffer.grow(Math.ceil(end / GROWTH_BYTES) * GROWTH_BYTES);
    }
    this.#addViews(frame, size);
    const page = this.#header[PAGE_COUNT]++;
    this.#frameOf(page).setUint32(0, size, true);
    return page;
  }

  #end(): number {
    const last = this.bytes.at(-1);
    return last === undefined ? FIRST_FRAME : last.byteOffset + last.length;
  }

  #addViews(frame: number, size: number): void {
    this.views.push(new DataView(this.buffer, frame + FRAME_BYTES, size));
    this.bytes.push(new Uint8Array(this.buffer, frame + FRAME_BYTES, size));
  }

  #frameOf(page: number): DataView {
    return new DataView(this.buffer, this.bytes[page].byteOffset - FRAME_BYTES, FRAME_BYTES);
  }
}
