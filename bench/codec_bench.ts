// The codecs, as a store in RAM uses them. Every run is 1,000 operations, so a time in microseconds
// reads as nanoseconds an operation.

import { codecs, Store, type StoreView } from "../src/store/mod.ts";
import { BATCH, once } from "./support/fixtures.ts";
import { check } from "./support/measure.ts";

const users = Array.from({ length: BATCH }, (_, id) => ({
  id,
  name: `User number ${id}`,
  email: `user${id}@example.com`,
  tags: ["new", "trial"],
  isActive: id % 2 === 0,
}));
type User = typeof users[number];

function benchCodecs<K>(name: string, keys: K[], open: () => Promise<StoreView<K, User>>): void {
  function setAll(db: StoreView<K, User>): Promise<unknown> {
    for (let id = 1; id < BATCH; id++) db.set(keys[id], users[id]);
    return db.set(keys[0], users[0]);
  }
  function getAll(db: StoreView<K, User>): void {
    for (let id = 0; id < BATCH; id++) check(db.get(keys[id])?.id === id, "the key's user");
  }
  const store = once(async () => {
    const db = await open();
    await setAll(db);
    return db;
  });
  for (const [step, run] of Object.entries({ set: setAll, get: getAll })) {
    Deno.bench({ group: `${step} an object x 1,000`, name }, async (timer) => {
      const db = await store();
      timer.start();
      await run(db);
      timer.end();
    });
  }
}

const texts = users.map(({ id }) => `users/${id}`);
const tuples = users.map(({ id }) => ["users", id]);
const [json, structured] = [codecs.json<User>(), codecs.structured<User>()];

benchCodecs("text keys, json", texts, () => Store.elastic({ values: json }));
benchCodecs("text keys, structured", texts, () => Store.elastic({ values: structured }));
benchCodecs("tuple keys, json", tuples, () => Store.elastic({ keys: codecs.tuple, values: json }));
