// What all three adapters do with a folder of their own.

import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { Keyv } from "npm:keyv@^5";
import { createStorage } from "npm:unstorage@^1.17.6";
import { KeyvTessera } from "@tessera/store/keyv";
import { TesseraLevel } from "@tessera/store/level";
import tesseraDriver from "@tessera/store/unstorage";
import { namesIn, tempFolder } from "../support/folders.ts";
import { runDeno } from "../support/processes.ts";

/** Each adapter under its own package, behind the same three calls. */
const CLIENTS = {
  Level(folder, options) {
    const db = new TesseraLevel(folder, options);
    return {
      get: (key) => db.get(key),
      set: (...entry) => db.put(...entry),
      close: () => db.close(),
    };
  },
  Keyv(folder, options) {
    const keyv = new Keyv(new KeyvTessera(folder, options), { throwOnErrors: true });
    const close = () => keyv.disconnect();
    return { get: (key) => keyv.get(key), set: (...entry) => keyv.set(...entry), close };
  },
  unstorage(base, options) {
    const storage = createStorage({ driver: tesseraDriver({ base, ...options }) });
    return { get: storage.getItem, set: storage.setItem, close: storage.dispose };
  },
};

/** Makes a write fail for good: a folder is in the place of a file that the store has to create. */
async function failWrite(folder, write) {
  const obstacle = folder.join("tessera.manifest.draft");
  Deno.mkdirSync(obstacle);
  await write("big", "x".repeat(1 << 20));
  Deno.removeSync(obstacle);
}

for (const [name, connect] of Object.entries(CLIENTS)) {
  Deno.test(`${name} frees its folder when it is closed after a failed write`, async () => {
    using folder = tempFolder();
    const failed = connect(folder.path);
    await failed.set("a", "one");
    await failWrite(folder, (...entry) => assert.rejects(failed.set(...entry), /manifest/));
    assert.equal(await failed.get("a"), "one");
    await failed.close().catch((error) => assert.match(error.message, /manifest/));
    await failed.close();
    const next = connect(folder.path);
    await next.set("b", "two");
    assert.deepEqual([await next.get("a"), await next.get("b")], ["one", "two"]);
    await next.close();
  });

  Deno.test(`${name} refuses a name that is not meant as a folder`, () => {
    assert.throws(() => connect(":memory:"), /Store\.elastic/);
    assert.throws(() => connect("~/data"), /only a shell/);
  });

  Deno.test(`${name} takes a file URL, also in a string`, async () => {
    using folder = tempFolder();
    const url = pathToFileURL(folder.join("my data"));
    const writer = connect(url);
    await writer.set("a", "one");
    await writer.close();
    const reader = connect(url.href, { readOnly: true });
    assert.equal(await reader.get("a"), "one");
    await reader.close();
    assert.deepEqual(namesIn(folder.path), ["my data"]);
  });
}

Deno.test("a TesseraLevel whose close reports a lost write is closed, and opens again", async () => {
  using folder = tempFolder();
  await using db = new TesseraLevel(folder.path);
  await db.put("a", "1");
  await failWrite(folder, (...entry) => assert.rejects(db.put(...entry)));
  await db.close().catch((error) => assert.equal(error.code, "LEVEL_DATABASE_NOT_CLOSED"));
  assert.equal(db.status, "closed");
  await db.open();
  await db.put("b", "2");
  assert.deepEqual(await db.getMany(["a", "b"]), ["1", "2"]);
});

Deno.test("a relative path keeps its meaning if the directory changes before the open", async () => {
  using folder = tempFolder();
  Deno.mkdirSync(folder.join("elsewhere"));
  const input = `
    import { KeyvTessera } from "@tessera/store/keyv";
    import { TesseraLevel } from "@tessera/store/level";
    import tesseraDriver from "@tessera/store/unstorage";
    Deno.chdir(Deno.args[0]);
    const [level, keyv] = [new TesseraLevel("level"), new KeyvTessera("keyv")];
    const driver = tesseraDriver({ base: "unstorage" });
    Deno.chdir("elsewhere");
    await Promise.all([level.put("a", "1"), keyv.set("a", "1"), driver.setItem("a", "1")]);
    await Promise.all([level.close(), keyv.disconnect(), driver.dispose()]);
    await level.open();
    console.log(level.location, await level.get("a"));
    await level.close();`;
  const run = await runDeno(["run", "--quiet", "-RW", "-", folder.path], { input });
  assert.equal(run.stdout, "level 1\n", run.stderr);
  assert.deepEqual(namesIn(folder.path), ["elsewhere", "keyv", "level", "unstorage"]);
  assert.deepEqual(namesIn(folder.join("elsewhere")), []);
});
