// The figures of the tiers, against what the clients hold and what is on the simulated disk.

import assert from "node:assert/strict";
import { sum } from "./sizes.ts";

/** An index of any size takes up to about this much, which a smaller cache cannot set aside. */
const LEAST_INDEX_BYTES = 16 * 1024;

export function assertAccounts(world) {
  const { ram, flash } = world.stats();
  const tiers = [[ram, world.ramSize], [flash, world.maxSize]].filter(([tier]) => tier);
  const heldBytes = sum(world.clients, (client) => client.liveBytes);
  assert.equal(sum(tiers, ([tier]) => tier.liveBytes), heldBytes, "The live bytes are those held");
  for (const [tier, limit] of tiers) {
    assert.equal(tier.fileBytes, sum(tier.files, (file) => file.fileBytes));
    assert.equal(tier.liveBytes, sum(tier.files, (file) => file.liveBytes));
    assert.ok(tier.files.every((file) => file.liveBytes <= file.fileBytes), "No file is overfull");
    // What an overwrite borrowed cannot be given back while evacuations fail.
    if (tier.collectorError === undefined) {
      assert.ok(tier.fileBytes <= limit, `${tier.fileBytes} bytes are over the limit of ${limit}`);
    }
    assert.doesNotMatch(String(tier.collectorError), /expected that|TypeError|RangeError/);
  }
  if (flash !== undefined && !world.hasHadDiskFault && !world.isFolderLost) {
    const { usedBytes } = world.machine.disk;
    assert.equal(usedBytes, flash.fileBytes - flash.backlogBytes, "The disk has what was written");
  }
}

/** After a write to a cache with tiers of its own, its index is within the budget too. */
export function assertIndexCounts(world, db) {
  const { ramBytes, diskBytes, indexBytes } = db.stats();
  const [usedBytes, limit] = world.ramSize > 0
    ? [ramBytes, world.ramSize]
    : [diskBytes, world.maxSize];
  if (limit < LEAST_INDEX_BYTES || usedBytes + indexBytes <= limit) return;
  assert.ok(
    usedBytes + indexBytes - LEAST_INDEX_BYTES <= limit && db.size <= 20,
    `${db.size} keys take ${usedBytes} bytes and an index of ${indexBytes}, under a limit of ${limit}`,
  );
}
