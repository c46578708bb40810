import type { Span } from "../arguments.ts";
import { type Backing, TreeBacking } from "../backing.ts";
import { ColumnTree, type TreeCursor } from "../tree/column_tree.ts";
import { SharedMemory } from "./shared_memory.ts";

interface Attachment {
  readonly memory: SharedMemory;
  readonly tree: ColumnTree;
  readonly values: TreeBacking;
}

function released(): Error {
  return new Error("Cannot use the map: it has been released");
}

/** Keeps the values in a tree in shared memory, and takes its lock around each call. */
export class SharedBacking implements Backing {
  readonly bits: number = 64;
  #attachment: Attachment | undefined;

  /** Joins the tree in `buffer`, or starts one if it has none. */
  constructor(buffer: SharedArrayBuffer) {
    const memory = new SharedMemory(buffer);
    const locked = memory.lock.lockWrite();
    try {
      if (memory.isReleased) throw released();
      memory.sync();
      const tree = new ColumnTree(memory);
      this.#attachment = { memory, tree, values: new TreeBacking(tree) };
    } finally {
      if (locked) memory.lock.unlockWrite();
    }
  }

  isReleased(): boolean {
    return this.#attachment?.memory.isReleased ?? true;
  }

  buffer(): SharedArrayBuffer {
    return this.#read(({ memory }) => memory.buffer);
  }

  byteSize(): number {
    return this.#read(({ tree }) => tree.byteSize);
  }

  size(): number {
    return this.#read(({ values }) => values.size());
  }

  get(key: Uint8Array): bigint {
    return this.#read(({ values }) => values.get(key));
  }

  put(key: Uint8Array, value: bigint): void {
    this.#write(({ memory, values }) => {
      if (memory.byteSize >= memory.maxSize && values.get(key) === 0n) {
        throw new RangeError(
          `Cannot add a key: the map has reached its "maxSize" of ${memory.maxSize} bytes`,
        );
      }
      values.put(key, value);
    });
  }

  remove(key: Uint8Array): boolean {
    return this.#write(({ values }) => values.remove(key));
  }

  clear(): void {
    this.#write(({ values }) => values.clear());
  }

  compact(): void {
    this.#write(({ tree }) => tree.compact());
  }

  count(span: Span): number {
    return this.#read(({ values }) => values.count(span));
  }

  cursor(span: Span): TreeCursor {
    return this.#read(({ values }) => values.cursor(span));
  }

  step(cursor: TreeCursor): bigint {
    return this.#read(({ values }) => values.step(cursor));
  }

  atomically<T>(action: () => T): T {
    return this.#write(() => action());
  }

  /** Lets go of the memory, after ending the map for all threads if `everywhere`. */
  release(everywhere: boolean): void {
    if (everywhere && !this.isReleased()) this.#write(({ memory }) => memory.release());
    this.#attachment = undefined;
  }

  /** `action` must run none of the user's code, since a reader cannot lock again. */
  #read<T>(action: (attachment: Attachment) => T): T {
    const attachment = this.#attached();
    const locked = attachment.memory.lock.lockRead();
    try {
      return action(catchUp(attachment));
    } finally {
      if (locked) attachment.memory.lock.unlockRead();
    }
  }

  #write<T>(action: (attachment: Attachment) => T): T {
    const attachment = this.#attached();
    const locked = attachment.memory.lock.lockWrite();
    try {
      return action(catchUp(attachment));
    } finally {
      if (locked) attachment.memory.lock.unlockWrite();
    }
  }

  #attached(): Attachment {
    if (this.#attachment === undefined) throw released();
    return this.#attachment;
  }
}

function catchUp(attachment: Attachment): Attachment {
  if (attachment.memory.isReleased) throw released();
  if (attachment.memory.sync()) attachment.tree.arena.refresh();
  return attachment;
}
