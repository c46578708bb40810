// What the program around a store does to it: ending without close, mocking time, counting handles.

import assert from "node:assert/strict";
import { mock } from "node:test";
import { codecs, Store } from "../../mod.ts";
import { tempFolder } from "../support/folders.ts";
import { runScript } from "../support/processes.ts";

/** Runs `body` with an open store `db`. The program prints "sync" at each blocking sync. */
function runWithStore(folder, body, options = {}) {
  return runScript(
    `const db = await Store.open(".", { values: codecs.text, ...${JSON.stringify(options)} });
    const { prototype } = Deno.FsFile;
    const { syncDataSync } = prototype;
    prototype.syncDataSync = function () {
      console.log("sync");
      syncDataSync.call(this);
    };
    ${body}`,
    { cwd: folder.path, flags: ["-RW"] },
  );
}

const ENDINGS = {
  "by itself": [`db.set("a", "1")`, 0],
  "by Deno.exit": [`db.set("a", "1"); Deno.exit(0)`, 0],
  "by a throw": [`db.set("a", "1"); throw new Error("the end")`, 1],
  "by a throw in a timer": [`setTimeout(() => { db.set("a", "1"); throw 0 })`, 1],
  "with a write on the way out": [`addEventListener("unload", () => db.set("a", "1"))`, 0],
  "inside a transaction": [
    `db.set("a", "1"); db.transaction(() => { db.set("a", "2"); db.get("a"); Deno.exit(0) })`,
    0,
  ],
};

for (const [name, [body, expectedCode]] of Object.entries(ENDINGS)) {
  Deno.test(`a program that ends ${name} has its relaxed writes synced`, async () => {
    using folder = tempFolder();
    const { code, stdout, stderr } = await runWithStore(folder, body, { durability: "relaxed" });
    assert.deepEqual([code, stdout], [expectedCode, "sync\n"], stderr);
    await using db = await Store.open(folder.path, { values: codecs.text });
    assert.deepEqual([...db], [["a", "1"]]);
  });
}

Deno.test("a failure that nobody saw is reported at the end, and one that was seen is not", async () => {
  const failing = `prototype.writeSync = () => { throw new Error("broken disk") };`;
  const cases = [
    [`${failing} db.set("a", "1")`, /not saved.*broken disk/],
    [`${failing} db.set("a", "1"); Deno.exit(0)`, /not saved.*broken disk/],
    [`db.set("a", "x".repeat(9000))`, /not saved.*journal is full/],
    [`${failing} await db.set("a", "1").catch(() => {})`, /^$/],
  ];
  for (const [body, expected] of cases) {
    using folder = tempFolder();
    const { code, stderr } = await runWithStore(folder, body, { maxSize: 8192 });
    assert.match(stderr, expected);
    assert.equal(code, stderr === "" ? 0 : 1);
  }
});

Deno.test("writes, compaction and close end under mock timers", async () => {
  using folder = tempFolder();
  mock.timers.enable();
  try {
    for (const mode of [{}, { durability: "relaxed" }, { shared: true }]) {
      await using db = await Store.open(folder.path, { values: codecs.text, ...mode });
      for (const value of "12") await db.set("a", value, { ttl: 1e6 });
      await db.compact({ exhaustive: true });
      assert.equal(db.get("a"), "2");
    }
  } finally {
    mock.timers.reset();
  }
});

Deno.test("an awaited write to a store that outlives a test passes its sanitizers", async (t) => {
  for (const mode of [{}, { durability: "relaxed" }, { shared: true }]) {
    using folder = tempFolder();
    await using db = await Store.open(folder.path, { values: codecs.text, ...mode });
    await db.flush();
    const fn = () => db.set("a", "1", { ttl: 1e6 });
    assert.ok(
      await t.step({ name: JSON.stringify(mode), fn, sanitizeOps: true, sanitizeResources: true }),
    );
  }
});
