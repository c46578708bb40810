import assert from "node:assert/strict";
import { join } from "node:path";
import { Store } from "../../../src/store/mod.ts";
import { bytesIn, contentsOf, tempFolder } from "../../support/folders.ts";
import { seeded } from "../../support/seeded.ts";
import { damageText, editFile, entriesOf, journalsIn, makeStore, tessera } from "../support.ts";

const DEADLINE = 4_102_444_800_000;

async function damagedStore(path) {
  await makeStore(path, async (db) => {
    await db.set("a", "old");
    await db.batch().set("a", "HIT ONE").set("b", "same commit").commit();
    await db.set("c", "kept", { expiresAt: DEADLINE });
    await db.set("d", "HIT TWO");
  });
  damageText(path, "HIT ONE");
  damageText(path, "HIT TWO");
  return path;
}

Deno.test("verify names each damaged place, and inspect and dump say what they can", async () => {
  using folder = tempFolder();
  const path = await damagedStore(folder.path);
  const [text, json, inspect, dump, get] = await Promise.all([
    tessera(["verify", path]),
    tessera(["verify", path, "--json"]),
    tessera(["inspect", path]),
    tessera(["dump", path, "--json"]),
    tessera(["get", path, "a"]),
  ]);
  assert.deepEqual([text, json, inspect, dump, get].map(({ code }) => code), [1, 1, 1, 1, 1]);
  assert.match(text.out, /tessera-00000001\.journal at offset 73, 58 bytes\n.*lost: commit 2\n/);
  assert.match(text.out, /tessera repair .* --into NEW/);
  const [{ ok, damage }] = json.json();
  assert.deepEqual([ok, damage.map((place) => place.lostCommits.first)], [false, [2, 4]]);
  assert.match(inspect.out, /^2 keys, [^]*journal +damaged [^]*Damaged in 2 places/m);
  assert.deepEqual(dump.json().map((record) => record.key), ["a", "c"]);
  assert.match(dump.error, /at offset 73/);
  assert.match(get.error, /tessera repair/);
});

Deno.test("repair saves the whole commits, reports the rest, and leaves DIR alone", async () => {
  using folder = tempFolder();
  const [path, into] = [await damagedStore(folder.join("old")), folder.join("new")];
  const before = contentsOf(path);
  const permissions = [`-R=${path},${into}`, `-W=${into}`];
  const { code, out } = await tessera(["repair", path, "--into", into], { permissions });
  assert.equal(code, 0);
  assert.match(out, /Salvaged 2 keys[^]*commit 2[^]*commit 4[^]*older values may show through/);
  assert.deepEqual(await entriesOf(into), { a: "old", c: "kept" });
  await using db = await Store.open(into);
  assert.equal(db.expiresAt("c"), DEADLINE);

  const again = await tessera(["repair", path, "--into", path]);
  assert.match(again.error, /holds a store already/);
  assert.equal(again.code, 1);
  assert.deepEqual(contentsOf(path), before);
});

Deno.test("verify passes a torn tail, and fails a damaged checkpoint without alarm", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => {
    for (let row = 0; row < 20_000; row++) db.set(`key${row}`, "v".repeat(60));
  });
  Deno.writeTextFileSync(journalsIn(path).at(-1), "torn", { append: true });
  const torn = await tessera(["verify", path]);
  assert.match(torn.out, /20,000 keys[^]*checkpoint agrees[^]*OK[^]*offset \d+, 4 bytes/);
  assert.equal(torn.code, 0);
  let flipped;
  editFile(join(path, "tessera.checkpoint"), (bytes) => bytes[flipped = bytes.length >> 1] ^= 1);
  const { code, out } = await tessera(["verify", path]);
  const [, offset] = /tessera\.checkpoint at offset (\d+)[^]*No data is lost/.exec(out);
  assert.ok(offset <= flipped && flipped - offset < 4096, `${offset} is far from ${flipped}`);
  assert.equal(code, 1);
});

Deno.test("compact gives the dead bytes back, and keeps the entries", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => {
    for (let row = 0; row < 130; row++) db.set(`key${row % 100}`, `${row}`.padEnd(1000));
  });
  const entries = await entriesOf(path);
  assert.match((await tessera(["compact", path])).out, /With --exhaustive, up to (29|30)\.\d KiB/);
  const [report] = (await tessera(["compact", path, "--exhaustive", "--json"])).json();
  assert.ok(report.beforeBytes > 130_000 && report.afterBytes < 103_000 && bytesIn(path) < 103_000);
  assert.deepEqual(await entriesOf(path), entries);
});

Deno.test("backup and verify see one moment of a busy store", async () => {
  using folder = tempFolder();
  const [path, target] = [folder.join("store"), folder.join("backup")];
  await makeStore(path, async (db) => {
    const random = seeded(3);
    let isDone = false;
    const writeRound = (round) => {
      const batch = db.batch();
      for (let row = 0; row < 50; row++) {
        batch.set(`key${row}`, `${round} ${"v".repeat(random.below(400))}`);
      }
      return batch.commit();
    };
    await writeRound(0);
    const running = Promise.all([
      tessera(["backup", path, target, "--json"]),
      tessera(["verify", path]),
      tessera(["inspect", path]),
    ]).finally(() => isDone = true);
    for (let round = 1; !isDone; round++) await writeRound(round);
    const results = await running;
    for (const { code, out, error } of results) assert.equal(code, 0, out + error);
    assert.equal(results[0].json()[0].keyCount, 50);
  }, { maxFileSize: "64KiB" });
  const rounds = Object.values(await entriesOf(target)).map((value) => parseInt(value));
  assert.deepEqual([rounds.length, new Set(rounds).size], [50, 1]);
  assert.match((await tessera(["backup", path, target])).error, /holds a store already/);
});
