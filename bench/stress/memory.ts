// Writers that never wait: memory has to stay bounded all the same.

import { codecs, Store } from "../../src/store/mod.ts";
import { Entries, openBytes } from "../support/entries.ts";
import { folderBytes, MiB, microsEach, peakResidentBytes } from "../support/measure.ts";
import { whole } from "../support/report.ts";
import { type Finding, MILLION, reading, scaled, type Setting } from "./scenario.ts";

export async function unawaited(setting: Setting): Promise<Finding[]> {
  const count = scaled(MILLION, setting);
  const entries = new Entries();
  const startBytes = peakResidentBytes();
  await using db = await openBytes(setting.folder);
  const micros = await microsEach(count, () => entries.load(db, count));
  const peakBytes = peakResidentBytes();
  const { indexBytes, ramBytes } = db.stats();

  // The same keys again: a backlog that grew with the writes would show here.
  for (let done = 0; done < 3 * count; done++) entries.set(db, done % count);
  await db.flush();
  const laterPeakBytes = peakResidentBytes();
  entries.expectAll(db, count);
  const [peak, runtime, tier, index] = [peakBytes, startBytes, ramBytes, indexBytes].map((bytes) =>
    bytes / MiB
  );
  return [
    { what: `${whole(count)} unawaited sets and a flush`, figure: reading`${micros} µs a set` },
    {
      what: "Peak resident memory",
      figure: reading`${peak} MiB (runtime ${runtime}, RAM tier ${tier}, index ${index})`,
    },
    {
      what: `The peak after ${whole(3 * count)} more, on the same keys`,
      figure: reading`${laterPeakBytes / MiB} MiB`,
      target: "bounded: within 1.25× of the first",
      isMet: laterPeakBytes <= 1.25 * peakBytes,
    },
  ];
}

export async function transaction(setting: Setting): Promise<Finding[]> {
  const count = scaled(MILLION, setting);
  const entries = new Entries();
  const runtime = peakResidentBytes() / MiB;
  await using db = await openBytes(setting.folder);
  const findings: Finding[] = [];
  for (const [version, kind] of ["new keys", "overwrites"].entries()) {
    const micros = await microsEach(count, () =>
      db.transaction(() => {
        for (let index = 0; index < count; index++) entries.set(db, index, version);
      }));
    const peak = peakResidentBytes() / MiB;
    findings.push({
      what: `One transaction of ${whole(count)} ${kind}`,
      figure: reading`${micros} µs a set; peak resident memory ${peak} MiB (runtime ${runtime})`,
    });
  }
  entries.expectAll(db, count, new Uint32Array(count).fill(1));
  return findings;
}

export async function spill(setting: Setting): Promise<Finding[]> {
  const valueBytes = 4096;
  const count = scaled(1e9 / valueBytes, setting);
  const entries = new Entries(valueBytes);
  const directory = setting.folder;
  const db = await Store.elastic({ keys: codecs.bytes, ramSize: "32MiB", directory });
  const write = await microsEach(count, () => entries.load(db, count));
  const read = await microsEach(count, () => entries.expectAll(db, count));
  const spilledBytes = folderBytes(directory);
  await db.close();
  const peakBytes = peakResidentBytes();
  const left = [...Deno.readDirSync(directory)].length;
  return [
    {
      what: `${whole(count * valueBytes / 1e6)} MB of 4 KiB values through 32 MiB of RAM`,
      figure: reading`${write} µs a set, ${read} µs a get, ${spilledBytes / MiB} MiB spilled`,
    },
    {
      what: "Peak resident memory",
      figure: reading`${peakBytes / MiB} MiB`,
      target: "under 256 MiB",
      isMet: peakBytes < 256 * MiB,
    },
    { what: "Files left after close", figure: reading`${left}`, target: "0", isMet: left === 0 },
  ];
}
