// Imports of files that Deno's own KV wrote.

import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { importKvFile } from "../../../src/kv/import.ts";
import { openKv } from "../../../src/kv/mod.ts";
import { contentsOf, namesIn, tempFolder } from "../../support/folders.ts";
import { until } from "../../support/waiting.ts";
import { caughtLog, startProgram } from "../support.ts";

const startOn = (file, source) =>
  startProgram(
    `const kv = await Deno.openKv(${JSON.stringify(file)}); ${source}`,
    ["-RW", "--unstable-kv"],
  );

const WRITER = `
  const running = new Promise((resolve) => kv.listenQueue(() => new Promise(() => resolve())));
  await kv.enqueue("in flight");
  await running;
  await kv.enqueue("delayed", { delay: 1500, backoffSchedule: [1], keysIfUndelivered: [["dead", 1n]] });
  await kv.set(["expired"], 1, { expireIn: 0 });
  await kv.set(["expiring"], 1, { expireIn: 1500 });
  await kv.set(["blob"], new Blob(["lost"]));
  const { versionstamp } = await kv.atomic().set(["empty"], new Uint8Array(0)).sum(["n"], 3n).commit();
  console.log(versionstamp);`;

for (const state of ["open", "killed"]) {
  Deno.test(`a file that is ${state} comes over whole, and is left as it was`, async () => {
    using source = tempFolder();
    using target = tempFolder();
    using _ = caughtLog();
    await using writer = startOn(source.join("kv.sqlite3"), WRITER);
    const versionstamp = await writer.nextLine();
    if (state === "killed") await writer.kill();
    const before = contentsOf(source.path);
    assert.ok(before.get("kv.sqlite3-wal").length > 0);
    const counts = await importKvFile(source.join("kv.sqlite3"), target.path);
    assert.deepEqual(counts, { entries: 4, expired: 1, unreadable: 1, messages: 2 });
    assert.deepEqual(contentsOf(source.path), before);
    assert.ok(!namesIn(target.path).includes("import.tmp"));

    using kv = await openKv(target.path);
    assert.deepEqual(await kv.getMany([["empty"], ["n"]]), [
      { key: ["empty"], value: new Uint8Array(0), versionstamp },
      { key: ["n"], value: new Deno.KvU64(3n), versionstamp },
    ]);
    assert.ok((await kv.set(["new"], 1)).versionstamp > versionstamp);
    const seen = [];
    kv.listenQueue((message) => {
      if (seen.push(message) > 1) throw new Error("refused");
    });
    await until(async () => (await kv.get(["dead", 1n])).value === "delayed");
    await until(async () => (await kv.get(["expiring"])).value === null);
    assert.deepEqual(seen, ["in flight", "delayed", "delayed"]);
  });
}

Deno.test("a file that is being written comes over as of one commit", async () => {
  using folder = tempFolder();
  await using writer = startOn(
    folder.join("kv.sqlite3"),
    `for (let id = 0;; id++) {
      await kv.atomic().sum(["n"], 1n).set(["row", id], new Uint8Array(20_000)).commit();
      if (id === 200) console.log("busy");
    }`,
  );
  await writer.nextLine();
  for (const name of ["a", "b", "c"]) {
    await importKvFile(folder.join("kv.sqlite3"), folder.join(name));
    using kv = await openKv(folder.join(name));
    assert.equal(BigInt(await kv.count({ prefix: ["row"] })), (await kv.get(["n"])).value.value);
  }
});

Deno.test("another SQLite file, and a store that has keys, are refused", async () => {
  using folder = tempFolder();
  const other = new DatabaseSync(folder.join("other.db"));
  other.exec("create table kv (k, v)");
  other.close();
  await assert.rejects(
    importKvFile(folder.join("other.db"), folder.join("new")),
    /not one of Deno KV/,
  );
  {
    using kv = await openKv(folder.join("new"));
    await kv.set(["kept"], 1);
  }
  await assert.rejects(
    importKvFile(folder.join("other.db"), folder.join("new")),
    /has keys already/,
  );
  using kv = await openKv(folder.join("new"));
  assert.equal((await kv.get(["kept"])).value, 1);
});
