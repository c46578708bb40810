// How a replica commits. It runs the waiting requests on its copy, and sends their changes with the
// position that they saw. PostgreSQL takes them only if the store is still there, so commits are
// serial whatever each replica holds, and a commit that is sent twice is made once.
//
// Left at that, the replica that committed last would always win, since the others must catch up
// first. So one that keeps losing joins a line in the store's row, and commits are taken only from
// the first in it. The line is there for fairness alone: a writer that dawdles is passed over.

import { TesseraError } from "../internal/mod.ts";
import { extraMsFor } from "./commit.ts";
import { cannot } from "./errors.ts";
import type { LocalCopy } from "./local/copy.ts";
import { type Group, rehearse } from "./local/rehearsal.ts";
import { isPassing, isRolledBack } from "./remote/database.ts";
import type { Proposal, RemoteStore } from "./remote/remote_store.ts";
import type { Requests } from "./requests.ts";

/** One refusal may be bad luck, and catching up is quicker than queueing. */
const REFUSALS_BEFORE_LINE = 2;
/** How often a writer in line looks whether it is next, without and with notifications. */
const TURN_POLL_MS = 2;
const NOTIFIED_TURN_POLL_MS = 50;

export interface CommitterParts {
  readonly copy: LocalCopy;
  readonly remote: RemoteStore;
  readonly requests: Requests;
  catchUp(): Promise<void>;
  /** Resolves after the delay, or earlier if anything happens. */
  sleep(delayMs: number): Promise<void>;
}

/** Takes requests to PostgreSQL, a group at a time. */
export class Committer {
  readonly #parts: CommitterParts;
  #refusals = 0;
  /** The commit that was sent last, until its answer is known. */
  #unanswered: { group: Group; proposal: Proposal } | undefined;

  constructor(parts: CommitterParts) {
    this.#parts = parts;
  }

  /** Whether a commit is in doubt. Nothing else may be sent or shown before `resolveDoubt`. */
  get isInDoubt(): boolean {
    return this.#unanswered !== undefined;
  }

  /** Makes one try at the oldest requests. */
  async step(): Promise<void> {
    const { copy, remote, requests, catchUp } = this.#parts;
    const isContended = remote.isOthersTurn || this.#refusals >= REFUSALS_BEFORE_LINE;
    if (isContended && !requests.areAllRefreshes && !await this.#awaitTurn()) return;
    let group = rehearse(copy, requests);
    if (group.changes.length === 0) {
      // There is nothing to commit, but the answers must come from the newest state too.
      const seen = copy.position;
      await catchUp();
      if (copy.position !== seen) {
        group = rehearse(copy, group.requests.filter((request) => requests.has(request)));
      }
      if (group.changes.length === 0) {
        // Only a commit passes the turn on by itself.
        if (remote.isInLine) await remote.leaveLine();
        this.#refusals = 0;
        return requests.conclude(group.requests);
      }
    }
    if (await this.#commit(group)) this.#refusals = 0;
    else if (++this.#refusals < REFUSALS_BEFORE_LINE) await catchUp();
  }

  /** Finds out what became of the commit whose reply was lost. If it was not made, it never will be. */
  async resolveDoubt(): Promise<void> {
    const { copy, remote, requests } = this.#parts;
    const { group, proposal } = this.#unanswered!;
    // Once the copy has moved on, the place that the commit asked for is taken.
    const fate = copy.position === proposal.base ? await remote.fateOf(proposal) : "forgotten";
    if (fate === "forgotten") {
      for (const request of group.requests) {
        if (request.isInDoubt) requests.giveUp(request, "the log no longer reaches back to it");
      }
    }
    this.#endDoubt();
    if (fate === "committed") this.#show(group, proposal);
  }

  /** Waits a while, and tells whether the turn has come. Each call joins anew, if passed over. */
  async #awaitTurn(): Promise<boolean> {
    const { remote, catchUp, sleep } = this.#parts;
    await remote.joinLine();
    const lookAt = performance.now() + (remote.isNotified ? NOTIFIED_TURN_POLL_MS : TURN_POLL_MS);
    while (remote.isOthersTurn && !remote.isCalled && performance.now() < lookAt) {
      await sleep(lookAt - performance.now());
    }
    await catchUp();
    return !remote.isOthersTurn;
  }

  /** Tells whether the group's writes are settled, or else lost to another writer. */
  async #commit(group: Group): Promise<boolean> {
    const { copy, remote, requests } = this.#parts;
    const proposal = { base: copy.position!, token: crypto.randomUUID(), changes: group.changes };
    const sentAt = Date.now();
    this.#unanswered = { group, proposal };
    const extraMs = extraMsFor(group.changes);
    for (const request of group.requests) {
      request.isInDoubt = request.verdict!.hasChanges;
      request.extraMs = extraMs;
    }
    let isCommitted: boolean;
    try {
      isCommitted = await remote.commit(proposal, group.isLast);
    } catch (error) {
      if (!isRolledBack(error)) throw error;
      this.#endDoubt();
      if (isPassing(error)) throw error;
      // A missing right, a full disk or the like. The requests that only read are run again.
      for (const request of group.requests) {
        if (request.verdict!.hasChanges) {
          requests.reject(request, cannot(request.action, error as Error));
        }
      }
      return true;
    }
    this.#endDoubt();
    if (!isCommitted) return false;
    copy.upToDateAt = sentAt;
    this.#show(group, proposal);
    return true;
  }

  #endDoubt(): void {
    for (const request of this.#unanswered!.group.requests) request.isInDoubt = false;
    this.#unanswered = undefined;
  }

  /** Makes a commit visible and resolves its writes, in one synchronous run. */
  #show(group: Group, { base, token }: Proposal): void {
    const { copy, requests } = this.#parts;
    try {
      copy.apply(group.changes, { version: base.version + 1, token });
    } catch (cause) {
      const error = new TesseraError(
        "Cannot show the write: PostgreSQL has committed it, but this replica's copy cannot " +
          `take it. ${(cause as Error).message}`,
        { cause },
      );
      for (const request of group.requests) {
        if (request.verdict!.hasChanges) requests.reject(request, error);
      }
      throw cause;
    }
    requests.conclude(group.requests);
  }
}
