import { attempt, type FileHandle } from "../../internal/machine.ts";
import {
  type CommitLog,
  mendLog,
  type TornTail,
  type Turn,
  TURN_NAME,
  type TurnWork,
  UPKEEP_NAME,
  writeAgain,
} from "../../journal/for_layers.ts";
import type { JournalFollower } from "./follower.ts";

/** What a shared writer does to take over the journal from the others, and to hand it back. */
export class Sharing implements TurnWork {
  readonly turn: Turn;
  /** What the first turn cut off the journal. */
  tornTails: TornTail[] | undefined;

  readonly #log: CommitLog;
  readonly #follower: JournalFollower;
  readonly #upkeep: FileHandle;
  #hasReadManifest = false;
  /** Whether others wrote before the last turn. A writer that is alone saves itself one look. */
  #hasCompany = false;
  /** The volume's `appendedBytes` when that turn ended. */
  #bytesAtEnd = 0;

  constructor(log: CommitLog, follower: JournalFollower, turn: Turn) {
    this.#log = log;
    this.#follower = follower;
    this.turn = turn;
    log.folder.guard.noteLock(TURN_NAME);
    this.#upkeep = log.folder.open(UPKEEP_NAME, "ensure");
    turn.work = this;
    log.syncer.hasTurn = false;
    log.syncer.beforeManifest = () => this.retireCollected();
  }

  prepare(): void {
    if (!this.#hasCompany || this.#log.syncer.failure !== undefined) return;
    attempt(() => this.#follower.tail.catchUp());
  }

  begin(): void {
    const { folder, volume, syncer } = this.#log;
    if (syncer.failure !== undefined) throw syncer.failure;
    // A power cut can leave damage behind a clean end, so the first turn takes nothing on trust.
    if (this.tornTails === undefined || !this.#catchUp()) this.#mend();
    if (!folder.isWriting(volume.newestNumber)) this.#changeFiles(() => this.#joinActiveFile());
    syncer.beginTurn();
    this.#hasCompany = volume.appendedBytes > this.#bytesAtEnd;
    this.#follower.hasTurn = true;
    this.#hasReadManifest = false;
  }

  end(): void {
    const { syncer, volume } = this.#log;
    syncer.endTurn();
    this.#follower.hasTurn = false;
    this.#bytesAtEnd = volume.appendedBytes;
    const { tail } = this.#follower;
    const { failure } = syncer;
    if (failure === undefined) tail.listedNumber = volume.newestNumber;
    // The next writer will not find, or will cut off, what is not written or not listed.
    else if (volume.backlogBytes > 0 || tail.listedNumber !== volume.newestNumber) {
      this.#follower.part(failure);
    }
    this.#follower.markPlace();
  }

  /** During a turn, lets go of the files that other processes have collected. */
  retireCollected(): void {
    if (this.#hasReadManifest) return;
    this.#follower.tail.retireCollected();
    this.#hasReadManifest = true;
    this.#removeLeftovers();
  }

  /** Becomes the one process that writes the checkpoint, and returns the way to stop being that. */
  tryLockUpkeep(): (() => void) | undefined {
    let isLocked = false;
    attempt(() => isLocked = this.#upkeep.tryLock());
    return isLocked ? () => void attempt(() => this.#upkeep.unlock()) : undefined;
  }

  close(): void {
    this.#upkeep.close();
  }

  /** Tells whether the journal is as a writer leaves it at the end of its turn. */
  #catchUp(): boolean {
    const { tail } = this.#follower;
    // The first pass stops short of a clean end if another writer has started a file.
    if (!tail.catchUp() && !tail.catchUp()) return false;
    const { volume } = this.#log;
    if (tail.listedNumber !== volume.newestNumber) tail.retireCollected();
    return tail.listedNumber === volume.newestNumber;
  }

  /** The process that collected a file may have died before it removed it. */
  #removeLeftovers(): void {
    const { folder } = this.#log;
    const { collectedNumbers } = this.#follower.tail;
    const left = collectedNumbers.splice(0).flatMap((number) => {
      const found = folder.host.fs.stat(folder.journalPath(number));
      return found === undefined ? [] : [{ number, lengthBytes: found.sizeBytes }];
    });
    if (left.length === 0) return;
    // It may have died before its manifest was on the disk, too.
    this.#changeFiles(() => folder.entries.syncNow());
    for (const { number, lengthBytes } of left) folder.removals.add(number, lengthBytes);
  }

  /** A writer that died in its turn may have left part of a commit, or a file that is not listed. */
  #mend(): void {
    const { folder, volume, reserve } = this.#log;
    const { tail } = this.#follower;
    const found = tail.reload();
    // A snapshot here may still be reading a file that was collected.
    const known = new Set(Array.from(volume.files, ({ number }) => number));
    const strayNumbers = found.strayNumbers.filter((number) => !known.has(number));
    this.#changeFiles(() => {
      folder.guard.checkBeforeWriting(volume.newestNumber);
      const tornTails = mendLog(folder, { ...found, strayNumbers }, reserve);
      this.tornTails ??= tornTails;
    });
    tail.listedNumber = volume.newestNumber;
    tail.noteSynced(volume.active!.lengthBytes);
  }

  /** Our handles will hear of any write that is lost from now on, and of none that was before. */
  #joinActiveFile(): void {
    const { folder, volume } = this.#log;
    const { number, salt, lengthBytes } = volume.active!;
    const { syncedBytes } = this.#follower.tail;
    this.#log.resume(syncedBytes);
    const read = (target: Uint8Array, offset: number) => folder.read({ number }, target, offset);
    const path = folder.journalPath(number);
    writeAgain(folder, { path, number, salt, lengthBytes, read }, syncedBytes);
  }

  /** A failure here is that of a write or a sync, and so the end of this handle's writing. */
  #changeFiles(change: () => void): void {
    try {
      change();
    } catch (error) {
      throw this.#log.syncer.fail(error);
    }
  }
}
