import {
  badOption,
  checkOptions,
  MiB,
  type Size,
  sizeOption,
  Slice,
  TesseraError,
} from "../internal/mod.ts";
import type { Decoded } from "./codecs/codec.ts";
import { type Bounds, isWithin } from "./index/index_reader.ts";
import { Slab } from "./slab.ts";

/** A committed change. An expiry is a delete, and a `clear` is a delete of each key. */
export type WatchEvent<K, V> =
  | { readonly type: "set"; readonly key: Decoded<K>; readonly value: Decoded<V> }
  | { readonly type: "delete"; readonly key: Decoded<K>; readonly value: undefined };

/** Options of `watch`. */
export interface WatchOptions {
  /** Ends the iteration. */
  signal?: AbortSignal;
  /** The most that unread changes may take, at 256 bytes each plus their own. Default: 16 MiB. */
  queueSize?: Size;
}

/** The changes to a range, from the call to `watch` on. Disposing of it stops the watching. */
export interface Watcher<K, V> extends AsyncIterableIterator<WatchEvent<K, V>>, Disposable {}

/** A watcher fell too far behind. It delivered every change up to here, and has ended. */
export class WatchOverflowError extends TesseraError {
  /** The name of the class. */
  override name = "WatchOverflowError";
}

/** About what a queued change takes beside its key and value. */
const CHANGE_OVERHEAD_BYTES = 256;
const END = { done: true, value: undefined } as const;

/** One change, as watchers keep it. */
export interface RawChange {
  readonly key: Slice;
  readonly value: Slice | undefined;
}

/** The changes of one write that fall in a watcher's range. */
interface Delivery {
  readonly changes: readonly RawChange[];
  readonly committed: Promise<void>;
  /** What they count against `queueSize`. */
  readonly chargedBytes: number;
  next?: Delivery;
}

function sizeOf({ key, value }: RawChange): number {
  return CHANGE_OVERHEAD_BYTES + key.length + (value?.length ?? 0);
}

function copyOf(slice: Slice): Slice {
  return new Slice().point(slice.toBytes(), 0, slice.length);
}

type AnyQueue = ChangeQueue<unknown, unknown>;

/** What made some changes: a `clear`, the store dropping keys unasked, or any other write. */
export type GroupKind = "clear" | "drop" | "commit";

/** The watchers of a store. */
export class Watchers {
  readonly all: Set<AnyQueue> = new Set();
  /** Called when a watcher starts, or starts or stops waiting for a change. */
  onWaiting: () => void = () => {};

  /** Whether any watcher is waiting for its next change. */
  get isAnyWaiting(): boolean {
    return this.all.values().some((watcher) => watcher.isWaiting);
  }

  /** Queues a change for those that watch its key. They deliver it once it is `committed`. */
  note(
    key: Slice,
    value: Slice | undefined,
    committed: Promise<void>,
    kind: GroupKind = "commit",
  ): void {
    const keyBytes = key.bytes.subarray(key.start, key.end);
    let changes: RawChange[] | undefined;
    for (const watcher of this.all) {
      if (!isWithin(keyBytes, watcher.bounds)) continue;
      changes ??= [{ key: copyOf(key), value: value && copyOf(value) }];
      watcher.push(changes, committed, kind);
    }
  }

  /** Starts to gather the changes of one write, if anybody watches. */
  group(kind: GroupKind): ChangeGroup | undefined {
    return this.all.size === 0 ? undefined : new ChangeGroup(this.all, kind);
  }

  /** Ends every watcher, after the changes that it has, with `error`. */
  fail(error: Error): void {
    for (const watcher of this.all) watcher.finish(error);
  }
}

/** The changes of one write. No watcher hears of them before `publish`. */
export class ChangeGroup {
  readonly #kind: GroupKind;
  readonly #shares: { watcher: AnyQueue; changes: RawChange[] }[];
  readonly #slab = new Slab();

  constructor(watchers: Iterable<AnyQueue>, kind: GroupKind) {
    this.#kind = kind;
    this.#shares = Array.from(watchers, (watcher) => ({ watcher, changes: [] }));
  }

  add(key: Slice, value: Slice | undefined): void {
    const keyBytes = key.bytes.subarray(key.start, key.end);
    let change: RawChange | undefined;
    for (const { watcher, changes } of this.#shares) {
      if (!isWithin(keyBytes, watcher.bounds)) continue;
      changes.push(
        change ??= { key: this.#slab.keep(key), value: value && this.#slab.keep(value) },
      );
    }
  }

  publish(committed: Promise<void>): void {
    for (const { watcher, changes } of this.#shares) {
      if (changes.length > 0) watcher.push(changes, committed, this.#kind);
    }
  }
}

/** One watcher's bounded queue. */
export class ChangeQueue<K, V> implements Watcher<K, V> {
  readonly bounds: Bounds;
  readonly #watchers: Watchers;
  readonly #decode: (change: RawChange) => WatchEvent<K, V>;
  readonly #maxBytes: number;
  readonly #signal: AbortSignal | undefined;
  readonly #onAbort = () => this[Symbol.dispose]();
  #remaining: number;
  #head: Delivery | undefined;
  #tail: Delivery | undefined;
  /** How many of the head's changes have been delivered. */
  #deliveredCount = 0;
  /** The queued write that is larger than the whole queue. */
  #oversized: Delivery | undefined;
  #queuedBytes = 0;
  #error: Error | undefined;
  #wake: (() => void) | undefined;
  /** Calls to `next` take turns. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    watchers: Watchers,
    range: { bounds: Bounds; limit: number; decode(change: RawChange): WatchEvent<K, V> },
    options: WatchOptions = {},
  ) {
    checkOptions(options, ["signal", "queueSize"], "watch");
    const { signal, queueSize } = options;
    if (signal !== undefined && !(signal instanceof AbortSignal)) {
      throw new TypeError(badOption("signal", signal, "an AbortSignal"));
    }
    const sizes = { min: 1, max: Number.MAX_SAFE_INTEGER, fallback: 16 * MiB };
    this.#maxBytes = sizeOption(queueSize, "queueSize", sizes);
    this.#watchers = watchers;
    this.#signal = signal;
    this.bounds = range.bounds;
    this.#remaining = range.limit;
    this.#decode = range.decode;
    if (signal?.aborted || range.limit === 0) return;
    watchers.all.add(this);
    watchers.onWaiting();
    signal?.addEventListener("abort", this.#onAbort);
  }

  get isWaiting(): boolean {
    return this.#wake !== undefined;
  }

  /**
   * However well a watcher keeps up, one write can be more than its queue holds. So a clear or an
   * expiry costs nothing, since it frees as many keys as it reports, and one other such write may
   * wait too.
   */
  push(changes: readonly RawChange[], committed: Promise<void>, kind: GroupKind): void {
    if (!this.#watchers.all.has(this)) return;
    if (changes.length > this.#remaining) changes = changes.slice(0, this.#remaining);
    const bytes = kind !== "commit" ? 0 : changes.reduce((sum, change) => sum + sizeOf(change), 0);
    const isOversized = bytes > this.#maxBytes && this.#oversized === undefined;
    const delivery = { changes, committed, chargedBytes: isOversized ? 0 : bytes };
    if (this.#queuedBytes + delivery.chargedBytes > this.#maxBytes) {
      const cause = `the unread changes are over queueSize, ${this.#maxBytes} bytes`;
      return this.finish(new WatchOverflowError(`Cannot go on watching: ${cause}`));
    }
    if (isOversized) this.#oversized = delivery;
    if (this.#head === undefined) this.#head = delivery;
    else this.#tail!.next = delivery;
    this.#tail = delivery;
    this.#queuedBytes += delivery.chargedBytes;
    if ((this.#remaining -= changes.length) === 0) this.finish();
    this.#wakeUp();
  }

  /** Takes no more changes. Those in the queue are still delivered, and then `error` is thrown. */
  finish(error?: Error): void {
    if (this.#watchers.all.delete(this)) this.#error = error;
    this.#wakeUp();
  }

  next(): Promise<IteratorResult<WatchEvent<K, V>, undefined>> {
    const result = this.#turn.then(() => this.#take());
    this.#turn = result.catch(this.#onAbort);
    return result;
  }

  return(): Promise<IteratorResult<WatchEvent<K, V>, undefined>> {
    this[Symbol.dispose]();
    return Promise.resolve(END);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  [Symbol.dispose](): void {
    this.#head =
      this.#tail =
      this.#oversized =
      this.#error =
        undefined;
    this.#signal?.removeEventListener("abort", this.#onAbort);
    this.finish();
  }

  async #take(): Promise<IteratorResult<WatchEvent<K, V>, undefined>> {
    while (this.#head === undefined && this.#watchers.all.has(this)) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        this.#watchers.onWaiting();
      });
    }
    if (this.#deliveredCount === 0) await this.#head?.committed;
    const delivery = this.#head;
    if (delivery === undefined) {
      if (this.#error !== undefined) throw this.#error;
      return this.return();
    }
    const change = delivery.changes[this.#deliveredCount++];
    if (this.#deliveredCount === delivery.changes.length) {
      [this.#head, this.#deliveredCount] = [delivery.next, 0];
      if (this.#head === undefined) this.#tail = undefined;
      if (delivery === this.#oversized) this.#oversized = undefined;
      this.#queuedBytes -= delivery.chargedBytes;
    }
    return { done: false, value: this.#decode(change) };
  }

  #wakeUp(): void {
    const wake = this.#wake;
    if (wake === undefined) return;
    this.#wake = undefined;
    wake();
    this.#watchers.onWaiting();
  }
}
