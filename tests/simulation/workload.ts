// The things that a simulated user does. Each takes a `Life` whose store is open.

import assert from "node:assert/strict";
import { join } from "node:path";
import { LockedError } from "../../src/journal/mod.ts";
import { openOn, STORE } from "./life.ts";
import { assertShows, contentsOf, visible } from "./model.ts";
import { Process } from "./process.ts";
import { transact } from "./transactions.ts";

export function someKey({ simulation: { random, profile } }) {
  const number = random.below(profile.keyCount);
  return "abcd"[number % 4] + (number >> 2);
}

/** No two values are equal, so an old one cannot pass for a new one. */
export function someEntry({ simulation, machine }) {
  const { random, profile } = simulation;
  const value = `${simulation.serial++}`.padEnd(random.pick(profile.valueLengths), ".");
  const expires = random.below(100) < profile.expiringPercent;
  return { value, deadline: expires ? machine.clock.now + 1 + random.below(3000) : undefined };
}

function set(life) {
  const [key, entry] = [someKey(life), someEntry(life)];
  return life.write(life.db.set(key, entry.value, { expiresAt: entry.deadline }), [[key, entry]]);
}

function remove(life) {
  const key = someKey(life);
  return life.write(life.db.delete(key), [[key, undefined]]);
}

function batch(life) {
  const { random, profile } = life.simulation;
  const writes = life.db.batch();
  const factor = random.below(8) === 0 ? profile.longBatchFactor ?? 1 : 1;
  const changes = Array.from({ length: 1 + random.below(factor * profile.burstLength) }, () => {
    const [key, entry] = [someKey(life), random.below(4) > 0 ? someEntry(life) : undefined];
    if (entry === undefined) writes.delete(key);
    else writes.set(key, entry.value, { expiresAt: entry.deadline });
    return [key, entry];
  });
  const fileCount = () => {
    let count = 0;
    life.read(() => count = life.db.stats().flash.fileCount);
    return count;
  };
  const before = fileCount();
  const outcome = life.write(writes.commit(), changes);
  life.machine.tally.add("batches that span files", +(fileCount() > before + 1));
  return outcome;
}

function transaction(life) {
  const { db, model, machine, simulation: { random } } = life;
  let changes = [];
  const { promise, hasThrown } = transact(db, {
    random,
    machine,
    someKey: () => someKey(life),
    someEntry: () => someEntry(life),
    state: () => model.current,
    read: (action) => life.read(action),
    onError: (error) => life.checkError(error),
    onReturn: (made) => changes = made,
  });
  return hasThrown ? { isSettled: true } : life.write(promise, changes);
}

function clear(life) {
  const [gte, lt] = [someKey(life), someKey(life)].sort();
  const range = life.simulation.random.pick([{ gte, lt }, { gte, lt }, { gte }, { lt }, {}]);
  const keys = [...life.model.current.keys()].filter((key) =>
    !(key < range.gte || key >= range.lt)
  );
  return life.write(life.db.clear(range), keys.map((key) => [key, undefined]));
}

/** Writes without a turn of the event loop, so that the writer has to collect and sync itself. */
function burst(life) {
  const { random, profile } = life.simulation;
  for (let left = random.below(3 * profile.burstLength); left > 0; left--) {
    if (!life.process.isDead) random.pick([set, set, set, remove])(life);
  }
}

function compact(life) {
  return life.follow(life.db.compact({ exhaustive: life.simulation.random.below(2) === 0 }));
}

function backup(life) {
  const { simulation, model } = life;
  const path = STORE.replace(/store$/, `backup${simulation.serial++}`);
  const copy = { path, state: new Map(model.current), isAcknowledged: false };
  simulation.backups.push(copy);
  return life.follow(life.db.backup(path), () => copy.isAcknowledged = true);
}

/** Opens the store from a second process, while the writer goes on between that one's calls. */
function readBeside(life) {
  const { machine, model, simulation: { random } } = life;
  const reader = new Process(machine);
  const minCount = model.writtenCount;
  let interruptions = random.pick([0, 3, 10]);
  reader.isReadOnly = true;
  reader.onCall = () => {
    if (life.process.isDead || random.below(4) > 0 || interruptions-- <= 0) return;
    burst(life);
    machine.clock.runNext();
  };
  const db = openOn(reader, STORE, { readOnly: true, ramSize: 0 });
  reader.onCall = () => {};
  const count = model.findPrefix(contentsOf(db), machine.clock.now, minCount, "A reader");
  machine.tally.add("readers beside the writer");
  return async () => {
    model.findPrefix(contentsOf(db), machine.clock.now, count, "A reader, later on,");
    await db.close();
    assert.equal(reader.handles.size, 0, "A reader left handles open");
  };
}

/** The checkpoint is only a cache, so nothing that happens to it may show. */
export function spoilCheckpoint({ machine: { disk, tally }, simulation: { random } }) {
  const path = join(STORE, "tessera.checkpoint");
  const file = disk.find(path);
  if (!(file?.seen.length > 0)) return;
  const offset = random.below(file.seen.length);
  random.pick([
    () => file.change({ bytes: Uint8Array.of(~file.seen.view[offset]), offset }),
    () => file.change({ bytes: new Uint8Array(offset), offset: 0 }),
    () => file.change({ length: offset }),
    () => disk.move(path),
  ])();
  tally.add("spoiled checkpoints");
}

export const STEPS = {
  spoilCheckpoint,
  set,
  remove,
  batch,
  transaction,
  awaitTransaction: (life) => life.wait(transaction(life)),
  clear,
  burst,
  compact,
  backup,
  awaitSet: (life) => life.wait(set(life)),
  awaitBatch: (life) => life.wait(batch(life)),
  awaitCompact: (life) => life.wait(compact(life)),
  flush: (life) => life.wait(life.acknowledge(life.db.flush(), true)),
  turn: (life) => life.machine.clock.turns(1 + life.simulation.random.below(6)),
  sleep(life) {
    life.machine.clock.elapsedMs += life.simulation.random.below(1200);
    return life.machine.clock.turns(2);
  },
  get(life) {
    const key = someKey(life);
    const expected = visible(life.model.current.get(key), life.machine.clock.now)?.value;
    life.read(() => assert.ok(life.db.get(key) === expected, `Wrong value for ${key}`));
  },
  scan(life) {
    life.read(() => assertShows(life.db, life.model.current, life.machine.clock.now, "The store"));
  },
  takeSnapshot(life) {
    const { db, model, machine, snapshots } = life;
    life.read(() => snapshots.push([db.snapshot(), new Map(model.current), machine.clock.now]));
  },
  endSnapshot(life) {
    const [snapshot, state, now] = life.snapshots.shift() ?? [];
    if (snapshot === undefined) return;
    life.read(() => assertShows(snapshot, state, now, "A snapshot"));
    snapshot.dispose();
  },
  async readBeside(life) {
    const finish = readBeside(life);
    await life.machine.clock.turns(life.simulation.random.below(20));
    await finish();
  },
  contestLock(life) {
    const rival = new Process(life.machine);
    assert.throws(() => openOn(rival, STORE), LockedError);
    assert.equal(rival.handles.size, 0, "A refused writer left handles open");
  },
};

const WEIGHTS = {
  set: 20,
  remove: 10,
  batch: 4,
  transaction: 4,
  awaitTransaction: 2,
  clear: 2,
  burst: 4,
  compact: 2,
  backup: 1,
  awaitSet: 14,
  awaitBatch: 3,
  awaitCompact: 1,
  flush: 4,
  turn: 16,
  sleep: 2,
  get: 4,
  scan: 1,
  takeSnapshot: 1,
  endSnapshot: 2,
  readBeside: 1,
  contestLock: 1,
  spoilCheckpoint: 2,
};

/** Step names to pick from. Each run leaves some out and favours others, to reach odd states. */
export function randomMix(random) {
  return Object.entries(WEIGHTS).flatMap(([name, weight]) =>
    Array(weight * random.pick(name === "set" ? [1] : [0, 1, 1, 1, 3])).fill(name)
  );
}
