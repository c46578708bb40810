// The first release and this version on one folder. It takes the release from git's history, and is
// part of `deno task test:long`.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { Store } from "../../mod.ts";
import { tempFolder } from "../support/folders.ts";
import { until } from "../support/waiting.ts";
import { audit, BUSY, transfer } from "./bank.ts";
import { FOLLOWING, open, start } from "./support.ts";

const RELEASE_COMMIT = "a755994";

async function importRelease() {
  using copy = tempFolder();
  const archive = copy.join("release.tar");
  const cwd = new URL("../../", import.meta.url);
  execFileSync("git", ["archive", "-o", archive, RELEASE_COMMIT, "mod.ts", "src"], { cwd });
  execFileSync("tar", ["-xf", archive], { cwd: copy.path });
  return await import(pathToFileURL(copy.join("mod.ts")).href);
}

const release = await importRelease();

function openOld(path, options = {}) {
  return release.Store.open(path, { values: release.codecs.json(), ...BUSY, ...options });
}

Deno.test("the release's writer and shared ones lock each other out", async () => {
  using folder = tempFolder();
  {
    await using _old = await openOld(folder.path);
    await assert.rejects(open(folder.path), { name: "LockedError" });
  }
  await using teller = start("teller", folder.path, { args: ["new"] });
  await until(() => teller.lines.length > 0);
  await assert.rejects(openOld(folder.path), { name: "LockedError" });
});

Deno.test("the release's reader sees whole commits beside shared writers", async () => {
  using folder = tempFolder();
  await using a = start("teller", folder.path, { args: ["a"] });
  await using b = start("teller", folder.path, { args: ["b"] });
  await until(() => a.lines.length > 0 && b.lines.length > 0);
  for (let opens = 0; opens < 100; opens++) {
    const acknowledged = Number(a.lines.at(-1)) + Number(b.lines.at(-1));
    await using old = await openOld(folder.path, { readOnly: true });
    assert.ok(audit(old) >= acknowledged);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
});

Deno.test("a follower keeps up with the release's writer", async () => {
  using folder = tempFolder();
  await using old = await openOld(folder.path);
  await using follower = await Store.open(folder.path, FOLLOWING);
  for (let count = 0; count < 300; count++) {
    await old.set(`key/${count % 30}`, `${count}`.repeat(300));
    if (count % 7 === 0) await old.delete(`key/${count % 11}`);
    if (count % 40 === 0) await old.compact({ exhaustive: true });
    if (count % 90 === 0 || count > 290) assert.deepEqual([...follower], [...old]);
  }
});

Deno.test("each version opens what the other wrote, closed or killed", async () => {
  using folder = tempFolder();
  let expected = [];
  for (let round = 0; round < 3; round++) {
    {
      await using old = await openOld(folder.path);
      assert.deepEqual([...old], expected);
      // Enough for a checkpoint, which is a different file in each version.
      for (let count = 0; count < 20_000; count++) old.set(`old/${count}`, round);
      await old.flush();
      expected = [...old];
    }
    await using db = await open(folder.path, BUSY);
    assert.deepEqual([...db], expected);
    for (let count = 0; count < 100; count++) await transfer(db, "new");
    await db.clear({ prefix: `old/${round}` });
    await db.compact({ exhaustive: true });
    const teller = start("teller", folder.path, { args: ["killed"] });
    await until(() => teller.lines.length > 20);
    await teller.kill();
    audit(db);
    expected = [...db];
  }
  await using old = await openOld(folder.path);
  assert.deepEqual([...old], expected);
});
