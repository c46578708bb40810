import assert from "node:assert/strict";
import { LockedError } from "../../mod.ts";
import { contentsOf, tempFolder } from "../support/folders.ts";
import { until } from "../support/waiting.ts";
import { audit } from "./bank.ts";
import { assertSucceeds, open, start } from "./support.ts";

Deno.test("processes and a Worker create one store together, and lose no update", async () => {
  using folder = tempFolder();
  await using a = start("teller", folder.path, { args: ["a", "60"] });
  await using b = start("teller", folder.path, { args: ["b", "60"] });
  const query = new URLSearchParams({ folder: folder.path, name: "worker", count: 60 });
  const worker = new Worker(import.meta.resolve(`./worker.ts?${query}`), { type: "module" });
  await new Promise((resolve) => worker.onmessage = resolve);
  await assertSucceeds(a, b);
  await using db = await open(folder.path);
  assert.equal(audit(db), 180);
});

Deno.test("a write times out while another process keeps the turn, and works once that is killed", async () => {
  using folder = tempFolder();
  await using hog = start("hog", folder.path);
  await until(() => hog.lines.length > 0);
  await using db = await open(folder.path, { lockTimeout: 20 });
  const before = contentsOf(folder.path);
  await assert.rejects(db.set("key", 1), LockedError);
  assert.deepEqual([db.size, contentsOf(folder.path)], [0, before]);
  await hog.kill();
  await db.set("key", 2);
  assert.deepEqual([...db], [["key", 2]]);
});
