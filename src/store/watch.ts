import {
  badOption,
  checkOptions,
  MiB,
  type Size,
  sizeOption,
  type Slice,
  TesseraError,
} from "../internal/mod.ts";
import type { Decoded } from "./codecs/codec.ts";
import { type Bounds, isWithin } from "./key_index.ts";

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
  readonly key: Uint8Array;
  readonly value: Uint8Array | undefined;
  readonly committed: Promise<void>;
}

interface Link {
  readonly change: RawChange;
  next?: Link;
}

function sizeOf({ key, value }: RawChange): number {
  return CHANGE_OVERHEAD_BYTES + key.length + (value?.length ?? 0);
}

/** The watchers of a store. */
export class Watchers {
  readonly all: Set<ChangeQueue<unknown, unknown>> = new Set();

  /** Queues a change for those that watch its key. They deliver it once it is `committed`. */
  note(key: Slice, value: Slice | undefined, committed: Promise<void>): void {
    const keyBytes = key.bytes.subarray(key.start, key.end);
    let change: RawChange | undefined;
    for (const watcher of this.all) {
      if (!isWithin(keyBytes, watcher.bounds)) continue;
      watcher.push(change ??= { key: key.toBytes(), value: value?.toBytes(), committed });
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
  #head: Link | undefined;
  #tail: Link | undefined;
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
    signal?.addEventListener("abort", this.#onAbort);
  }

  push(change: RawChange): void {
    if (this.#head !== undefined && this.#queuedBytes + sizeOf(change) > this.#maxBytes) {
      this.#error = new WatchOverflowError(
        `Cannot go on watching: the unread changes are over queueSize, ${this.#maxBytes} bytes`,
      );
      return this.finish();
    }
    const link = { change };
    if (this.#head === undefined) this.#head = link;
    else this.#tail!.next = link;
    this.#tail = link;
    this.#queuedBytes += sizeOf(change);
    if (--this.#remaining === 0) this.finish();
    this.#wake?.();
  }

  /** Takes no more changes. Those in the queue are still delivered. */
  finish(): void {
    this.#watchers.all.delete(this);
    this.#wake?.();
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
    this.#head = this.#tail = this.#error = undefined;
    this.#signal?.removeEventListener("abort", this.#onAbort);
    this.finish();
  }

  async #take(): Promise<IteratorResult<WatchEvent<K, V>, undefined>> {
    while (this.#head === undefined && this.#watchers.all.has(this)) {
      await new Promise<void>((resolve) => this.#wake = resolve);
    }
    await this.#head?.change.committed;
    const link = this.#head;
    if (link === undefined) {
      if (this.#error !== undefined) throw this.#error;
      return this.return();
    }
    this.#head = link.next;
    this.#queuedBytes -= sizeOf(link.change);
    return { done: false, value: this.#decode(link.change) };
  }
}
