// Shared writers take turns at an exclusive lock on one file. A turn starts with the first write of
// a synchronous run of code and ends just after that run, so the lock is never held while idle.
//
//   lock ─► read what the others wrote ─► append ... ─► write out ─► unlock ─► sync ─► resolve
//
// The sync comes after the unlock, so that the others need not wait for it.

import { attempt, type FileHandle, type Host } from "../../internal/machine.ts";
import { explain, LockedError } from "../../internal/mod.ts";
import { TURN_NAME } from "./file_names.ts";
import type { LogFolder } from "./log_folder.ts";

/** A turn takes less, but waking sooner costs a busy machine more than it gains. */
const FIRST_SLEEP_MS = 0.3;
const LONGEST_SLEEP_MS = 0.8;
/** After holding the lock this long with no break, a writer takes one that every waiter notices. */
const LONGEST_RUN_MS = 25;
const BREAK_MS = 1.2;
/** How long work that can be done later waits. */
const BRIEF_WAIT_MS = 30;

/** What a writer does at the two ends of its turn. */
export interface TurnWork {
  /** Does what it can of `begin` without the lock, so that the turn is short. It must not throw. */
  prepare(): void;
  /** If it throws, there is no turn. */
  begin(): void;
  /** It must not throw. */
  end(): void;
}

/** The turns that this thread has, on any folder. */
const heldTurns = new WeakMap<Host, Set<Turn>>();

/** One handle's claim on a shared store's write lock. */
export class Turn {
  readonly #folder: LogFolder;
  readonly #host: Host;
  readonly #file: FileHandle;
  readonly #folderId: string | undefined;
  readonly #timeoutMs: number;
  readonly #held: Set<Turn>;
  work: TurnWork = { prepare() {}, begin() {}, end() {} };
  /** How many writes are on the stack. The turn cannot end under them. */
  #depth = 0;
  #isEndPlanned = false;
  #hasTimedOut = false;
  /** When the lock was taken and given up, and how long it has been held since the last break. */
  #startedAt = 0;
  #endedAt = 0;
  #unbrokenMs = 0;

  constructor(folder: LogFolder, timeoutMs: number) {
    const host = this.#host = folder.host;
    this.#folder = folder;
    this.#timeoutMs = timeoutMs;
    if (!heldTurns.has(host)) heldTurns.set(host, new Set());
    this.#held = heldTurns.get(host)!;
    this.#folderId = folder.guard.checkFolder()?.id;
    this.#file = folder.open(TURN_NAME, "ensure");
  }

  get isHeld(): boolean {
    return this.#held.has(this);
  }

  /** Waits for the turn. Throws a `LockedError` if it does not come in time. */
  enter(): void {
    if (this.#depth === 0) this.#take(this.#timeoutMs);
    this.#depth++;
  }

  /** The same, but it waits only briefly. */
  enterBriefly(): void {
    if (this.#depth === 0) this.#take(Math.min(this.#timeoutMs, BRIEF_WAIT_MS));
    this.#depth++;
  }

  /** Waits only briefly, and tells whether the turn came. */
  tryEnter(): boolean {
    return attempt(() => this.enterBriefly());
  }

  /** The turn goes on, for the next write of the same run. */
  leave(): void {
    this.#depth--;
  }

  /** Ends the turn now, if there is one. */
  end(): void {
    if (!this.isHeld) return;
    this.work.end();
    this.#unlock();
  }

  close(): void {
    this.#held.delete(this);
    this.#file.close();
  }

  #take(waitMs: number): void {
    if (this.isHeld) {
      if (this.#unbrokenMs + this.#host.monotonic() - this.#startedAt < LONGEST_RUN_MS) return;
      this.end();
    }
    this.#planEnd();
    try {
      this.#breakIfDue();
      this.work.prepare();
      if (!this.#file.tryLock()) this.#wait(waitMs);
      this.#held.add(this);
      this.#startedAt = this.#host.monotonic();
      this.work.begin();
    } catch (error) {
      if (this.isHeld) this.#unlock();
      throw explain(`write to store ${JSON.stringify(this.#folder.path)}`, error);
    }
  }

  #planEnd(): void {
    if (this.#isEndPlanned) return;
    this.#isEndPlanned = true;
    this.#host.soon(() => {
      this.#isEndPlanned = this.#hasTimedOut = false;
      this.end();
    });
  }

  /** Waiters only look now and then, so they would miss a lock that is taken again at once. */
  #breakIfDue(): void {
    const freeMs = this.#host.monotonic() - this.#endedAt;
    // Time without the lock earns as much time with it, so a writer that mostly syncs never waits.
    this.#unbrokenMs = Math.max(freeMs < BREAK_MS ? this.#unbrokenMs - freeMs : 0, 0);
    if (this.#unbrokenMs < LONGEST_RUN_MS) return;
    this.#host.sleep(BREAK_MS);
    this.#unbrokenMs = 0;
  }

  #wait(waitMs: number): void {
    // No turn of this thread could end while it waits, and the holder may be waiting for just that.
    for (const other of this.#held) {
      if (other.#depth === 0) other.end();
      else if (other.#folderId === this.#folderId) {
        throw this.#locked("a transaction of another handle on this thread is running");
      }
    }
    if (this.#file.tryLock()) return;
    // The writes of one run share one wait, or a loop would wait for each in turn.
    const limitMs = this.#hasTimedOut ? 0 : waitMs;
    const started = this.#host.monotonic();
    // The sleeps are added up too, since a test may have stopped the clock.
    for (let sleepMs = FIRST_SLEEP_MS, sleptMs = 0;; sleptMs += sleepMs) {
      if (Math.max(this.#host.monotonic() - started, sleptMs) >= limitMs) break;
      this.#host.sleep(sleepMs);
      this.work.prepare();
      if (this.#file.tryLock()) return;
      sleepMs = Math.min(sleepMs * 1.5, LONGEST_SLEEP_MS);
    }
    this.#hasTimedOut ||= waitMs === this.#timeoutMs;
    throw this.#locked(`another writer has held the lock for lockTimeout, ${this.#timeoutMs} ms`);
  }

  #unlock(): void {
    this.#held.delete(this);
    attempt(() => this.#file.unlock());
    this.#endedAt = this.#host.monotonic();
    this.#unbrokenMs += this.#endedAt - this.#startedAt;
  }

  #locked(cause: string): LockedError {
    return new LockedError(`Cannot write to store ${JSON.stringify(this.#folder.path)}: ${cause}`);
  }
}
