import type { Host } from "../internal/machine.ts";
import { ClosedError, type Slice } from "../internal/mod.ts";
import type { Backend } from "./backend.ts";
import type { IndexReader } from "./index/index_reader.ts";
import type { IndexSnapshot } from "./index/key_index.ts";

/** What reads come from: the live store, or one moment of it. */
export interface Source extends Pick<Backend, "value" | "prefetch" | "onGet"> {
  readonly index: IndexReader;
  /** Told of each lookup that finds nothing. It throws if the source could not have had the key. */
  readonly onMiss?: (key: Slice) => void;
  /** Throws a `ClosedError` that names `action`, if the source has ended. */
  checkOpen(action: string): void;
  /** Does the same, and makes the index show all that a read must see now. */
  prepareRead(action: string): void;
}

/** What a snapshot keeps from being freed: the index as it was, and the files that it leads into. */
export class SnapshotHold {
  readonly index: IndexSnapshot;
  readonly #unpin: () => void;
  readonly #open: Set<SnapshotHold>;

  /** The hold is in `open` until it is released. */
  constructor(backend: Backend, open: Set<SnapshotHold>) {
    this.index = backend.index.snapshot();
    this.#unpin = backend.pin();
    this.#open = open.add(this);
  }

  get isReleased(): boolean {
    return !this.#open.has(this);
  }

  readonly release = (): void => {
    if (!this.#open.delete(this)) return;
    this.index.release();
    this.#unpin();
  };
}

/** One moment of a store. The store refers only to its hold, so a forgotten one is collected. */
export class SnapshotSource implements Source {
  readonly index: IndexSnapshot;
  onMiss: Source["onMiss"];
  readonly #live: Source;
  readonly #hold: SnapshotHold;
  readonly #cancelRelease: () => void;

  constructor(live: Source & { readonly host: Host }, backend: Backend, open: Set<SnapshotHold>) {
    this.#live = live;
    this.#hold = new SnapshotHold(backend, open);
    this.index = this.#hold.index;
    this.#cancelRelease = live.host.onCollected(this, this.#hold.release);
  }

  value(high: number, low: number): Slice {
    return this.#live.value(high, low);
  }

  prefetch(halves: Int32Array, count: number): void {
    this.#live.prefetch(halves, count);
  }

  checkOpen(action: string): void {
    this.#live.checkOpen(action);
    if (this.#hold.isReleased) throw new ClosedError(`Cannot ${action}: the snapshot is disposed`);
  }

  prepareRead(action: string): void {
    this.checkOpen(action);
  }

  release(): void {
    this.#cancelRelease();
    this.#hold.release();
  }
}
