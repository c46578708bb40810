// Writers that are killed and suspended at random. Part of `deno task test:long`.

import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";
import { Store, WatchOverflowError } from "../../mod.ts";
import { tempFolder } from "../support/folders.ts";
import { seeded } from "../support/seeded.ts";
import { until } from "../support/waiting.ts";
import { audit, BUSY, transfer } from "./bank.ts";
import { FOLLOWING, open, start } from "./support.ts";
import "./crowds.ts";

const NAMES = ["a", "b", "c"];
const KILLS = Number(Deno.args[0] ?? 60);

const acknowledged = ({ lines }) => Number(lines.at(-1) ?? 0);

Deno.test("no acknowledged or seen commit is lost to SIGKILL, and the others go on", async (t) => {
  using folder = tempFolder();
  const random = seeded(15);
  await (await open(folder.path)).close();
  await using follower = await Store.open(folder.path, { ...FOLLOWING, ramSize: 0 });
  let [heard, overflows] = [0, 0];
  const stop = new AbortController();
  const listening = (async () => {
    while (!stop.signal.aborted) {
      const watcher = follower.watch({ prefix: "serial" }, { signal: stop.signal });
      heard = audit(follower);
      try {
        for await (const { value } of watcher) assert.equal(value, ++heard);
      } catch (error) {
        if (!(error instanceof WatchOverflowError)) throw error;
        overflows++;
      }
    }
  })();
  const startTeller = (name) => start("teller", folder.path, { args: [name] });
  const tellers = NAMES.map(startTeller);
  try {
    for (let kills = 0, seen = 0; kills < KILLS; kills++) {
      const place = random.below(NAMES.length);
      const victim = tellers[place];
      // Some die while they open the store.
      if (random.below(4) > 0) await until(() => victim.lines.length > 0);
      await setTimeout(random.below(80));
      assert.equal((await victim.kill()).signal, "SIGKILL", "It had ended by itself");
      const made = follower.get(`made/${NAMES[place]}`) ?? 0;
      assert.ok(made >= acknowledged(victim), "An acknowledged transfer is missing");
      assert.ok(seen <= (seen = audit(follower)), "The follower went back");
      tellers[place] = startTeller(NAMES[place]);
    }
    await until(() => tellers.every(({ lines }) => lines.length > 0));
  } finally {
    for (const teller of tellers) await teller.kill();
  }
  await using db = await Store.open(folder.path, { values: FOLLOWING.values });
  await until(() => heard === audit(db));
  stop.abort();
  await listening;
  assert.deepEqual([...follower], [...db]);
  await t.step(`${heard} transfers, ${KILLS} kills, ${overflows} overflows`, () => {
    assert.ok(heard > KILLS);
  });
});

Deno.test("a suspended writer catches up after all its files have been collected", async () => {
  using folder = tempFolder();
  await using db = await open(folder.path, { ...BUSY, lockTimeout: 100 });
  await using teller = start("teller", folder.path, { args: ["sleeper"] });
  let [naps, timeouts, made] = [0, 0, 0];
  // It is stopped both with the turn and without.
  while (naps < 3 || timeouts < 1) {
    const earlier = teller.lines.length;
    await until(() => teller.lines.length > earlier + 3);
    teller.signal("SIGSTOP");
    try {
      for (let count = 0; count < 100; count++) made = await transfer(db, "main");
      await db.compact({ exhaustive: true });
      naps++;
    } catch (error) {
      if (error.name !== "LockedError") throw error;
      timeouts++;
    }
    audit(db);
    teller.signal("SIGCONT");
  }
  const earlier = teller.lines.length;
  await until(() => teller.lines.length > earlier + 3);
  await teller.kill();
  audit(db);
  assert.equal(db.get("made/main"), made);
  assert.ok(db.get("made/sleeper") >= acknowledged(teller));
});

Deno.test("a suspended watcher holds no writer back, and is told what it missed", async () => {
  using folder = tempFolder();
  await using db = await open(folder.path, BUSY);
  await using listener = start("listener", folder.path, { args: ["Infinity"] });
  await until(() => listener.lines.length > 0);
  listener.signal("SIGSTOP");
  for (let count = 1; count <= 200; count++) {
    await transfer(db, "main");
    if (count % 20 === 0) await db.compact({ exhaustive: true });
  }
  assert.ok(db.stats().flash.fileCount <= 2);
  listener.signal("SIGCONT");
  await listener.ended;
  assert.equal(listener.lines.pop(), "WatchOverflowError");
  const heard = listener.lines.slice(1);
  assert.deepEqual(heard, heard.map((_, n) => `${n + 1}`));
});
