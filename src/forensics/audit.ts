// Checks every frame and record of a journal, and works out which commits are whole.
//
// Commit numbers only go up, so the frames on either side of a damaged place bound the commits that
// it held. Nothing else makes a commit less than whole: one that lacks frames with no damage in
// between has lost them to the collector, which kept what was live in them.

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
import type { JournalPart } from "./remains.ts";

/** The result of reading every byte of a journal. */
export class Audit {
  readonly damage: readonly Damage[];

  readonly #found: Damage[] = [];
  /** By file number and then offset: where the walk goes on after bytes that are no sound frame. */
  readonly #skips = new Map<number, Map<number, number>>();
  readonly #lost: readonly CommitRange[];
  /** The lowest commit that the bytes ahead can belong to. */
  #commit = 1;
  /** Losses that no frame with records has followed yet. */
  #unbounded: { first: number; last: number }[] = [];

  constructor(files: readonly JournalPart[], nextCommit: number) {
    for (const file of files) this.#checkFile(file, file === files.at(-1));
    this.#bound(nextCommit - 1);
    this.damage = this.#found.map(({ lostCommits, ...place }) =>
      lostCommits && lostCommits.first <= lostCommits.last ? { ...place, lostCommits } : place
    );
    this.#lost = this.damage.flatMap((damage) => damage.lostCommits ?? []);
  }

  /** Whether a commit may have lost records to damage. */
  isBroken(commit: number): boolean {
    // Both ends of the ranges ascend.
    let [low, high] = [0, this.#lost.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#lost[middle].last < commit) low = middle + 1;
      else high = middle;
    }
    return low < this.#lost.length && this.#lost[low].first <= commit;
  }

  /** The sound frames of a file that hold records, those of broken commits included. */
  *frames(file: JournalPart): Generator<Frame> {
    if (file.loss !== undefined) return;
    const reader = new FrameReader(file);
    const skips = this.#skips.get(file.number);
    for (let offset = FILE_HEADER_BYTES; offset < file.lengthBytes;) {
      const skipTo = skips?.get(offset);
      if (skipTo !== undefined) {
        offset = skipTo;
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

  #checkFile(file: JournalPart, isLast: boolean): void {
    if (file.loss !== undefined) return this.#lose(file, 0, file.lengthBytes, file.loss);
    if (file.firstCommit > 0) this.#crossFiles(file.firstCommit);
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
    if (!isLast && endsSoundly) this.#lose(file, offset, offset, "the file ends without its seal");
  }

  /** Notes the damage that starts at `offset`, and returns its end. */
  #passDamage(file: JournalPart, reader: FrameReader, offset: number, problem: string): number {
    const header = reader.headerAt(offset);
    const frameEnd = header && offset + FRAME_HEADER_BYTES + header.bodyBytes;
    if (header !== undefined && frameEnd! <= file.lengthBytes && reaches(file, frameEnd!)) {
      this.#passFrame(header);
      this.#report(file, offset, frameEnd!, problem, { first: header.commit, last: header.commit });
      return frameEnd!;
    }
    const end = reader.findHeader(offset + 1) ?? file.lengthBytes;
    if (header !== undefined || !reaches(file, end)) {
      this.#lose(file, offset, end, "the file is cut short");
    } else if (end - offset === FRAME_HEADER_BYTES && file.isLengthKnown) {
      this.#report(file, offset, end, "a seal is damaged");
    } else {
      this.#lose(file, offset, end, "no sound commit starts here");
    }
    return end;
  }

  #passFrame({ commit, flags }: FrameHeader): void {
    if (flags & ROTATED) return this.#crossFiles(commit);
    this.#bound(flags & CONTINUATION ? commit : commit - 1);
    this.#unbounded = [];
    this.#commit = flags & (UNFINISHED | CLOSED) ? commit : commit + 1;
  }

  /** A seal or a file header names the next commit, but not whether that has begun already. */
  #crossFiles(commit: number): void {
    this.#bound(commit);
    this.#commit = commit;
  }

  #bound(lastCommit: number): void {
    for (const range of this.#unbounded) range.last = Math.min(range.last, lastCommit);
  }

  #lose(file: JournalPart, offset: number, end: number, problem: string): void {
    const range = { first: this.#commit, last: Infinity };
    this.#unbounded.push(range);
    this.#report(file, offset, end, problem, range);
  }

  #report(
    { path, number }: JournalPart,
    offset: number,
    end: number,
    problem: string,
    lostCommits?: CommitRange,
  ): void {
    const lengthBytes = end > offset ? end - offset : undefined;
    this.#found.push({ file: path, offset, lengthBytes, problem, lostCommits });
    this.#skips.set(number, (this.#skips.get(number) ?? new Map()).set(offset, end));
  }
}

function reaches(file: JournalPart, end: number): boolean {
  return file.read(new Uint8Array(1), end - 1) === 1;
}

/** What is wrong with the records of a frame whose own checksum is right, if anything. */
function recordProblem(file: JournalPart, frame: Frame): string | undefined {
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
