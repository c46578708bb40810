import assert from "node:assert/strict";
import { codecs, Store } from "../../../src/store/mod.ts";
import { bytesIn, tempFolder } from "../../support/folders.ts";
import { makeStore, tessera, utf8 } from "../support.ts";

Deno.test("inspect accounts for every byte, and says how to get the dead ones back", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, async (db) => {
    for (let row = 0; row < 110; row++) db.set(`key${row % 90}`, "v".repeat(1000));
    await db.set("soon", "v".repeat(1000), { expiresAt: Date.now() + 3_600_000 });
  });
  Deno.writeFileSync(folder.join("notes\u202e.txt"), new Uint8Array(20_000));
  const [report] = (await tessera(["inspect", path, "--json"])).json();
  const { liveBytes, deadBytes, overheadBytes, checkpoint, otherBytes } = report;
  assert.deepEqual([report.keyCount, report.formatVersion, report.damage], [91, 1, []]);
  assert.equal(report.diskBytes, bytesIn(path));
  assert.equal(
    liveBytes + deadBytes + overheadBytes + checkpoint.fileBytes + otherBytes,
    bytesIn(path),
  );
  assert.deepEqual([liveBytes, deadBytes].map((bytes) => Math.round(bytes / 1013)), [91, 20]);

  const { code, out, lines } = await tessera(["inspect", path]);
  assert.equal(code, 0);
  assert.match(out, /^tessera-00000001\.journal +appending .* █{11}░{3} +82%$/m);
  assert.match(out, /19\.5 KiB {2}notes\\u202e\.txt/);
  assert.match(out, /tessera compact .* --exhaustive/);
  assert.deepEqual(lines.filter((line) => line.length > 80 && !line.includes(path)), []);
});

Deno.test("inspect and dump count an expired key as dead", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => void db.set("old", "v", { expiresAt: 1 }));
  const [report] = (await tessera(["inspect", path, "--json"])).json();
  assert.deepEqual([report.keyCount, report.expiredKeyCount, report.liveBytes], [0, 1, 0]);
  const [record] = (await tessera(["dump", path, "--json"])).json();
  assert.deepEqual([record.state, record.live, record.expiresAt], ["expired", false, 1]);
});

Deno.test("dump lists records in order, by file and by key", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, async (db) => {
    await db.batch().set("a", "1").set("b", "2").set("big", "v".repeat(800)).commit();
    await db.set("filler", "v".repeat(800));
    await db.set("a", "22");
    await db.delete("b");
    await db.clear({ prefix: "a" });
  }, { maxFileSize: 1024 });
  const dump = async (...flags) => (await tessera(["dump", path, "--json", ...flags])).json();
  const all = await dump();
  assert.deepEqual(all.map((r) => `${r.file} ${r.commit} ${r.kind} ${r.key} ${r.state}`), [
    "1 1 set a dead",
    "1 1 set b dead",
    "1 1 set big live",
    "2 2 set filler live",
    "2 3 set a dead",
    "2 4 delete b hiding",
    "3 5 clear a hiding",
  ]);
  assert.deepEqual([all[0].offset, all[0].sizeBytes, all[0].valueBytes, all[6].to], [
    62,
    9,
    1,
    "b",
  ]);
  assert.deepEqual(await dump("--key", "61", "--hex"), [all[0], all[4], all[6]]);
  assert.deepEqual(await dump("--file", "tessera-00000002.journal"), all.slice(3, 6));
  const { lines } = await tessera(["dump", path, "--file", "3"]);
  assert.match(lines[1], /^ +3 +62 +5 {2}clear +15 {2}hiding +from a to before b$/);
  assert.equal((await tessera(["dump", path, "--file", "9"])).code, 1);
});

Deno.test("ticket decodes both kinds of ticket, in decimal and hex", async () => {
  const { out } = await tessera(["ticket", "0x0030006a00001000"]);
  assert.equal(out, "flash file 3, offset 4096, record of 106 bytes\n");
  const [inline] = (await tessera(["ticket", String(0x4301020300000000n), "--json"])).json();
  assert.deepEqual([inline.kind, inline.valueHex], ["inline", "010203"]);
});

Deno.test("keys takes ranges, and shows no two keys alike", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => {
    for (const key of ["", "a\nb", "a\\nb", "b\x1b[0m", "c\u202e", "hex:ff", "ü"]) {
      db.set(utf8(key), "");
    }
    db.set(Uint8Array.of(0xff), "");
  }, { keys: codecs.bytes });
  const keys = async (...flags) => (await tessera(["keys", path, ...flags])).lines;
  assert.deepEqual(await keys(), [
    `""`,
    `"a\\nb"`,
    `a\\nb`,
    `hex:621b5b306d`,
    `"c\\u202e"`,
    `"hex:ff"`,
    `ü`,
    `hex:ff`,
  ]);
  assert.deepEqual(await keys("--prefix", "a", "--reverse", "--limit=1"), ["a\\nb"]);
  assert.deepEqual(await keys("--hex", "--gte", "c3bc", "--lt", "ff"), ["c3bc"]);
  assert.deepEqual(await keys("--gt", "i", "--json"), [`{"key":"ü"}`, `{"keyHex":"ff"}`]);
});

Deno.test("get writes a value's bytes and nothing else, and exits with 1 for a miss", async () => {
  using folder = tempFolder();
  const value = Uint8Array.from({ length: 300_000 }, (_, at) => at % 251);
  await using db = await Store.open(folder.path, { keys: codecs.bytes });
  await db.batch().set(Uint8Array.of(0, 0xff), value).set(utf8("-1"), utf8("")).commit();
  assert.deepEqual((await tessera(["get", folder.path, "00FF", "--hex"])).bytes, value);
  const empty = await tessera(["get", folder.path, "--", "-1"]);
  assert.deepEqual([empty.code, empty.out], [0, ""]);
  const miss = await tessera(["get", folder.path, "nope"]);
  assert.deepEqual([miss.code, miss.out], [1, ""]);
  assert.match(miss.error, /nope: the store has no such key/);
});
