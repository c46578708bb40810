// Ten million keys against one million. Both sizes run with room for all in the RAM tier, and both
// with none, so that neither is favoured by the share of its values that a fixed tier would hold.

import { Entries, openBytes } from "../support/entries.ts";
import { check, inTempFolder, microsEach, residentBytes } from "../support/measure.ts";
import { inOwnProcess } from "../support/own_process.ts";
import { whole } from "../support/report.ts";
import { timeGets, timeRanges } from "./reads.ts";
import { timeReopen } from "./reopen.ts";
import { type Finding, growth, MILLION, reading, scaled, type Setting } from "./scenario.ts";

/** Microseconds an operation, and bytes a key. */
type Costs = Record<"load" | "get" | "range" | "index" | "resident", number>;

export async function tenMillion(setting: Setting): Promise<Finding[]> {
  const counts = [scaled(MILLION, setting), scaled(10 * MILLION, setting)];
  const findings: Finding[] = [];
  for (const isCached of [true, false]) {
    const small = await measure(counts[0], isCached);
    const large = await measure(counts[1], isCached);
    const where = isCached ? "with a RAM tier" : "ramSize 0";
    findings.push(
      growth(`Load of ${counts.map(whole).join(" keys, then ")}, ${where}`, small.load, large.load),
      growth(`Get, ${where}`, small.get, large.get),
      growth(`Range of 100, ${where}`, small.range, large.range),
    );
    if (isCached) continue;
    findings.push(
      bytesEach("Index a key", small.index, large.index),
      bytesEach(`Resident memory a key, ${where}`, small.resident, large.resident),
      {
        what: "Reopen and first get",
        figure: reading`${small.ms} ms, then ${large.ms} ms`,
      },
    );
  }
  return findings;
}

function bytesEach(what: string, small: number, large: number): Finding {
  return {
    what,
    figure: reading`${small} B, then ${large} B`,
    target: "flat: within 1.25×",
    isMet: large <= 1.25 * small,
  };
}

function measure(count: number, isCached: boolean): Promise<Costs & { ms: number }> {
  return inTempFolder(async (folder) => {
    const task = { folder, count, isCached };
    const costs = await inOwnProcess(loadAndRead, task, { module: import.meta.url });
    return { ...costs, ms: (await timeReopen({ folder, count })).ms };
  });
}

export async function loadAndRead(
  { folder, count, isCached }: { folder: string; count: number; isCached: boolean },
): Promise<Costs> {
  const entries = new Entries();
  const ramSize = isCached ? 2 * count * entries.entryBytes : 0;
  const baseBytes = residentBytes();
  await using db = await openBytes(folder, { ramSize });
  const load = await microsEach(count, () => entries.load(db, count));
  check(db.size === count, "as many keys as were written");
  return {
    load,
    index: db.stats().indexBytes / count,
    resident: (residentBytes() - baseBytes) / count,
    get: await timeGets(db, entries, count),
    range: await timeRanges(db, entries, count),
  };
}
