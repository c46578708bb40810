import type { Host } from "../../internal/machine.ts";
import { explain, Slice } from "../../internal/mod.ts";
import type { JournalFile } from "../../journal/files/journal_file.ts";
import type { Volume } from "../../journal/files/volume.ts";
import type { FoundLog } from "../../journal/log/find_log.ts";
import { MOVED } from "../../journal/log/format.ts";
import type { Frame } from "../../journal/log/frame_reader.ts";
import type { LogFolder } from "../../journal/log/log_folder.ts";
import { LogTail, type TailConsumer } from "../../journal/log/log_tail.ts";
import { slotOf } from "../../journal/ticket.ts";
import type { Audience, Follower } from "../backend.ts";
import { ALL_KEYS, type KeyIndex } from "../key_index.ts";
import { DONE } from "../outcomes.ts";
import { type ChangeGroup, WatchOverflowError } from "../watch.ts";
import { CLEAR, EXPIRING_SET, OperationReader } from "./operation.ts";
import { applyOperation, releaseTicket } from "./replay.ts";

/** How often the manifest is read, which lets go of collected files. */
const REVIEW_MS = 1000;
/** How often the journal is looked at for a watcher: at rest, and for a while after a change. */
const IDLE_POLL_MS = 7;
const BUSY_POLL_MS = 1;
const BUSY_POLLS = 100;

export interface FollowerParts {
  readonly folder: LogFolder;
  readonly volume: Volume;
  readonly index: KeyIndex;
  readonly found: FoundLog;
  /** Holds the number of the next commit. */
  readonly position: { commit: number };
  /** Gives up a file that another process has collected, once no snapshot needs it. */
  retire(file: JournalFile): void;
  onRecords?(count: number): void;
}

/** Applies other processes' commits to the index, and tells the watchers of them. */
export class JournalFollower implements Follower, TailConsumer {
  readonly tail: LogTail;
  /** True while this process has the turn to write, when no other can have written. */
  hasTurn = false;
  /** True while another process's commit is being applied. */
  isApplying = false;

  readonly #parts: FollowerParts;
  readonly #host: Host;
  #audience: Audience | undefined;
  /** The changes of the commit that is being applied. */
  #group: ChangeGroup | undefined;
  /** Whether this run of code has caught up. */
  #isFresh = false;
  readonly #endRun = () => void (this.#isFresh = false);
  #isStopped = false;
  /** Set if a frame was only partly applied, which leaves the index of no use. */
  #failure: Error | undefined;
  #isReviewDue = false;
  #reviewedAt: number;
  #busyPolls = 0;
  #timer: { cancel(): void; keepsAlive: boolean; isForWatchers: boolean } | undefined;

  constructor(parts: FollowerParts) {
    this.#parts = parts;
    this.#host = parts.folder.host;
    this.#reviewedAt = this.#host.monotonic();
    this.tail = new LogTail(parts, this);
  }

  start(audience: Audience): void {
    this.#audience = audience;
    audience.watchers.onWaiting = () => this.#arm();
    this.#arm();
  }

  keepUp(): void {
    if (!this.#isFresh) this.catchUp();
  }

  catchUp(): void {
    if (this.#failure !== undefined) throw this.#failure;
    if (!this.hasTurn && !this.#isStopped) {
      try {
        if (this.#isReviewDue) this.#review();
        else this.tail.catchUp();
      } catch (error) {
        throw explain(`follow store ${JSON.stringify(this.#parts.folder.path)}`, error);
      }
    }
    if (this.#isFresh) return;
    this.#isFresh = true;
    this.#host.soon(this.#endRun);
  }

  forget(key: Slice): void {
    releaseTicket(this.#parts.volume, this.#parts.index.remove(key));
  }

  /** Stops following for good. With `cause`, watchers end in that error. */
  stop(cause?: Error): void {
    this.#isStopped = true;
    this.#timer?.cancel();
    this.#timer = undefined;
    if (cause !== undefined) this.#audience?.watchers.fail(cause);
  }

  applyFrame(file: JournalFile, frame: Frame): void {
    if (this.#failure !== undefined) throw this.#failure;
    const { index, volume, folder } = this.#parts;
    const operation = new OperationReader(folder.journalPath(file.number));
    const isNews = (frame.header.flags & MOVED) === 0;
    let count = 0;
    this.isApplying = true;
    try {
      for (operation.start(frame); operation.next(); count++) {
        if (isNews && this.#audience?.watchers.all.size) this.#gather(operation);
        applyOperation(index, volume, file, operation);
        if (operation.kind === EXPIRING_SET) this.#audience?.onDeadline(operation.stamp);
      }
    } catch (error) {
      this.stop(this.#failure = explain(`follow store ${JSON.stringify(folder.path)}`, error));
      throw this.#failure;
    } finally {
      this.isApplying = false;
    }
    this.#parts.onRecords?.(count);
    this.#busyPolls = BUSY_POLLS;
  }

  endCommit(): void {
    this.#group?.publish(DONE);
    this.#group = undefined;
  }

  missCommits(): void {
    this.#group = undefined;
    this.#audience?.watchers.fail(
      new WatchOverflowError(
        "Cannot go on watching: another process collected changes before this one had read them",
      ),
    );
  }

  retire(files: readonly JournalFile[]): void {
    const { index, volume } = this.#parts;
    // Only after missed commits can a key still lead into such a file. Then it was deleted there.
    const slots = new Set(files.filter((file) => file.liveBytes > 0).map((file) => file.slot));
    if (slots.size > 0) {
      index.removeWhere(
        ALL_KEYS,
        (high) => slots.has(slotOf(high)) && !!releaseTicket(volume, high),
      );
    }
    for (const file of files) this.#parts.retire(file);
  }

  /** Collects the changes that an operation is about to make. */
  #gather(operation: OperationReader): void {
    const { watchers } = this.#audience!;
    const { keys } = this.#parts.index;
    const { key } = operation;
    if (operation.kind === CLEAR) {
      // A clear is a write of its own, though it shares its frame with others.
      this.endCommit();
      this.#group = watchers.group("clear");
      const { from, to } = operation.range;
      const [cursor, cleared] = [keys.cursor(from, to, false), new Slice()];
      while (cursor.next()) {
        this.#group!.add(cleared.point(cursor.key, 0, cursor.keyLength), undefined);
      }
      this.endCommit();
    } else if (operation.isSet || keys.find(key.bytes, key.start, key.end)) {
      (this.#group ??= watchers.group("commit"))!.add(
        key,
        operation.isSet ? operation.value : undefined,
      );
    }
  }

  #review(): void {
    this.#reviewedAt = this.#host.monotonic();
    this.tail.review();
    this.#isReviewDue = false;
  }

  /** Sets the timer that keeps up while nothing reads. A waiting watcher keeps the process alive. */
  #arm(): void {
    const { watchers } = this.#audience!;
    const [keepsAlive, isForWatchers] = [watchers.isAnyWaiting, watchers.all.size > 0];
    const timer = this.#timer;
    // A timer that keeps the process alive for no reason does so only until it fires.
    const suffices = timer?.isForWatchers === isForWatchers && (timer.keepsAlive || !keepsAlive);
    if (this.#isStopped || suffices) return;
    timer?.cancel();
    const pollMs = this.#busyPolls > 0 ? BUSY_POLL_MS : IDLE_POLL_MS;
    const cancel = this.#host.after(
      isForWatchers ? pollMs : REVIEW_MS,
      () => this.#poll(),
      keepsAlive,
    );
    this.#timer = { cancel, keepsAlive, isForWatchers };
  }

  #poll(): void {
    const wasForWatchers = this.#timer?.isForWatchers;
    this.#timer = undefined;
    this.#busyPolls--;
    this.#isReviewDue ||= !wasForWatchers || this.#host.monotonic() - this.#reviewedAt >= REVIEW_MS;
    try {
      this.catchUp();
    } catch (error) {
      // The next read tries again, and meets the error itself if it lasts.
      this.#audience!.watchers.fail(error as Error);
    }
    this.#arm();
  }
}
