// Faults that `simulateScratch` has to catch, in the form of ../mutations.ts.

const SCRATCH = "journal/scratch";
const ELASTIC = "store/elastic";

// deno-fmt-ignore
export const SCRATCH_MUTATIONS = [
  ["take a scratch file off the size twice", `${SCRATCH}/scratch_tier.ts`,
    "this.collector.retire(file);", "this.collector.retire(file);\nthis.volume.fileBytes -= file.lengthBytes;"],
  ["leave a long record unpadded", `${SCRATCH}/scratch_tier.ts`, "if (recordBytes < size) {", "if (false) {"],
  ["keep a closed journal's records", `${SCRATCH}/scratch_journal.ts`,
    "if (bytes > 0) volume.release(file, bytes);", ""],
  ["accept a ticket that was released", `${SCRATCH}/live_tickets.ts`, "file.highs[place] = RELEASED;", ""],
  ["accept a ticket by its file alone", `${SCRATCH}/live_tickets.ts`,
    "?.find(high, low >>> 0) ?? -1) >= 0", "?.liveCount ?? -1) >= 0"],
  ["remove a file that a consumer did not empty", "journal/collector/collector.ts",
    "isDone && file.liveBytes === 0", "isDone"],
  ["refuse an overwrite at the limit", `${ELASTIC}/elastic_backend.ts`, "if (isReplacing) replaced.push(keys.high);", ""],
  ["never pay an overdraft back", `${SCRATCH}/admission.ts`, "if (isOverdrawn)", "if (false)"],
  ["overdraw while a snapshot holds the old records", `${SCRATCH}/scratch_journal.ts`,
    "!tier.garbageFiles.hasPins", "true"],
  ["write into a folder that was swapped", `${SCRATCH}/scratch_folder.ts`,
    `if (this.#findLock() === "ours") return`, "if (true) return"],
  ["remove files from a copy of the folder", `${SCRATCH}/scratch_folder.ts`,
    `if (this.#findLock() === "a copy") return;`, ""],
  ["forget a scratch file that could not be removed", `${SCRATCH}/scratch_folder.ts`,
    "// If this fails, `close` tries again.", "this.#created.delete(number);"],
  ["keep the values of a refused commit", `${ELASTIC}/elastic_backend.ts`,
    "while (staged.length > usedCount) journal.release(staged.pop()!.high);", ""],
  ["keep an overwritten value", `${ELASTIC}/entries.ts`, "this.journal.release(oldHigh);", ""],
  ["evict a key that is being written", `${ELASTIC}/evictor.ts`, "!spared.has(key)", "true"],
  ["evict without telling the watchers", `${ELASTIC}/evictor.ts`, "this.onEviction(key);", ""],
  ["leave a cache's index out of its budget", `${ELASTIC}/evictor.ts`,
    "budget.setAside(this.#entries.index.byteSize)", "budget.setAside(0)"],
  ["lose count of the hot bytes in a move", `${ELASTIC}/entries.ts`, "hot?.remove(high, low);", ""],
  ["take a count of reads for part of the offset", `${ELASTIC}/entries.ts`,
    "low & this.#offsetMask", "low"],
].map(([name, file, from, to]) => ({ name, file, from, to }));
