// The adapters on a folder that another process uses too.

import assert from "node:assert/strict";
import { Keyv } from "npm:keyv@^6.1.0";
import { createStorage } from "npm:unstorage@^1.17.6";
import { KeyvTessera } from "@tessera/store/keyv";
import { TesseraLevel } from "@tessera/store/level";
import tesseraDriver from "@tessera/store/unstorage";
import { tempFolder } from "../support/folders.ts";
import { runScript } from "../support/processes.ts";
import { until } from "../support/waiting.ts";

const SHARED = { shared: true, lockTimeout: 10_000 };
const FOLLOW = { readOnly: true, follow: true };

Deno.test("shared TesseraLevels see each other's writes, and a follower sees both", async () => {
  using folder = tempFolder();
  await using one = new TesseraLevel(folder.path, SHARED);
  await using other = new TesseraLevel(folder.path, SHARED);
  await one.put("a", "1");
  await using follower = new TesseraLevel(folder.path, FOLLOW);
  await follower.open();
  const before = follower.iterator();
  await other.batch([{ type: "put", key: "b", value: "2" }, { type: "del", key: "a" }]);
  await one.compactRange("a", "z");
  for (const db of [one, other, follower]) {
    assert.deepEqual(await db.iterator().all(), [["b", "2"]]);
  }
  assert.deepEqual(await before.all(), [["a", "1"]]);
});

Deno.test("of shared Keyvs that delete one key at once, just one is told that it did", async () => {
  using folder = tempFolder();
  const all = [1, 2, 3].map(() => new Keyv(new KeyvTessera(folder.path, SHARED)));
  await all[0].set("a", 1);
  assert.deepEqual(await Promise.all(all.map((keyv) => keyv.get("a"))), [1, 1, 1]);
  const answers = await Promise.all(all.map((keyv) => keyv.delete("a")));
  assert.deepEqual(answers.toSorted(), [false, false, true]);
  await Promise.all(all.map((keyv) => keyv.disconnect()));
});

Deno.test("unstorage's watchers hear another process, under shared and under follow", async () => {
  using folder = tempFolder();
  const watched = [];
  for (const options of [SHARED, FOLLOW]) {
    const storage = createStorage({ driver: tesseraDriver({ base: folder.path, ...options }) });
    const events = [];
    await storage.watch((...event) => events.push(event.join(" ")));
    watched.push({ storage, events });
  }
  const [writer] = watched;
  await writer.storage.setItem("a", 1);
  assert.deepEqual(writer.events, ["update a"]);
  const source = `await using db = await Store.open(".", { shared: true, values: codecs.text });
    await db.batch().set("b", "2").delete("a").commit();`;
  const run = await runScript(source, { cwd: folder.path, flags: ["-RW"] });
  assert.equal(run.code, 0, run.stderr);
  for (const { storage, events } of watched) {
    await until(() => events.length === 3);
    assert.deepEqual(events, ["update a", "update b", "remove a"]);
    assert.equal(await storage.getItem("b"), 2);
    await storage.dispose();
  }
});
