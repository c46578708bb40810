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
  "with a write from its listener for uncaught errors": [
    `addEventListener("error", () => db.set("a", "1")); setTimeout(() => { throw 0 })`,
    1,
  ],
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
    [`db.set("a", "x".repeat(9000))`, /not saved.*journal is full.*a higher "maxSize"/],
    [`${failing} await db.set("a", "1").catch(() => {})`, /^$/],
  ];
  for (const [body, expected] of cases) {
    using folder = tempFolder();
    const { code, stderr } = await runWithStore(folder, body, { maxSize: 8192 });
    assert.match(stderr, expected);
    assert.equal(code, stderr === "" ? 0 : 1);
  }
});

Deno.test("a program that survives an uncaught error is not taken to be ending", async () => {
  using folder = tempFolder();
  const { code, stderr } = await runWithStore(
    folder,
    `addEventListener("error", (event) => event.preventDefault());
    prototype.writeSync = () => { throw new Error("broken disk") };
    const written = db.set("a", "1");
    reportError(0);
    await written.catch(() => {});`,
  );
  assert.deepEqual([code, /ending/.test(stderr)], [0, false]);
});

Deno.test("a refusal of an elastic store that nobody saw is reported at the end", async () => {
  const refused = `(await Store.elastic({ ramSize: 8192 })).set("a", new Uint8Array(9000))`;
  const unseen = await runScript(refused);
  assert.match(unseen.stderr, /not saved/);
  assert.equal(unseen.code, 1);
  assert.deepEqual(await runScript(`${refused}.catch(() => {})`), {
    code: 0,
    stdout: "",
    stderr: "",
  });
});

/** Runs `body` with an open store `db` in a thread that `start` makes from `url`. */
function runInThread(folder, start, body) {
  Deno.writeTextFileSync(
    folder.join("thread.js"),
    `import { codecs, Store } from "${import.meta.resolve("../../mod.ts")}";
    const db = await Store.open("data", { values: codecs.text, maxSize: 8192 });
    ${body}`,
  );
  const script = `const url = (await import("node:url")).pathToFileURL("thread.js"); ${start}`;
  return runScript(script, { cwd: folder.path, flags: ["-RW"] });
}

Deno.test("a Worker that closes itself has its writes saved", async () => {
  using folder = tempFolder();
  const start = `new Worker(url, { type: "module" })`;
  const { code, stderr } = await runInThread(folder, start, `db.set("a", "1"); self.close()`);
  assert.deepEqual([code, stderr], [0, ""]);
  await using db = await Store.open(folder.join("data"), { values: codecs.text });
  assert.deepEqual([...db], [["a", "1"]]);
});

Deno.test("a thread of node:worker_threads reports a failure that nobody saw", async () => {
  using folder = tempFolder();
  const start = `new (await import("node:worker_threads")).Worker(url).on("exit", console.log)`;
  const { stdout, stderr } = await runInThread(folder, start, `db.set("a", "x".repeat(9000))`);
  assert.match(stderr, /not saved.*journal is full/);
  assert.equal(stdout, "1\n");
});

Deno.test("an adapter's write just before Deno.exit is saved", async () => {
  using folder = tempFolder();
  const adapters = import.meta.resolve("../../src/adapters/");
  const script = `import { KeyvTessera } from "${adapters}keyv.ts";
    import tesseraDriver from "${adapters}unstorage.ts";
    const [keyv, driver] = [new KeyvTessera("keyv"), tesseraDriver({ base: "unstorage" })];
    await Promise.all([keyv.get("a"), driver.getItem("a")]);
    keyv.set("a", "1");
    driver.setItem("a", "1");
    Deno.exit(0);`;
  const { code, stderr } = await runScript(script, { cwd: folder.path, flags: ["-RW"] });
  assert.equal(code, 0, stderr);
  for (const name of ["keyv", "unstorage"]) {
    await using db = await Store.open(folder.join(name), { values: codecs.text });
    assert.deepEqual([...db.values()], ["1"]);
  }
});

Deno.test("expiry goes on past its first slice under mock timers that never tick", async () => {
  const { code, stdout, stderr } = await runScript(
    `const db = await Store.elastic({ values: codecs.text });
    const expiresAt = Date.now() + 1e6;
    for (let key = 0; key < 1200; key++) db.set(String(key), "", { expiresAt });
    const watcher = db.watch({ limit: 1201 });
    setTimeout(() => Deno.exit(2), 20_000);
    (await import("node:test")).mock.timers.enable({ now: expiresAt });
    db.set("sooner", "", { expiresAt: 1 });
    console.log((await Array.fromAsync(watcher)).length);
    Deno.exit(0);`,
    { flags: ["-A"] },
  );
  assert.deepEqual([code, stdout], [0, "1201\n"], stderr);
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
