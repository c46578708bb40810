// Scans from file. Values lie in the order in which they were written, which may not be key order.

import { join } from "node:path";
import { Entries, openBytes, sequentialKeys } from "../support/entries.ts";
import { check, microsEach } from "../support/measure.ts";
import { seeded, shuffled } from "../support/random.ts";
import { whole } from "../support/report.ts";
import { timeRanges } from "./reads.ts";
import { type Finding, MILLION, reading, scaled, type Setting } from "./scenario.ts";

export async function scans(setting: Setting): Promise<Finding[]> {
  const count = scaled(MILLION, setting);
  const entries = new Entries(100, sequentialKeys());
  const random = shuffled(count, seeded(1));
  const findings: Finding[] = [];
  for (const [name, order] of Object.entries({ key: random.toSorted(), random })) {
    await using db = await openBytes(join(setting.folder, name), { ramSize: 0 });
    for (const index of order) entries.set(db, index);
    await db.flush();
    const range = await timeRanges(db, entries, count);
    const step = await microsEach(count, () => {
      check(entries.scan(db, entries.key(0), count) === count, "every entry");
    });
    findings.push({
      what: `${whole(count)} entries written in ${name} order, read with ramSize 0`,
      figure: reading`${range} µs a range of 100; ${step} µs an entry of a whole scan`,
    });
  }
  return findings;
}
