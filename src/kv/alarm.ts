import { denoHost } from "../internal/machine.ts";
import { type KeyRange, type Watcher, WatchOverflowError } from "../store/mod.ts";
import type { Database } from "./database.ts";

/**
 * Goes off once: at the first change to any of some ranges, by any process. Those who wait for it
 * read the store again themselves, so changes never pile up.
 */
export class Alarm {
  readonly #watchers: Watcher<Uint8Array, Uint8Array>[];
  readonly #rung = Promise.withResolvers<void>();
  #hasRung = false;
  #cancelTimer: (() => void) | undefined;

  constructor({ store }: Database, ranges: readonly KeyRange<Uint8Array>[]) {
    this.#watchers = ranges.map((range) => store.watch({ ...range, limit: 1 }));
  }

  /** Waits for the alarm, up to `timeoutMs`, and keeps the process alive meanwhile. */
  wait(timeoutMs: number = Infinity): Promise<void> {
    if (this.#hasRung) return this.#rung.promise;
    this.#cancelTimer = denoHost.after(timeoutMs, this.ring, true);
    for (const watcher of this.#watchers) {
      watcher.next().then(this.ring, (error) => {
        // An overflow says only that some changes were missed, which is reason enough to look.
        if (!(error instanceof WatchOverflowError)) this.#rung.reject(error);
        this.ring();
      });
    }
    return this.#rung.promise;
  }

  /** Sets the alarm off now, which frees all that it holds. */
  readonly ring = (): void => {
    if (this.#hasRung) return;
    this.#hasRung = true;
    this.#cancelTimer?.();
    for (const watcher of this.#watchers) watcher[Symbol.dispose]();
    this.#rung.resolve();
  };
}
