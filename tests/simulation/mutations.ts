// Faults to plant in a copy of the source, each of which the simulation has to catch. A mutation
// replaces the one place in a file under src/ that reads `from`. Those that are too rare for random
// seeds name the file in tests/faults/ that places the fault on the simulated disk itself.

const LOG = "journal/log";
const TREE = "radix_map/tree";
const DURABLE = "store/durable";

// deno-fmt-ignore
export const MUTATIONS = [
  ["never sync a journal file", `${LOG}/syncer.ts`,
    "yield* this.#folder.fileSyncs(active.number);", ""],
  ["skip the blocking sync of a journal file", `${LOG}/log_folder.ts`,
    "this.#unsynced.has(number) && this.handle(number).syncNow()", "0"],
  ["skip the sync of the oldest file in a long burst", `${LOG}/log_folder.ts`,
    "this.handle(oldest).syncNow();", ""],
  ["skip the sync of the manifest's draft", `${LOG}/syncer.ts`, "yield draft;", ""],
  ["skip the folder sync before a manifest", `${LOG}/syncer.ts`,
    "yield folder.entries;\n  const draft", "const draft"],
  ["skip the folder sync after a manifest", `${LOG}/syncer.ts`,
    "yield folder.entries;\n}", "}"],
  ["skip the sync in recovery", `${LOG}/mend_log.ts`,
    "folder.handle(file.number).syncNow();", ""],
  ["skip the folder sync in recovery", `${LOG}/mend_log.ts`, "folder.entries.syncNow();", ""],
  ["skip the sync of a store that looks clean", `${LOG}/mend_log.ts`,
    "folder.handle(last.number).syncNow();", "", "recovery_test.ts"],
  ["skip the last sync of a new store", `${DURABLE}/open.ts`, "folder.handle(1).syncNow();", ""],
  ["sync the folder through one handle", `${LOG}/log_folder.ts`,
    "background.sync() }", "blocking.sync() }"],
  ["let a reader stop at a file that was collected", `${LOG}/find_log.ts`,
    "log.laterNumbers.length === 0 ||", "true ||"],
  ["trust the cache after a failed sync", `${LOG}/mend_log.ts`,
    "copy(file, start, file.lengthBytes, () => folder.handle(file.number), start);", ""],
  ["leave a torn tail in place", `${LOG}/mend_log.ts`,
    "folder.handle(last.number).truncate(last.lengthBytes);", ""],
  ["go on after a failed write or sync", `${LOG}/syncer.ts`, "this.failure = failure;", ""],
  ["let an overtaken round of syncs go on", `${LOG}/syncer.ts`,
    "this.#roundCount !== round || ", ""],
  ["count what came during a sync as synced", `${LOG}/syncer.ts`,
    "this.#durableBytes = appendedBytes;", "this.#durableBytes = this.#volume.appendedBytes;"],
  ["acknowledge a relaxed write before writing it", `${LOG}/group_commit.ts`,
    "this.#syncer.writeOut();", ""],
  ["take a short write for a whole one", "internal/machine/host.ts",
    `a write");\n    total += count;`, `a write");\n    total = source.length;`],
  ["remove a collected file before its records are synced", "journal/collector/garbage_files.ts",
    "isSafe: false });", "isSafe: true });\nthis.#sweep();"],
  ["remove a file that a snapshot needs", "journal/collector/garbage_files.ts",
    "!isSafe || this.isPinned(file)", "!isSafe"],
  ["drop a delete early", `${DURABLE}/evacuation.ts`,
    "kind !== CLEAR && index.keys.find(key.bytes, key.start, key.end)", "kind !== CLEAR"],
  ["drop a clear early", `${DURABLE}/evacuation.ts`,
    "kind !== CLEAR && index.keys.find(", "kind === CLEAR || index.keys.find("],
  ["drop a tombstone one file early", "journal/collector/file_picker.ts", "oldest <= horizon", "oldest < horizon"],
  ["let a carried clear hide later keys", `${DURABLE}/replay.ts`,
    "volume.fileOf(high)!.number <= stamp", "true"],
  ["let a carried clear reach its old file", `${DURABLE}/evacuation.ts`,
    "Math.min(stamp, file.number - 1)", "stamp", "collector_test.ts"],
  ["move a value that was overwritten", `${DURABLE}/evacuation.ts`,
    "keys.low === (offset | 0) && ", ""],
  ["ignore a frame's checksum", `${LOG}/frame_reader.ts`,
    "return isSound ? { header", "return true ? { header"],
  ["ignore a record's checksum", "journal/files/record_reader.ts",
    " || !isSigned(bytes, offset + shift, payload.end, file.salt ^ offset)", ""],
  ["accept half a batch", `${LOG}/log_writer.ts`,
    "const isUnfinished = this.#batchRecords > 0;", "const isUnfinished = false;"],
  ["keep a checkpoint's keys in files collected since", `${DURABLE}/rebuild.ts`,
    "if (goneBytes > 0) index.removeWhere(ALL_KEYS, takeIfGone);", ""],
  ["leak the handle of a checkpoint's draft", `${DURABLE}/checkpoint_publisher.ts`,
    "draft.close();", ""],
  ["leave a failed checkpoint unhandled", `${DURABLE}/checkpointer.ts`, ".catch(() => {})", ""],
  ["ignore a page's checksum", `${DURABLE}/checkpoint_pages.ts`, "=== expected ?", ">= 0 ?"],
  ["take a changed node for saved", `${TREE}/tree_path.ts`, "pager?.table.forget(node);", ""],
  ["leave a freed node's page to the next", `${TREE}/arena.ts`,
    "this.pager?.table.forget(id);", ""],
  ["mend from files that were collected", `${DURABLE}/checkpoint_fallback.ts`,
    "if (file.isGarbage) continue;", ""],
  ["mend without the clears that were carried", "store/key_index.ts",
    "this.pages.carriedClears.push({ range, horizon })", "", "checkpoint_test.ts"],
  ["discard a checkpoint that has unloaded pages", "store/index_pages.ts",
    "this.#keys.loadAll();", "", "checkpoint_test.ts"],
].map(([name, file, from, to, test]) => ({ name, file, from, to, test }));

/** The source with the mutation. Throws unless there is just one place for it. */
export function mutate(source, { name, file, from, to }) {
  const parts = source.replaceAll("\r\n", "\n").split(from);
  if (parts.length === 2) return parts.join(to);
  throw new Error(`Cannot ${name}: src/${file} has ${parts.length - 1} places for it`);
}
