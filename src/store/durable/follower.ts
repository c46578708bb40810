import { attempt, type Host } from "../../internal/machine.ts";
import { CorruptionError, explain, Slice, TesseraError } from "../../internal/mod.ts";
import {
  findLog,
  FolderChangedError,
  type FoundLog,
  type Frame,
  type JournalFile,
  type LogFolder,
  LogTail,
  MOVED,
  NOTICE_MS,
  slotOf,
  type TailConsumer,
  type Volume,
} from "../../journal/for_layers.ts";
import type { Audience, Follower } from "../backend.ts";
import { ALL_KEYS } from "../index/index_reader.ts";
import type { KeyIndex } from "../index/key_index.ts";
import { DONE } from "../outcomes.ts";
import { type ChangeGroup, WatchOverflowError } from "../watch.ts";
import { Lookout } from "./lookout.ts";
import { CLEAR, EXPIRING_SET, OperationReader } from "./operation.ts";
import { applyOperation, releaseTicket } from "./replay.ts";

/** The manifest is read about once a second, which lets go of collected files. */
const REVIEW_MS = 900;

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
  #reading: { file: JournalFile; operation: OperationReader } | undefined;
  /** Whether this run of code has caught up. */
  #isFresh = false;
  readonly #endRun = () => void (this.#isFresh = false);
  /** When the last look at the journal's end for a read began. */
  #lookedAt = -Infinity;
  #isStopped = false;
  /** Set once the index is of no more use. Every read throws it. */
  #failure: Error | undefined;
  /** Set if the index has writes that the journal lacks: why, and the journal's next commit then. */
  #parting: { readonly cause: Error; readonly commit: number | undefined } | undefined;
  #reviewedAt: number;
  #lookout: Lookout | undefined;
  /** The volume's `appendedBytes` at the lookout's last look. */
  #seenBytes = 0;

  constructor(parts: FollowerParts) {
    this.#parts = parts;
    this.#host = parts.folder.host;
    this.#reviewedAt = this.#host.monotonic();
    this.tail = new LogTail(parts, this);
  }

  start(audience: Audience): void {
    const { watchers } = this.#audience = audience;
    const { host, path } = this.#parts.folder;
    const lookout = this.#lookout = new Lookout({ host, path, watchers, look: () => this.#look() });
    if (this.#isStopped) lookout.stop();
    watchers.onWaiting = () => {
      if (this.#parting !== undefined) return watchers.fail(this.#parting.cause);
      this.markPlace();
      lookout.plan();
    };
    lookout.plan();
  }

  keepUp(): void {
    if (this.tail.isMidway) return this.#takeCommits();
    if (this.#isFresh) return;
    // A reader's writer may not be shared, and so may not keep to `NOTICE_MS`.
    if (!this.#parts.folder.isShared) return this.#takeCommits();
    const now = this.#host.monotonic();
    // A clock that stands still is a mock, and proves nothing.
    if (now > this.#lookedAt && now - this.#lookedAt < NOTICE_MS) return this.#beginRun();
    this.#takeCommits();
    this.#lookedAt = now;
  }

  catchUp(): void {
    try {
      if (!this.#isStopped && !this.hasTurn) this.#parts.folder.guard.checkFolder();
    } catch (error) {
      this.tail.isMidway = true;
      throw this.#explain(error);
    }
    this.#takeCommits();
  }

  #takeCommits(): void {
    if (this.#failure !== undefined) throw this.#failure;
    if (this.#parting !== undefined) this.#checkStillCurrent();
    else if (!this.hasTurn && !this.#isStopped) {
      try {
        this.tail.catchUp();
      } catch (error) {
        throw this.#explain(error);
      }
    }
    if (!this.#isFresh) this.#beginRun();
  }

  /** Tells the collectors of all processes how far the watchers have come, if there are any. */
  markPlace(): void {
    if (this.#audience?.watchers.all.size && !this.#isStopped) this.tail.mark();
    else this.tail.unmark();
  }

  forget(key: Slice): void {
    releaseTicket(this.#parts.volume, this.#parts.index.remove(key));
  }

  /** Stops following for good. With `cause`, watchers end in that error. */
  stop(cause?: Error): void {
    this.#isStopped = true;
    this.#lookout?.stop();
    this.tail.unmark();
    if (cause !== undefined) this.#audience?.watchers.fail(cause);
  }

  /** Stops, in a turn whose writes did not all reach the journal. Reads go on while they are true. */
  part(cause: Error): void {
    this.#parting ??= { cause, commit: this.#findNextCommit() };
    this.stop(cause);
  }

  /** What looks like damage after `part` is this handle's failed write, which another has cut off. */
  explainFailedRead(error: unknown): unknown {
    if (this.#parting === undefined || !(error instanceof CorruptionError)) return error;
    return new TesseraError(
      `Cannot read store ${JSON.stringify(this.#parts.folder.path)}: a write of this handle ` +
        "failed, and another writer has undone it since. Open the store again",
      { cause: this.#parting.cause },
    );
  }

  applyFrame(file: JournalFile, frame: Frame): void {
    if (this.#failure !== undefined) throw this.#failure;
    const { index, volume, folder } = this.#parts;
    if (this.#reading?.file !== file) {
      this.#reading = { file, operation: new OperationReader(folder.journalPath(file.number)) };
    }
    const { operation } = this.#reading;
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
      this.stop(this.#failure = this.#explain(error));
      throw this.#failure;
    } finally {
      this.isApplying = false;
    }
    this.#parts.onRecords?.(count);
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

  #beginRun(): void {
    this.#isFresh = true;
    this.#host.soon(this.#endRun);
  }

  #look(): boolean {
    const now = this.#host.monotonic();
    try {
      if (now - this.#reviewedAt < REVIEW_MS) this.tail.catchUp();
      else {
        this.#reviewedAt = now;
        this.tail.review();
      }
    } catch (error) {
      // The next read tries again, and meets the error itself if it lasts.
      this.tail.isMidway = true;
      this.#audience!.watchers.fail(this.#explain(error));
    }
    this.markPlace();
    const earlierBytes = this.#seenBytes;
    this.#seenBytes = this.#parts.volume.appendedBytes;
    return this.#seenBytes > earlierBytes;
  }

  /** Once another process has written, an index that has parted from the journal would mislead. */
  #checkStillCurrent(): void {
    const { cause, commit } = this.#parting!;
    // Whatever is in the folder's place now is another store's.
    if (cause instanceof FolderChangedError) return;
    if (commit !== undefined && this.#findNextCommit() === commit) return;
    const problem = "one of its writes failed, and it has lost its place. Open the store again";
    throw this.#explain(new Error(problem, { cause }));
  }

  #findNextCommit(): number | undefined {
    const { folder } = this.#parts;
    let log: FoundLog | undefined;
    attempt(() => log = findLog(folder, { number: Infinity }));
    return log?.nextCommit;
  }

  #explain(error: unknown): Error {
    return explain(`follow store ${JSON.stringify(this.#parts.folder.path)}`, error);
  }
}
