// Loads what image.ts writes. It checks that the nodes make one tree and that each fits its block,
// but not the entries of leaves, which would double the time: the caller has a checksum for those.
//
// It runs once, before V8 has compiled anything, when calls cost more than the work in them. So the
// loops over leaves read the layout themselves.

import { type Arena, BLOCK_ID, BLOCK_SIZES } from "./arena.ts";
import { branchBytes, hasSoundSeparators, keysBefore } from "./branch.ts";
import { IMAGE_VERSION, MAX_RUN_BYTES, PAIR_BYTES } from "./image.ts";
import * as layout from "./layout.ts";
import { isWithinLimits } from "./leaf_edit.ts";
import { countOf, lengthOf } from "./node.ts";

const {
  BRANCH,
  COUNT,
  DIRECTORY,
  KIND,
  LEAF,
  LENGTH,
  LINK_BYTES,
  LINK_KEYS,
  PREFIX,
  WORD_BYTES,
} = layout;

/** Stands for a branch among the counts of keys. */
const UNCOUNTED = 0xff;

function malformed(fault: string): Error {
  return new Error(`Cannot load the tree's image: ${fault}`);
}

/** Builds one tree from an image. */
export class ImageLoader {
  readonly #arena: Arena;
  readonly #read: (target: Uint8Array) => void;
  #unread: number;
  /** The ids of the nodes, in the order in which they came. */
  readonly #loaded: number[] = [];
  /** By number in the image: 1 + the node's place there until it has a parent, and a leaf's keys. */
  readonly #places: Int32Array;
  readonly #keys: Uint8Array;
  readonly #pair = new Uint8Array(PAIR_BYTES);

  constructor(arena: Arena, read: (target: Uint8Array) => void, byteLength: number) {
    if (!Number.isSafeInteger(byteLength) || byteLength < PAIR_BYTES) {
      throw malformed("it is too short");
    }
    this.#arena = arena;
    this.#read = read;
    this.#unread = byteLength;
    this.#places = new Int32Array(Math.ceil(byteLength / BLOCK_SIZES[0]));
    this.#keys = new Uint8Array(this.#places.length);
  }

  /** Returns the new tree's root and count of keys. A failure leaves the arena as it was. */
  load(columns: number): { root: number; size: number } {
    const [version, imageColumns] = this.#readPair();
    if (version !== IMAGE_VERSION) throw malformed("it is of another version");
    if (imageColumns !== columns) throw malformed("it has other columns");
    try {
      this.#readRuns();
      return this.#link();
    } catch (error) {
      while (this.#loaded.length > 0) this.#arena.free(this.#loaded.pop()!);
      throw error;
    }
  }

  #take(target: Uint8Array): void {
    if (target.length > this.#unread) throw malformed("it is cut short");
    this.#unread -= target.length;
    this.#read(target);
  }

  #readPair(): [number, number] {
    this.#take(this.#pair);
    const view = new DataView(this.#pair.buffer);
    return [view.getUint32(0, true), view.getUint32(4, true)];
  }

  #readRuns(): void {
    const openSizes = new Set(BLOCK_SIZES);
    while (this.#unread > 0) {
      const [size, count] = this.#readPair();
      if (!openSizes.has(size) || count === 0 || count * size > MAX_RUN_BYTES) {
        throw malformed("a run has a wrong size");
      }
      if ((count + 1) * size <= MAX_RUN_BYTES) openSizes.delete(size);
      this.#arena.loadPage(size, count, (blocks) => this.#takeRun(blocks, size), this.#loaded);
    }
  }

  #takeRun(blocks: Uint8Array, size: number): void {
    this.#take(blocks);
    const view = new DataView(blocks.buffer, blocks.byteOffset, blocks.length);
    const [places, keys] = [this.#places, this.#keys];
    for (let at = 0, place = this.#loaded.length; at < blocks.length; at += size) {
      const kind = blocks[at + KIND];
      const count = view.getUint16(at + COUNT, true);
      const length = view.getUint32(at + LENGTH, true);
      const isSound = kind === LEAF
        ? DIRECTORY + count * WORD_BYTES + length <= size && isWithinLimits(count, length)
        : kind === BRANCH && branchBytes(view, at) <= size && hasSoundSeparators(view, at);
      if (!isSound) throw malformed("a node is damaged");
      const number = view.getInt32(at + BLOCK_ID, true);
      if (places[number] !== 0) throw malformed("a node has a wrong number");
      places[number] = ++place;
      keys[number] = kind === LEAF ? count : UNCOUNTED;
    }
  }

  /** Returns the id of a node that has no parent yet. */
  #claim(number: number): number {
    const place = this.#places[number] ?? 0;
    if (place === 0) throw malformed("a node is missing");
    this.#places[number] = 0;
    return this.#loaded[place - 1];
  }

  /** Turns the numbers in links into ids, from the root down. */
  #link(): { root: number; size: number } {
    const root = this.#claim(0);
    const isBranch = this.#keys[0] === UNCOUNTED;
    const size = isBranch ? this.#keysIn(root) : this.#keys[0];
    const pending = isBranch ? [root] : [];
    let claimed = 1;
    while (pending.length > 0) claimed += this.#linkChildren(pending.pop()!, pending);
    if (claimed !== this.#loaded.length) throw malformed("a node has no parent");
    return { root, size };
  }

  /** Adds to `pending` the children that are branches, and returns how many children there are. */
  #linkChildren(branch: number, pending: number[]): number {
    const view = this.#arena.viewOf(branch);
    const at = this.#arena.offsetOf(branch);
    const count = countOf(view, at);
    const links = at + PREFIX + lengthOf(view, at);
    for (let link = links; link < links + count * LINK_BYTES; link += LINK_BYTES) {
      const number = view.getInt32(link, true);
      const child = this.#claim(number);
      view.setInt32(link, child, true);
      let keys = this.#keys[number];
      if (keys === UNCOUNTED) {
        keys = this.#keysIn(child);
        pending.push(child);
      }
      if (keys !== view.getInt32(link + LINK_KEYS, true)) {
        throw malformed("a count of keys is wrong");
      }
    }
    return count;
  }

  #keysIn(branch: number): number {
    const view = this.#arena.viewOf(branch);
    const at = this.#arena.offsetOf(branch);
    return keysBefore(view, at, countOf(view, at));
  }
}
