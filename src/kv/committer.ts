// The commits of one synchronous run of code go to the store as one transaction. Each has its own
// checks, version and result, and they share the work of a transaction and one write of the counter.

import { denoHost } from "../internal/machine.ts";
import { MiB } from "../internal/mod.ts";
import { Refusal } from "../store/for_layers.ts";
import { applyCommit, checksHold, type Commit } from "./commit.ts";
import type { Database } from "./database.ts";
import { advance } from "./format/counter.ts";
import { versionstampAt } from "./format/values.ts";
import type { KvCommitError, KvCommitResult } from "./types.ts";
import { noteDeletes } from "./watch.ts";

/** These bound what a loop that never yields can gather. */
const MAX_GROUP_COMMITS = 256;
const MAX_GROUP_BYTES = MiB;

type Result = KvCommitResult | KvCommitError;

interface Pending {
  readonly commit: Commit;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Gathers one handle's commits, and applies them in order. */
export class Committer {
  readonly #database: Database;
  #group: Pending[] = [];
  #groupBytes = 0;
  #maxGroupCommits = MAX_GROUP_COMMITS;

  constructor(database: Database) {
    this.#database = database;
    // A write that was not awaited is saved when the program ends, as the store's own are.
    const cancelExitTask = database.isInRam ? undefined : denoHost.onExit((isLast) => {
      if (isLast) this.#maxGroupCommits = 1;
      this.flush();
    });
    database.onClose.add(() => {
      cancelExitTask?.();
      this.flush();
    });
  }

  /** Resolves once the commit is durable, or its checks have failed. */
  submit(commit: Commit): Promise<Result> {
    const result = new Promise<Result>((resolve, reject) => {
      if (this.#group.push({ commit, resolve, reject }) === 1) denoHost.soon(this.flush);
    });
    this.#groupBytes += commit.sizeBytes;
    if (this.#group.length >= this.#maxGroupCommits || this.#groupBytes >= MAX_GROUP_BYTES) {
      this.flush();
    }
    return result;
  }

  /** Applies what has been submitted. Reads call it first, to see the writes made before them. */
  readonly flush = (): void => {
    const group = this.#group;
    if (group.length === 0) return;
    this.#group = [];
    this.#groupBytes = 0;
    this.#transact(group);
  };

  #transact(group: readonly Pending[]): void {
    const fail = (error: unknown) => group.forEach(({ reject }) => reject(error));
    let results: Result[] = [];
    try {
      const committed = this.#database.store.transaction(() => void (results = this.#apply(group)));
      if (!(committed instanceof Refusal) || group.length === 1) {
        return void committed.then(() => this.#report(group, results), fail);
      }
      // Nothing has changed. One commit may be at fault, and must not take the others with it.
      committed.catch(() => {});
      for (const pending of group) this.#transact([pending]);
    } catch (error) {
      fail(error);
    }
  }

  #apply(group: readonly Pending[]): Result[] {
    const database = this.#database;
    const version = database.lastVersion();
    const results = group.map(({ commit }): Result => {
      if (!checksHold(database, commit)) return { ok: false };
      applyCommit(database, commit, advance(version));
      return { ok: true, versionstamp: versionstampAt(version, 0) };
    });
    if (results.some(({ ok }) => ok)) database.putLastVersion(version);
    return results;
  }

  #report(group: readonly Pending[], results: readonly Result[]): void {
    const database = this.#database;
    const resolveAll = () => group.forEach(({ resolve }, index) => resolve(results[index]));
    group.forEach(({ commit }, index) => results[index].ok && noteDeletes(database, commit));
    // One more turn lets this handle's watches see a commit before its writer makes another. It
    // also keeps a loop of commits that wait for no disk from starving the event loop.
    const hasWaited = !database.isInRam && results.some(({ ok }) => ok);
    if (hasWaited && database.watchCount === 0) resolveAll();
    else database.nextTurn().then(resolveAll);
  }
}
