import { MiB, type Slice } from "../../internal/mod.ts";
import { type Change, DONE, type Transaction } from "../../store/for_layers.ts";
import { bufferOf, isBefore, sizeOfChange } from "../commit.ts";
import type { Request } from "../requests.ts";
import { isBookmarkKey } from "./bookmark.ts";
import type { LocalCopy } from "./copy.ts";

/** A group takes no further request once it has this many changes or bytes. */
const GROUP_CHANGES = 4000;
const GROUP_BYTES = 2 * MiB;
/** A replica reads a commit as one string of Base64, and a string holds about 512 MiB. */
const MAX_REQUEST_BYTES = 256 * MiB;

/** What some requests would do to the copy as it is now. */
export interface Group {
  /** Each has the result or the error of its run. */
  readonly requests: readonly Request[];
  readonly changes: readonly Change[];
  /** For each change, whether it is the last of its key. */
  readonly isLast: readonly boolean[];
}

/** Runs as many of the requests as make one commit. Each sees the writes of those before it. */
export function rehearse(copy: LocalCopy, waiting: Iterable<Request>): Group {
  const { writes } = copy.engine;
  const requests: Request[] = [];
  const runAll = () => {
    const transaction = writes.running!;
    let bytes = 0;
    for (const request of waiting) {
      requests.push(request);
      bytes += runOne(transaction, request);
      if (bytes >= GROUP_BYTES || transaction.changes.length >= GROUP_CHANGES) break;
    }
    // Starts a new level, so that the last request's promises do not follow `DONE`.
    transaction.run(() => {}, true);
  };
  const changes = copy.clock.whileStopped(() => writes.rehearse(runAll, DONE));
  return { requests, ...effectsOf(copy, changes) };
}

/** Runs a request as a transaction of its own within the group's, and gives its size in bytes. */
function runOne(transaction: Transaction, request: Request): number {
  const { changes } = transaction;
  const start = changes.length;
  let bytes = 0;
  try {
    const result = transaction.run(() => {
      // Handed over as it is, so that an async function is refused before it is called.
      const result = transaction.run(request.run, true);
      for (let index = start; index < changes.length; index++) {
        bytes += sizeOfChange(changes[index]);
      }
      if (bytes <= MAX_REQUEST_BYTES) return result;
      throw new RangeError(
        `Cannot commit ${bytes} bytes at once: the limit is ${MAX_REQUEST_BYTES}`,
      );
    }, true);
    transaction.settleWith(request.outcome);
    request.verdict = { result, hasChanges: bytes > 0 };
    return bytes;
  } catch (error) {
    request.verdict = { error, hasChanges: false };
    return 0;
  }
}

/**
 * The changes as every watcher is to hear them: without the deletes that find no key, and with a
 * delete before a key that has expired is set again.
 */
function effectsOf(copy: LocalCopy, staged: readonly Change[]): Omit<Group, "requests"> {
  const { index } = copy.engine;
  const [changes, isLast] = [[] as Change[], [] as boolean[]];
  // While keys ascend none comes twice, so a clear needs no such map. It would double the time.
  let lastPlaces: Map<string, number> | undefined;
  for (const change of staged) {
    const { key, value } = change;
    // A clear comes across it.
    if (isBookmarkKey(key)) continue;
    if (lastPlaces === undefined && changes.length > 0 && !isBefore(changes.at(-1)!.key, key)) {
      lastPlaces = new Map(changes.map(({ key }, place) => [nameOf(key), place]));
    }
    const name = lastPlaces === undefined ? "" : nameOf(key);
    const place = lastPlaces?.get(name);
    const isPresent = place === undefined
      ? index.keys.find(key.bytes, key.start, key.end)
      : changes[place].value !== undefined;
    if (value === undefined && !isPresent) continue;
    if (place !== undefined) isLast[place] = false;
    else if (isPresent && value !== undefined && index.isExpired(index.keys.slot)) {
      changes.push({ key, value: undefined, deadline: 0 });
      isLast.push(false);
    }
    lastPlaces?.set(name, changes.length);
    changes.push(change);
    isLast.push(true);
  }
  return { changes, isLast };
}

function nameOf(key: Slice): string {
  return bufferOf(key).toString("latin1");
}
