// Stores to damage, and ways to check what verify and repair make of them in this process.

import assert from "node:assert/strict";
import { join } from "node:path";
import { repairStore } from "../../src/forensics/repair.ts";
import { verifyStore } from "../../src/forensics/verify.ts";
import { tempFolder } from "../support/folders.ts";
import { entriesOf } from "./support.ts";

export const SMALL = { maxFileSize: 1024, durability: "relaxed" };
const BATCH_SIZES = [1, 3, 40, 2, 1, 25, 1, 6, 30, 1];
export const onProgress = () => {};
export const verify = (path) => verifyStore(path, onProgress);
export const manifestOf = (path) => join(path, "tessera.manifest");

export async function repair(path) {
  using target = tempFolder();
  const report = await repairStore(path, { into: target.path, onProgress });
  assert.deepEqual(verify(target.path).damage, []);
  return { ...report, entries: await entriesOf(target.path) };
}

/** Commit `n` has keys of its own, and some commits span several files. */
export async function writeBatches(db) {
  for (const [at, size] of BATCH_SIZES.entries()) {
    const batch = db.batch();
    for (let row = 0; row < size; row++) batch.set(`${at + 1}/${row}`, "v".repeat(50));
    await batch.commit();
  }
}

/** The commits that `entries` lack. Each must be whole or absent. */
export function absentCommits(entries) {
  return BATCH_SIZES.flatMap((size, at) => {
    const count = Object.keys(entries).filter((key) => key.startsWith(`${at + 1}/`)).length;
    assert.ok(count === 0 || count === size, `commit ${at + 1} has ${count} of ${size} keys`);
    return count === 0 ? [at + 1] : [];
  });
}

export function reportedCommits({ damage }) {
  return BATCH_SIZES.map((_, at) => at + 1).filter((commit) =>
    damage.some(({ lostCommits: lost }) => lost && lost.first <= commit && commit <= lost.last)
  );
}
