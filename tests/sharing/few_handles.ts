// Shares a store of many files in a process that may open fewer. Run it under `ulimit -n 96`.

import assert from "node:assert/strict";
import { Store } from "../../mod.ts";
import { FOLLOWING, open } from "./support.ts";

const KEYS = 120;

const [folder] = Deno.args;
const options = { maxFileSize: 1024, ramSize: 0, durability: "relaxed" };
const valuesOf = (round) => Array.from({ length: KEYS }, (_, n) => `${round} ${n}`.padEnd(600));

async function fill(db, round) {
  for (const [n, value] of valuesOf(round).entries()) await db.set(`${1000 + n}`, value);
  // The store has left some for the program.
  for (const file of [1, 2, 3].map(() => Deno.openSync(folder))) file.close();
}

await using first = await open(folder, options);
await fill(first, 0);
await using second = await open(folder, options);
await using follower = await Store.open(folder, { ...FOLLOWING, ramSize: 0 });
await fill(second, 1);
await first.compact({ exhaustive: true });
for (const db of [first, second, follower]) assert.deepEqual([...db.values()], valuesOf(1));
console.log("ok");
