import { NO_BYTES, NO_VIEW } from "../memory.ts";
import * as page from "./page.ts";

const { clearReference, copyReference, pageLength, REFERENCE_BYTES } = page;

const MIN_IDS = 16;

/** By node id, the reference to the page that holds the node as it is now, if any page does. */
export class PageTable {
  /** The reference for an id is at `id * REFERENCE_BYTES`. */
  view: DataView = NO_VIEW;
  /** How many pages went out of date, and their bytes. The owner may reset both. */
  outdatedCount = 0;
  outdatedBytes = 0;
  #bytes: Uint8Array = NO_BYTES;

  /** The memory that the table takes. */
  get byteSize(): number {
    return this.#bytes.length;
  }

  /** Whether a page holds the node. */
  has(node: number): boolean {
    const at = node * REFERENCE_BYTES;
    return at < this.#bytes.length && pageLength(this.view, at) !== 0;
  }

  /** Gives a node the reference at `at` in `source`. */
  set(node: number, source: DataView, at: number): void {
    this.#reserve(node);
    copyReference(source, at, this.view, node * REFERENCE_BYTES);
  }

  /** Gives the ids from `first` on the references that `references` is made of. */
  setRun(first: number, references: Uint8Array): void {
    this.#reserve(first + references.length / REFERENCE_BYTES - 1);
    this.#bytes.set(references, first * REFERENCE_BYTES);
  }

  /** Records that a node is about to change or go. */
  forget(node: number): void {
    if (!this.has(node)) return;
    this.outdatedCount++;
    this.outdatedBytes += pageLength(this.view, node * REFERENCE_BYTES);
    clearReference(this.view, node * REFERENCE_BYTES);
  }

  /** Follows a node to a lower id. */
  move(from: number, to: number): void {
    if (this.has(from)) this.set(to, this.view, from * REFERENCE_BYTES);
  }

  /** Drops the ids from `limit` on. */
  truncate(limit: number): void {
    this.#replace(this.#bytes.slice(0, limit * REFERENCE_BYTES));
  }

  #reserve(node: number): void {
    if (node * REFERENCE_BYTES < this.#bytes.length) return;
    const bytes = new Uint8Array(Math.max(MIN_IDS, Math.ceil(1.5 * node)) * REFERENCE_BYTES);
    bytes.set(this.#bytes);
    this.#replace(bytes);
  }

  #replace(bytes: Uint8Array): void {
    this.#bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}
