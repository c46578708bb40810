// A large batch starts its sync before it has changed the index.

import assert from "node:assert/strict";
import { SimulatedFolder } from "./simulated.ts";

/** Commits sets and deletes of overlapping keys, and does the same to `model`. */
function commitLarge(db, model, round) {
  const batch = db.batch();
  for (let step = 0; step < 400; step++) {
    const key = `key ${(step * 7 + round) % 150}`;
    if (step % 11 === round) {
      batch.delete(key);
      model.delete(key);
    } else {
      model.set(key, `${round} ${step} `.repeat(20));
      batch.set(key, model.get(key));
    }
  }
  return batch.commit();
}

Deno.test("large batches, and the writes around them, are on the disk when they resolve", async () => {
  for (let seed = 1; seed <= 4; seed++) {
    const [folder, model] = [new SimulatedFolder(new Map(), seed), new Map()];
    const db = folder.open();
    for (let round = 0; round < 2 * seed; round += 2) {
      model.set("before", `${round}`).set("after", `${round}`);
      db.set("before", `${round}`);
      commitLarge(db, model, round);
      db.set("after", `${round}`);
      await folder.run(commitLarge(db, model, round + 1));
      assert.deepEqual(new Map(db), model);
    }
    await folder.run(commitLarge(db, model, 10));
    folder.cutPower();
    assert.deepEqual(new Map(await folder.entries()), model);
  }
});
