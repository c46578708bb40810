// The store's hot paths, on 100,000 random 16-byte keys with 100-byte values. A case that is marked
// "x 1,000" does that many operations a run, so its microseconds read as nanoseconds an operation.
// The durable cases need `deno bench -RW`.

import { codecs, Store } from "../src/store/mod.ts";
import { type ByteStore, Entries, openBytes } from "./support/entries.ts";
import { BATCH, lastingFolder, mayUseFiles, noteSkippedCases, once } from "./support/fixtures.ts";
import { check } from "./support/measure.ts";
import { seeded } from "./support/random.ts";

const KEYS = 100_000;
const VALUE_BYTES = 100;
const WRITERS = 64;

const entries = new Entries(VALUE_BYTES);
const random = seeded(1);
const target = new Uint8Array(VALUE_BYTES);

interface Subject {
  readonly name: string;
  readonly usesFiles: boolean;
  readonly store: () => Promise<ByteStore>;
}

function subject(name: string, usesFiles: boolean, open: () => Promise<ByteStore>): Subject {
  const store = once(async () => {
    const db = await open();
    await entries.load(db, KEYS);
    return db;
  });
  return { name, usesFiles, store };
}

const elastic = subject("elastic, in RAM", false, () => Store.elastic({ keys: codecs.bytes }));
const cached = subject("durable, in the RAM tier", true, () => openBytes(lastingFolder()));
const uncached = subject(
  "durable, ramSize 0",
  true,
  () => openBytes(lastingFolder(), { ramSize: 0 }),
);

function bench(group: string, subjects: Subject[], run: (db: ByteStore) => unknown): void {
  for (const { name, usesFiles, store } of subjects) {
    if (usesFiles && !mayUseFiles) continue;
    Deno.bench({ group, name }, async (timer) => {
      const db = await store();
      timer.start();
      await run(db);
      timer.end();
    });
  }
}

function benchEach(
  name: string,
  subjects: Subject[],
  operation: (db: ByteStore, index: number) => void,
): void {
  bench(`${name} x 1,000`, subjects, (db) => {
    for (let done = 0; done < BATCH; done++) operation(db, random(KEYS));
  });
}

noteSkippedCases();

// Reads come first, while the stores are as they were loaded.
benchEach("get", [elastic, cached, uncached], (db, index) => entries.expect(db, index));
benchEach("getInto", [elastic, cached, uncached], (db, index) => {
  check(db.getInto(entries.key(index), target) === VALUE_BYTES, "the value's length");
});
benchEach("has", [elastic, cached], (db, index) => check(db.has(entries.key(index)), "a hit"));
benchEach("has, of an absent key", [elastic, cached], (db, index) => {
  check(!db.has(entries.key(KEYS + index)), "a miss");
});
bench("range of 100 entries", [elastic, cached, uncached], (db) => {
  check(entries.scan(db, entries.key(random(KEYS)), 100) > 0, "the range's first key");
});
benchEach("snapshot, get and dispose", [elastic, cached], (db, index) => {
  using snapshot = db.snapshot();
  entries.expect(snapshot, index);
});

bench("set x 1,000, then flush", [elastic, cached, uncached], (db) => {
  for (let done = 0; done < BATCH; done++) entries.set(db, random(KEYS));
  return db.flush();
});
bench("commit of one set", [cached], (db) => entries.set(db, random(KEYS)));
bench(`commit of ${WRITERS} writers`, [elastic, cached], (db) => {
  return Promise.all(Array.from({ length: WRITERS }, () => entries.set(db, random(KEYS))));
});
bench("batch of a check and 100 sets", [elastic, cached], async (db) => {
  const batch = db.batch().check(entries.key(0), entries.value(0));
  for (let done = 0; done < 100; done++) {
    const index = random(KEYS);
    batch.set(entries.key(index), entries.value(index));
  }
  check(await batch.commit(), "the batch's check to hold");
});

const THREE_WRITES: Record<string, (db: ByteStore, indexes: number[]) => Promise<unknown>> = {
  batch(db, indexes) {
    const batch = db.batch();
    for (const index of indexes) batch.set(entries.key(index), entries.value(index));
    return batch.commit();
  },
  transaction: (db, indexes) =>
    db.transaction(() => {
      for (const index of indexes) entries.set(db, index);
    }),
};

// The commits of a run share their syncs, which would otherwise hide any difference.
for (const subject of [elastic, cached]) {
  for (const [name, commit] of Object.entries(THREE_WRITES)) {
    bench(`three writes x 1,000, ${subject.name}`, [{ ...subject, name }], (db) => {
      const anyThree = () => [random(KEYS), random(KEYS), random(KEYS)];
      return Promise.all(Array.from({ length: BATCH }, () => commit(db, anyThree())));
    });
  }
}
