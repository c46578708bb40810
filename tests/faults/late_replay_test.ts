// A long replay leaves its pages for later. Nothing may show that, whatever happens meanwhile.

import assert from "node:assert/strict";
import { CorruptionError } from "../../src/journal/mod.ts";
import { sizeOf } from "../../src/journal/ticket.ts";
import { Refusal } from "../../src/store/outcomes.ts";
import { engineOf } from "../../src/store/store.ts";
import { seeded } from "../support/seeded.ts";
import { CHECKPOINT, isJournal, SimulatedFolder, withFile } from "./simulated.ts";

const KEY_COUNT = 400;
const OPTIONS = { maxFileSize: 4096, tuning: { minCheckpointWork: 2 ** 20, maxLeafKeys: 4 } };
const LATE = { ...OPTIONS, tuning: { ...OPTIONS.tuning, loadChanges: 4 } };
const keyOf = (number) => `${number}`.padStart(3, "0");
const sorted = (model) => [...model].sort(([a], [b]) => a < b ? -1 : 1);
const isReplaying = (db) => engineOf(db).index.pending.isReplaying;

/** A store whose writer was killed long after its last checkpoint, and after collecting files. */
async function killedStore(seed) {
  const random = seeded(seed);
  const folder = new SimulatedFolder();
  const model = new Map();
  function change(db, number, isDelete) {
    const [key, value] = [keyOf(number), `${random.below(1e9)}`.padEnd(40)];
    if (isDelete) return model.delete(key), db.delete(key);
    return model.set(key, value), db.set(key, value);
  }

  let db = folder.open({ ...OPTIONS, tuning: { minCheckpointWork: 1024, maxLeafKeys: 4 } });
  // Keys with dead records in files that stay, which the newer files hide.
  for (let number = 0; number < KEY_COUNT; number++) change(db, number);
  for (let number = 0; number < KEY_COUNT; number += 5) change(db, number, number % 4 === 0);
  for (let number = KEY_COUNT; number < KEY_COUNT + 100; number++) change(db, number);
  await folder.run(db.close());
  const before = folder.contents;

  db = folder.open(OPTIONS);
  for (let number = 0; number < KEY_COUNT; number += 5) change(db, number, number % 3 === 0);
  for (let count = 0; count < 60; count++) change(db, random.below(600), count % 4 === 0);
  await folder.run(db.compact());
  folder.process.kill();
  assert.ok([...before.keys()].some((name) => isJournal(name) && !folder.contents.has(name)));
  return { contents: withFile(folder.contents, CHECKPOINT, before.get(CHECKPOINT)), model };
}

function assertBooks(db) {
  const { liveBytes } = db.stats();
  let indexedBytes = 0;
  for (const at = engineOf(db).index.keys.cursor(undefined, undefined, false); at.next();) {
    indexedBytes += sizeOf(at.high);
  }
  assert.equal(liveBytes, indexedBytes);
}

function damagePages(folder) {
  const file = folder.machine.disk.find(folder.pathOf(CHECKPOINT));
  file.change({ bytes: new Uint8Array(file.seen.length - 200), offset: 55 });
}

Deno.test("an open, a get and a short range after a kill read few pages", async () => {
  const { contents, model } = await killedStore(1);
  const folder = new SimulatedFolder(contents);
  const db = folder.open({ ...LATE, readOnly: true });
  const { arena } = engineOf(db).index.tree;
  const loadedPages = () => arena.blockCount - arena.blocklessCount;
  assert.equal(db.get("205"), model.get("205"));
  const expected = sorted(model).filter(([key]) => key.startsWith("31"));
  assert.deepEqual([...db.entries({ prefix: "31" })], expected);
  const firstPages = loadedPages();
  assert.equal(db.size, model.size);
  assert.ok(loadedPages() > 4 * firstPages, `${firstPages} pages, and then ${loadedPages()}`);
  await folder.run(db.close());
});

Deno.test("a writer finishes the replay in the background", async () => {
  const { contents, model } = await killedStore(2);
  const folder = new SimulatedFolder(contents);
  const db = folder.open(LATE);
  assert.ok(isReplaying(db));
  await folder.machine.clock.turns(50);
  assert.ok(!isReplaying(db));
  assertBooks(db);
  await folder.run(db.close());
  assert.deepEqual(await folder.entries(), sorted(model));
});

Deno.test("a loop that never yields gets through the replay", async () => {
  const folder = new SimulatedFolder((await killedStore(3)).contents);
  const db = folder.open(LATE);
  for (let count = 0; count < 200; count++) db.set("one key", `${count}`);
  assert.ok(!isReplaying(db));
  await folder.run(db.close());
});

Deno.test("every call agrees with a model during the replay, also if pages are damaged", async () => {
  for (let seed = 1; seed <= 60; seed++) {
    const random = seeded(seed);
    const { contents, model } = await killedStore(seed);
    const folder = new SimulatedFolder(contents);
    const db = folder.open(LATE);
    assert.ok(isReplaying(db));
    const damagedAt = seed % 2 === 0 ? random.below(10) : -1;
    for (let step = 0; step < 30; step++) {
      if (step === damagedAt) damagePages(folder);
      const key = keyOf(5 * random.below(110));
      const prefix = key.slice(0, 2);
      const within = () => sorted(model).filter(([key]) => key.startsWith(prefix));
      random.pick([
        () => assert.equal(db.get(key), model.get(key)),
        () => assert.equal(db.has(key), model.has(key)),
        () => (db.set(key, `step ${step}`), model.set(key, `step ${step}`)),
        () => (db.set(key, "expiring", { ttl: 1e9 }), model.set(key, "expiring")),
        () => (db.delete(key), model.delete(key)),
        () => assert.equal(db.count({ prefix }), within().length),
        () => assert.deepEqual([...db.entries({ prefix, reverse: true })], within().reverse()),
        () =>
          db.transaction(() => {
            db.set(key, "undone");
            db.get(keyOf(random.below(500)));
            throw new Error("undo");
          }).catch(() => {}),
        () => assert.equal(db.get(key), model.get(key)),
      ])();
    }
    if (seed % 3 === 0) {
      await folder.run(db.flush());
      folder.cutPower();
    } else {
      assert.deepEqual([...db], sorted(model));
      assertBooks(db);
      await folder.run(db.compact({ exhaustive: true }));
      await folder.run(db.close());
    }
    const again = folder.open(OPTIONS);
    assert.deepEqual([...again], sorted(model));
    assertBooks(again);
    await folder.run(again.close());
  }
});

/** After this a page can neither be read nor made up for, until the result is called. */
function damagePagesAndJournal(folder) {
  damagePages(folder);
  const name = [...folder.contents.keys()].filter(isJournal).sort()[0];
  const file = folder.machine.disk.find(folder.pathOf(name));
  const flip = () => file.change({ bytes: Uint8Array.of(~file.seen.view[100]), offset: 100 });
  flip();
  return flip;
}

for (const [phase, loadChanges] of [["a late replay", 4], ["a bulk load", 0]]) {
  Deno.test(`a write shows whole, or not at all if it is refused, when ${phase} fails`, async () => {
    const folder = new SimulatedFolder((await killedStore(4)).contents);
    if (loadChanges === 0) await folder.run(folder.open(OPTIONS).close());
    const db = folder.open({ ...OPTIONS, tuning: { ...OPTIONS.tuning, loadChanges } });
    const keys = loadChanges === 0 ? ["451"] : ["451", "452", "453"];
    // So the batch has its pages, and the replay fails at its second step.
    if (loadChanges > 0) ["000", ...keys].forEach((key) => db.get(key));
    const undoDamage = damagePagesAndJournal(folder);
    const written = keys.length === 1
      ? db.set(keys[0], "new")
      : keys.reduce((batch, key) => batch.set(key, "new"), db.batch()).commit();
    await assert.rejects(folder.run(written), CorruptionError);
    undoDamage();
    const shownCount = keys.filter((key) => db.get(key) === "new").length;
    assert.equal(shownCount, written instanceof Refusal ? 0 : keys.length);
    await assert.rejects(folder.run(db.close()), CorruptionError);
  });
}
