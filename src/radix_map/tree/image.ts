// A tree as bytes. Its nodes come in runs of one block size, so that loading reads each run
// straight into a page of the arena.
//
//   image   | version: u32 | columns: u32 | run | run | ... |
//   run     | block size: u32 | count of blocks: u32 | block | block | ... |
//
// Blocks are as in the arena, with zeros for their room. In place of ids they have numbers that
// count up from 0, the root's.

import { type Arena, BLOCK_ID, blockBytes, copyRun, PAGE_HEADER_BYTES } from "./arena.ts";
import { branchBytes, childAt, setChild } from "./branch.ts";
import { LEAF } from "./layout.ts";
import { directoryBytes } from "./leaf.ts";
import { countOf, kindOf, lengthOf } from "./node.ts";
import type { TreeReader } from "./tree_reader.ts";

/** Changes whenever the layout of an image or a node does. Images are little-endian everywhere. */
export const IMAGE_VERSION: number = 3;
/** The size of the image's header, and of a run's: two numbers. */
export const PAIR_BYTES = 8;
/** The most bytes of blocks in a run. Only the last run of a block size has room for another. */
export const MAX_RUN_BYTES: number = 128 * 1024 - PAGE_HEADER_BYTES;

/** Gathers blocks of one size. */
class Run {
  readonly #blockBytes: number;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  #count = 0;

  constructor(blockBytes: number, capacity: number) {
    this.#blockBytes = blockBytes;
    this.#bytes = new Uint8Array(PAIR_BYTES + capacity);
    this.#view = new DataView(this.#bytes.buffer);
  }

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  get isFull(): boolean {
    return (this.#count + 1) * this.#blockBytes > MAX_RUN_BYTES;
  }

  /** Adds a node as `number`, and numbers its children from `firstChild` on. */
  add(arena: Arena, node: number, number: number, firstChild: number): void {
    const view = arena.viewOf(node);
    const bytes = arena.bytesOf(node);
    const at = arena.offsetOf(node);
    const to = PAIR_BYTES + this.#count * this.#blockBytes;
    if (this.#count++ === 0) this.#bytes.fill(0);
    if (kindOf(view, at) === LEAF) {
      const entries = this.#blockBytes - lengthOf(view, at);
      copyRun(bytes, at, this.#bytes, to, directoryBytes(countOf(view, at)));
      copyRun(bytes, at + entries, this.#bytes, to + entries, lengthOf(view, at));
    } else {
      copyRun(bytes, at, this.#bytes, to, branchBytes(view, at));
      for (let i = 0; i < countOf(view, at); i++) setChild(this.#view, to, i, firstChild + i);
    }
    this.#view.setInt32(to + BLOCK_ID, number, true);
  }

  /** Returns the run's bytes, which the next `add` overwrites. */
  take(): Uint8Array {
    const length = PAIR_BYTES + this.#count * this.#blockBytes;
    this.#view.setUint32(0, this.#blockBytes, true);
    this.#view.setUint32(4, this.#count, true);
    this.#count = 0;
    return this.#bytes.subarray(0, length);
  }
}

/** Yields the image of a snapshot, in chunks whose memory is reused. */
export function* writeImage(snapshot: TreeReader, columns: number): Generator<Uint8Array> {
  const { arena } = snapshot;
  const header = new DataView(new ArrayBuffer(PAIR_BYTES));
  header.setUint32(0, IMAGE_VERSION, true);
  header.setUint32(4, columns, true);
  yield new Uint8Array(header.buffer);

  const runs = new Map<number, Run>();
  const capacity = Math.min(MAX_RUN_BYTES, arena.memory.byteSize);
  // Pairs of a node and its number.
  const pending = [snapshot.root, 0];
  for (let unusedNumber = 1; pending.length > 0;) {
    const number = pending.pop()!;
    const node = pending.pop()!;
    const view = arena.viewOf(node);
    const at = arena.offsetOf(node);
    const size = blockBytes(view, at);
    let run = runs.get(size);
    if (run === undefined) runs.set(size, run = new Run(size, capacity));
    run.add(arena, node, number, unusedNumber);
    const children = kindOf(view, at) === LEAF ? 0 : countOf(view, at);
    for (let i = 0; i < children; i++) pending.push(childAt(view, at, i), unusedNumber++);
    if (!run.isFull) continue;
    yield run.take();
    // Throws if the snapshot was released meanwhile.
    void snapshot.root;
  }
  for (const run of runs.values()) {
    if (!run.isEmpty) yield run.take();
  }
}
