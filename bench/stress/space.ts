// Overwrites, and the room that they take. Live size counts keys and values; disk is every file.

import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { JournalFullError } from "../../src/journal/mod.ts";
import { type ByteStore, Entries, openBytes } from "../support/entries.ts";
import { check, folderBytes, microsEach, writtenBytes } from "../support/measure.ts";
import { seeded } from "../support/random.ts";
import { figure, mebibytes, whole } from "../support/report.ts";
import { type Finding, reading, scaled, type Setting } from "./scenario.ts";

const VALUE_LENGTHS = [100, 4096];
const OVERWRITES = 10;
const WRITES_PER_FLUSH = 1000;
const SETTLED_AFTER_MS = 500;

export async function churn(setting: Setting): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const valueBytes of VALUE_LENGTHS) {
    const folder = join(setting.folder, `${valueBytes}`);
    const entries = new Entries(valueBytes);
    const versions = new Uint32Array(scaled(50e6 / entries.entryBytes, setting));
    const liveBytes = versions.length * entries.entryBytes;
    await using db = await openBytes(folder);
    await entries.load(db, versions.length);

    const before = { appended: db.stats().flash!.appendedBytes, written: writtenBytes() };
    const micros = await overwrite(db, entries, versions);
    const diskBytes = await settledBytes(db, folder);
    const amplification = (bytes: number): number => bytes / OVERWRITES / liveBytes;
    const journal = amplification(db.stats().flash!.appendedBytes - before.appended);
    const all = before.written === undefined
      ? undefined
      : amplification(writtenBytes()! - before.written);
    entries.expectAll(db, versions.length, versions);
    findings.push({
      what: `${figure(liveBytes / 1e6)} MB in ${valueBytes}-byte values, overwritten ten times`,
      figure: reading`settles at ${diskBytes / liveBytes}× live size; ${micros} µs a set`,
      target: "within 2×",
      isMet: diskBytes <= 2 * liveBytes,
    }, {
      what: `Write amplification with ${valueBytes}-byte values`,
      figure: all === undefined
        ? reading`${journal}× in the journal`
        : reading`${journal}× in the journal, ${all}× with checkpoints and all else`,
    });
  }
  return findings;
}

export async function full(setting: Setting): Promise<Finding[]> {
  const findings: Finding[] = [];
  const maxSize = scaled(2 ** 24, setting);
  for (const valueBytes of VALUE_LENGTHS) {
    const folder = join(setting.folder, `${valueBytes}`);
    const entries = new Entries(valueBytes);
    const versions = new Uint32Array(Math.ceil(0.7 * maxSize / entries.entryBytes));
    await using db = await openBytes(folder, { maxSize });
    await entries.load(db, versions.length);

    let [micros, peakBytes] = [0, 0];
    const isRefused = await isFull(async () => {
      micros = await overwrite(db, entries, versions, () => {
        peakBytes = Math.max(peakBytes, folderBytes(folder));
      });
    });
    findings.push({
      what: `70% of ${mebibytes(maxSize)} live in ${valueBytes}-byte values, overwritten ten times`,
      figure: isRefused
        ? reading`a write was refused`
        : reading`${micros} µs a set; at most ${100 * peakBytes / maxSize}% on disk`,
      target: "no write refused, within `maxSize`",
      isMet: !isRefused && peakBytes <= maxSize,
    });
    if (!isRefused) findings.push(await fillAndRecover(db, entries, versions, maxSize));
  }
  return findings;
}

/** Overwrites random entries, and gives microseconds a write. */
function overwrite(
  db: ByteStore,
  entries: Entries,
  versions: Uint32Array,
  onFlush?: () => void,
): Promise<number> {
  const random = seeded(1);
  const writes = OVERWRITES * versions.length;
  return microsEach(writes, async () => {
    for (let done = 1; done <= writes; done++) {
      const index = random(versions.length);
      entries.set(db, index, ++versions[index]);
      if (done % WRITES_PER_FLUSH !== 0 && done !== writes) continue;
      await db.flush();
      onFlush?.();
    }
  });
}

/** The size of the folder, once neither it nor the journal has changed for a while. */
async function settledBytes(db: ByteStore, folder: string): Promise<number> {
  const state = (): string => `${folderBytes(folder)} ${db.stats().flash!.appendedBytes}`;
  let before: string;
  do {
    before = state();
    await setTimeout(SETTLED_AFTER_MS);
  } while (state() !== before);
  return folderBytes(folder);
}

async function fillAndRecover(
  db: ByteStore,
  entries: Entries,
  versions: Uint32Array,
  maxSize: number,
): Promise<Finding> {
  let count = versions.length;
  const isRefused = await isFull(() => {
    for (; count * entries.entryBytes <= maxSize; count++) {
      entries.set(db, count);
      // A refused write is not visible, and its error reaches the flush.
      if (!db.has(entries.key(count))) break;
    }
    return db.flush();
  });
  check(isRefused, "a JournalFullError before the data alone is over maxSize");
  entries.expectAll(db, count, versions);

  const deleted = Math.ceil(count / 10);
  const isStuck = await isFull(async () => {
    for (let index = 0; index < deleted; index++) db.delete(entries.key(index));
    await db.flush();
    check(db.size === count - deleted, "the deleted keys to be gone");
    await entries.load(db, deleted >> 1);
    for (let index = 0; index < deleted >> 1; index++) entries.expect(db, index);
  });
  return {
    what: `Then filled with ${entries.entryBytes}-byte entries until \`JournalFullError\``,
    figure: reading`full at ${100 * count * entries.entryBytes / maxSize}% live`,
    target: `reads and ${whole(deleted)} deletes go on, then writes`,
    isMet: !isStuck,
  };
}

async function isFull(work: () => Promise<void>): Promise<boolean> {
  try {
    await work();
    return false;
  } catch (error) {
    if (error instanceof JournalFullError) return true;
    throw error;
  }
}
