import { crc32 } from "node:zlib";
import { Slice } from "../../src/internal/slice.ts";
import { TreeSaver } from "../../src/radix_map/tree/pages/tree_saver.ts";

/** A file of pages in memory, whose offsets count pages. It is full after every `step` of them. */
export class Pages {
  pages = [];
  readCount = 0;
  #stepEnd;
  #page;

  constructor(step = Infinity) {
    this.step = this.#stepEnd = step;
  }

  get offset() {
    return this.pages.length;
  }

  get isFull() {
    if (this.pages.length < this.#stepEnd) return false;
    this.#stepEnd += this.step;
    return true;
  }

  beginPage(length) {
    return new Slice().point(this.#page = new Uint8Array(length), 0, length);
  }

  endPage() {
    this.pages.push(this.#page);
    return crc32(this.#page);
  }

  read(offset, length, checksum) {
    this.readCount++;
    const page = this.pages[offset];
    return page && crc32(page) === checksum ? new Slice().point(page, 0, length) : undefined;
  }

  /** Saves the tree here, all of it unless this is its source. Calls `between` at each pause. */
  save(tree, between = () => {}) {
    const snapshot = tree.snapshot();
    try {
      const saver = new TreeSaver(snapshot, this, tree.pager.source !== this);
      for (const steps = saver.write();; between()) {
        const { done, value } = steps.next();
        if (!done) continue;
        saver.commit(this);
        return value;
      }
    } finally {
      snapshot.release();
    }
  }
}
