// Decides when a follower looks at the journal while nothing reads from it.
//
//   no watcher                  once a second, to let go of collected files
//   a watcher, few writes       when the system says that the folder has changed
//   a watcher, many writes      every few milliseconds, which costs less than hearing of each

import type { Host } from "../../internal/machine.ts";
import type { Watchers } from "../watch.ts";

const RESTING_MS = 1000;
/** Beside the system's notices, since some file systems give none. */
const LISTENING_MS = 1000;
/** Where the system has no notices at all. */
const UNAIDED_MS = 7;
const BUSY_MS = 2;
/** So many notices, each within `BUSY_MS` of the last, are a busy writer's. */
const BUSY_NOTICES = 32;
/** It counts as busy until so many looks in a row have found nothing. */
const BUSY_LOOKS = 8;

export interface LookoutParts {
  readonly host: Host;
  readonly path: string;
  readonly watchers: Watchers;
  /** Catches up, and tells whether the journal has grown since the last time. It must not throw. */
  look(): boolean;
}

/** Wakes a follower. A watcher that is waiting for a change keeps the process alive. */
export class Lookout {
  readonly #parts: LookoutParts;
  #timer: { cancel(): void; delayMs: number; keepsAlive: boolean } | undefined;
  #stopListening: (() => void) | undefined;
  #canListen = true;
  #noticeCount = 0;
  #noticedAt = 0;
  #busyLooks = 0;
  #isStopped = false;

  constructor(parts: LookoutParts) {
    this.#parts = parts;
  }

  /** Plans the next look. Called again whenever a watcher starts or stops waiting. */
  plan(): void {
    if (this.#isStopped) return;
    const { host, watchers } = this.#parts;
    const [delayMs, keepsAlive] = [this.#chooseDelay(), watchers.isAnyWaiting];
    const timer = this.#timer;
    const isSoonEnough = timer !== undefined && timer.delayMs <= delayMs;
    const isWatched = watchers.all.size > 0;
    // Between two changes a watcher does not wait, which is not worth a new timer.
    if (isSoonEnough && (timer.keepsAlive ? isWatched : !keepsAlive)) return;
    timer?.cancel();
    const dueMs = isSoonEnough && isWatched ? timer.delayMs : delayMs;
    const cancel = host.after(dueMs, () => this.#onTimer(), keepsAlive);
    this.#timer = { cancel, delayMs: dueMs, keepsAlive };
  }

  stop(): void {
    this.#isStopped = true;
    this.#timer?.cancel();
    this.#endListening();
  }

  /** Also starts or ends the listening. */
  #chooseDelay(): number {
    const { host, path, watchers } = this.#parts;
    if (watchers.all.size === 0 || this.#busyLooks > 0) {
      this.#endListening();
      return watchers.all.size === 0 ? RESTING_MS : BUSY_MS;
    }
    if (this.#stopListening !== undefined) return LISTENING_MS;
    if (this.#canListen) this.#stopListening = host.onFolderChange(path, () => this.#onNotice());
    this.#canListen = this.#stopListening !== undefined;
    // No notice comes of what was written just before the listening began.
    return this.#canListen ? BUSY_MS : UNAIDED_MS;
  }

  #endListening(): void {
    this.#stopListening?.();
    this.#stopListening = undefined;
  }

  #onNotice(): void {
    const now = this.#parts.host.monotonic();
    this.#noticeCount = now - this.#noticedAt < BUSY_MS ? this.#noticeCount + 1 : 0;
    this.#noticedAt = now;
    if (this.#noticeCount >= BUSY_NOTICES) this.#busyLooks = BUSY_LOOKS;
    this.#parts.look();
    this.plan();
  }

  #onTimer(): void {
    const timer = this.#timer;
    const hasGrown = this.#parts.look();
    if (this.#timer === timer) this.#timer = undefined;
    if (this.#stopListening === undefined) {
      this.#busyLooks = hasGrown ? BUSY_LOOKS : Math.max(this.#busyLooks - 1, 0);
    }
    this.plan();
  }
}
