import { ClosedError, type Slice } from "../internal/mod.ts";
import type { Backend } from "./backend.ts";
import type { IndexReader, IndexSnapshot } from "./key_index.ts";

/** What reads come from: the live store, or one moment of it. */
export interface Source extends Pick<Backend, "value" | "prefetch"> {
  readonly index: IndexReader;
  /** Throws a `ClosedError` that names `action`, if the source has ended. */
  checkOpen(action: string): void;
}

/** One moment of a store. It holds the index as it was, and the files that it leads into. */
export class SnapshotSource implements Source {
  readonly index: IndexSnapshot;
  readonly #live: Source;
  readonly #unpin: () => void;
  readonly #open: Set<SnapshotSource>;

  /** The snapshot is in `open` until it is released. */
  constructor(live: Source, backend: Backend, open: Set<SnapshotSource>) {
    this.#live = live;
    this.index = backend.index.snapshot();
    this.#unpin = backend.pin();
    this.#open = open.add(this);
  }

  value(high: number, low: number): Slice {
    return this.#live.value(high, low);
  }

  prefetch(halves: Int32Array, count: number): void {
    this.#live.prefetch(halves, count);
  }

  checkOpen(action: string): void {
    this.#live.checkOpen(action);
    if (!this.#open.has(this)) throw new ClosedError(`Cannot ${action}: the snapshot is disposed`);
  }

  release(): void {
    if (!this.#open.delete(this)) return;
    this.index.release();
    this.#unpin();
  }
}
