// Checks every frame and record of a journal, and works out which commits are whole.
//
// Commit numbers only go up, so the frames on either side of a damaged place bound the commits that
// it held, and those commits count as lost. Every other commit is whole. That includes one whose
// first frames are gone with no damage in between: the collector removed their file, after it had
// copied what was live in it.

import { CorruptionError } from "../internal/mod.ts";
import {
  CLOSED,
  CONTINUATION,
  FILE_HEADER_BYTES,
  type Frame,
  FRAME_HEADER_BYTES,
  type FrameHeader,
  FrameReader,
  isSigned,
  ROTATED,
  UNFINISHED,
} from "../journal/for_layers.ts";
import { OperationReader } from "../store/for_layers.ts";
import type { CommitRange, Damage } from "./damage.ts";
import type { ExpectedFile } from "./locate_journal.ts";

/** The damage that reading every byte of a journal finds, and the way around it. */
export class DamageScan {
  readonly damage: readonly Damage[];

  readonly #found: Damage[] = [];
  /** By file number and then offset: where the walk goes on after bytes that are no sound frame. */
  readonly #resumeOffsets = new Map<number, Map<number, number>>();
  readonly #lost: readonly CommitRange[];
  /** The lowest commit that the bytes not yet checked can belong to. */
  #lowestCommit = 1;
  /** Ranges of lost commits whose end is not known yet. The next frame with records tells it. */
  #openLosses: { first: number; last: number }[] = [];

  /** `files` are oldest first. `nextCommit` follows the journal's last, or is `Infinity`. */
  constructor(files: readonly ExpectedFile[], nextCommit: number) {
    for (const file of files) this.#checkFile(file, file === files.at(-1));
    this.#endLossesAt(nextCommit - 1);
    this.damage = this.#found.map(({ lostCommits, ...place }) =>
      lostCommits && lostCommits.first <= lostCommits.last ? { ...place, lostCommits } : place
    );
    this.#lost = this.damage.flatMap((damage) => damage.lostCommits ?? []);
  }

  /** Whether a commit may have lost records to damage. */
  isLost(commit: number): boolean {
    // A binary search, since the ranges are in order by both of their ends.
    let [low, high] = [0, this.#lost.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#lost[middle].last < commit) low = middle + 1;
      else high = middle;
    }
    return low < this.#lost.length && this.#lost[low].first <= commit;
  }

  /** The sound frames of a file that hold records, those of lost commits included. */
  *frames(file: ExpectedFile): Generator<Frame> {
    if (file.problem !== undefined) return;
    const reader = new FrameReader(file);
    const resumeOffsets = this.#resumeOffsets.get(file.number);
    for (let offset = FILE_HEADER_BYTES; offset < file.lengthBytes;) {
      const resumeAt = resumeOffsets?.get(offset);
      if (resumeAt !== undefined) {
        offset = resumeAt;
        continue;
      }
      const frame = reader.frameAt(offset);
      if (frame === undefined) {
        throw new CorruptionError("the file changed while it was read", {
          file: file.path,
          offset,
        });
      }
      if (frame.header.flags & ROTATED) return;
      if (!(frame.header.flags & CLOSED)) yield frame;
      offset = frame.end;
    }
  }

  #checkFile(file: ExpectedFile, isLast: boolean): void {
    if (file.problem !== undefined) {
      return this.#reportLoss(file, 0, file.lengthBytes, file.problem);
    }
    if (file.firstCommit > 0) this.#passFileBoundary(file.firstCommit);
    const reader = new FrameReader(file);
    let offset = FILE_HEADER_BYTES;
    let endsSoundly = true;
    while (offset < file.lengthBytes) {
      const frame = reader.frameAt(offset);
      const problem = frame ? recordProblem(file, frame) : "the commit does not match its checksum";
      endsSoundly = problem === undefined;
      if (problem !== undefined) {
        offset = this.#passDamage(file, reader, offset, problem);
        continue;
      }
      this.#passFrame(frame!.header);
      if (frame!.header.flags & ROTATED) return;
      offset = frame!.end;
    }
    if (!isLast && endsSoundly) {
      this.#reportLoss(file, offset, offset, "the file ends without its seal");
    }
  }

  /** Notes the damage that starts at `offset`, and returns its end. */
  #passDamage(file: ExpectedFile, reader: FrameReader, offset: number, problem: string): number {
    const header = reader.headerAt(offset);
    const frameEnd = header && offset + FRAME_HEADER_BYTES + header.bodyBytes;
    // With a sound header, the damage is within this frame, and costs just its commit.
    if (header !== undefined && frameEnd! <= file.lengthBytes && isAsLongAs(file, frameEnd!)) {
      this.#passFrame(header);
      this.#report(file, offset, frameEnd!, problem, { first: header.commit, last: header.commit });
      return frameEnd!;
    }
    const end = reader.findHeader(offset + 1) ?? file.lengthBytes;
    if (header !== undefined || !isAsLongAs(file, end)) {
      this.#reportLoss(file, offset, end, "the file is cut short");
    } else if (end - offset === FRAME_HEADER_BYTES && file.isLengthKnown) {
      this.#report(file, offset, end, "a seal is damaged");
    } else {
      this.#reportLoss(file, offset, end, "no sound commit starts here");
    }
    return end;
  }

  /** Takes the commit number from a sound header, which also ends the open ranges of losses. */
  #passFrame({ commit, flags }: FrameHeader): void {
    if (flags & ROTATED) return this.#passFileBoundary(commit);
    this.#endLossesAt(flags & CONTINUATION ? commit : commit - 1);
    this.#openLosses = [];
    this.#lowestCommit = flags & (UNFINISHED | CLOSED) ? commit : commit + 1;
  }

  /**
   * Takes the commit number from a seal or a file's header. That commit may have begun in the file
   * before, so it can be among those that damage there has cost.
   */
  #passFileBoundary(commit: number): void {
    this.#endLossesAt(commit);
    this.#lowestCommit = commit;
  }

  #endLossesAt(lastCommit: number): void {
    for (const range of this.#openLosses) range.last = Math.min(range.last, lastCommit);
  }

  /** Reports damage that may have held any commits from the current one on. */
  #reportLoss(file: ExpectedFile, offset: number, end: number, problem: string): void {
    const range = { first: this.#lowestCommit, last: Infinity };
    this.#openLosses.push(range);
    this.#report(file, offset, end, problem, range);
  }

  #report(
    { path, number }: ExpectedFile,
    offset: number,
    end: number,
    problem: string,
    lostCommits?: CommitRange,
  ): void {
    const lengthBytes = end > offset ? end - offset : undefined;
    this.#found.push({ file: path, offset, lengthBytes, problem, lostCommits });
    this.#resumeOffsets.set(
      number,
      (this.#resumeOffsets.get(number) ?? new Map()).set(offset, end),
    );
  }
}

/** Whether the file on the disk is at least `end` bytes long. */
function isAsLongAs(file: ExpectedFile, end: number): boolean {
  return file.read(new Uint8Array(1), end - 1) === 1;
}

/** What is wrong with the records of a frame whose own checksum is right, if anything. */
function recordProblem(file: ExpectedFile, frame: Frame): string | undefined {
  const record = new OperationReader(file.path);
  let { start } = frame.body;
  try {
    for (record.start(frame); record.next(); start += record.sizeBytes) {
      if (isSigned(frame.body.bytes, start, start + record.sizeBytes, file.salt ^ record.offset)) {
        continue;
      }
      return `the record at offset ${record.offset} does not match its checksum`;
    }
  } catch (error) {
    if (!(error instanceof CorruptionError)) throw error;
    return `the record at offset ${error.offset} is malformed`;
  }
}
