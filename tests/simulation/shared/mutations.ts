// Faults that `simulateShared` has to catch, in the form of ../mutations.ts.

const HANDLES = "../sharing/handles_test.ts";
const LOG = "journal/log";
const DURABLE = "store/durable";

// deno-fmt-ignore
export const SHARED_MUTATIONS = [
  ["write without the lock", `${LOG}/turn.ts`, "if (!this.#file.tryLock()) this.#wait(waitMs);", ""],
  ["unlock before the turn's writes are out", `${LOG}/turn.ts`,
    "this.work.end();\n    this.#unlock();", "this.#unlock();\nthis.work.end();"],
  ["wait for a handle of the same thread", `${LOG}/turn.ts`,
    "if (other.#depth === 0) other.end();", "if (other.#depth === 0) continue;"],
  ["write without catching up", `${DURABLE}/sharing.ts`, " || !this.#catchUp()", ""],
  ["append without mending what a dead writer left", `${DURABLE}/sharing.ts`,
    "if (!tail.catchUp() && !tail.catchUp()) return false;", "tail.catchUp();"],
  ["append to a file that no manifest lists", `${DURABLE}/sharing.ts`,
    "return tail.listedNumber === volume.newestNumber;", "return true;"],
  ["trust another writer's failed sync", `${DURABLE}/sharing.ts`,
    "writeAgain(folder, { path, number, salt, lengthBytes, read }, syncedBytes);", ""],
  ["list files that another process has collected", `${LOG}/syncer.ts`, "this.beforeManifest();", ""],
  ["follow half a commit", `${LOG}/log_tail.ts`, "if (frame.header.flags & UNFINISHED) {", "if (false) {"],
  ["read on after a catching up that failed", `${LOG}/log_tail.ts`,
    "if (!this.isMidway) {", "if (true) {"],
  ["catch up only once", `${DURABLE}/follower.ts`, "this.#host.soon(this.#endRun);", ""],
  ["catch up at every read", `${DURABLE}/follower.ts`, "this.#isFresh = true;", ""],
  ["keep the keys whose deletes were collected", `${DURABLE}/follower.ts`, "slots.size > 0", "false"],
  ["read on after a write was lost", `${DURABLE}/sharing.ts`, "volume.backlogBytes > 0 || ", "", HANDLES],
  ["tell watchers of the collector's moves", `${DURABLE}/follower.ts`,
    "(frame.header.flags & MOVED) === 0", "true"],
  ["let a watcher miss commits in silence", `${LOG}/log_tail.ts`,
    "if (number !== volume.newestNumber + 1) this.#consumer.missCommits();", ""],
  ["remove a file that a watcher is about to read", `${LOG}/removals.ts`, "number >= watched", "false", HANDLES],
  ["let go of files that a follower's snapshot needs", `${DURABLE}/open.ts`,
    "pin: () => garbageFiles.pin()", "pin: () => () => {}"],
].map(([name, file, from, to, test]) => ({ name, file, from, to, test }));
