import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { codecs, Store } from "../../src/store/mod.ts";
import { namesIn, tempFolder } from "../support/folders.ts";
import { seeded } from "../support/seeded.ts";
import { entriesOf, MAIN, makeStore, tessera, utf8 } from "./support.ts";

const utf16 = (text) => Buffer.from(text, "utf16le");

Deno.test("export and import keep every key, value and deadline, and text readable", async () => {
  using folder = tempFolder();
  const random = seeded(7);
  const noise = () => Uint8Array.from({ length: random.below(12) }, () => random.below(256));
  const texts = [
    "",
    "\ufeffKöln",
    'a\r\nb\t\\"',
    "\u2028\u202e\ufffd",
    "\x1b[2J\0",
    "\u009b",
    "😀",
  ];
  const everything = (db) => [...db].map(([key, value]) => [key, value, db.expiresAt(key)]);
  await using db = await Store.open(folder.join("from"), { keys: codecs.bytes });
  for (const text of texts) db.set(utf8(text), utf8(text));
  for (let row = 0; row < 500; row++) db.set(noise(), noise(), row % 2 ? { ttl: 1e9 } : {});
  db.set(new Uint8Array(65_535), new Uint8Array(700_000).fill(0x22));
  await db.set(utf8("city"), utf8("Köln"), { expiresAt: 4_102_444_800_000 });

  const { out, lines } = await tessera(["export", folder.join("from")]);
  assert.ok(lines.includes(`{"key":"city","value":"Köln","expiresAt":4102444800000}`));
  assert.doesNotMatch(lines.join(""), /[\p{Cc}\u2028\u202e]/u);
  assert.equal((await tessera(["import", folder.join("to"), "-"], { input: out })).code, 0);
  await using copy = await Store.open(folder.join("to"), { keys: codecs.bytes });
  assert.deepEqual(everything(copy), everything(db));
});

Deno.test("import --key keeps numbers digit for digit, and counts duplicates", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.join("store"), (db) => db.set("7", "before"));
  const records = [
    `{"id": 9007199254740993, "n": 123456789012345678901234567890, "x": {"id": 1}}`,
    `{"id":9007199254740992,"price":1.10}`,
    `{"id":7}`,
    `{"id":"7","last":true}`,
  ];
  const file = folder.join("from PowerShell.jsonl");
  Deno.writeFileSync(file, utf16(`\ufeff${records.join("\r\n\r\n")}`));
  const permissions = [`-R=${path},${file}`, `-W=${path}`];
  const { out } = await tessera(["import", path, file, "--key", "id"], { permissions });
  assert.match(out, /^Imported 4 records\. 2 new keys, 1 existing key replaced, 1 duplicate key /);
  assert.deepEqual(await entriesOf(path), {
    "9007199254740993": records[0],
    "9007199254740992": records[1],
    "7": records[3],
  });
});

Deno.test("An expired record hides the value before it", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => db.set("a", "before"));
  const input = `{"key":"a","value":"x","expiresAt":1000}`;
  const [tally] = (await tessera(["import", path, "-", "--json"], { input })).json();
  assert.deepEqual([tally.expiredCount, tally.error, await entriesOf(path)], [1, null, {}]);
});

Deno.test("At a bad line, import has stored exactly the records before it", async () => {
  using folder = tempFolder();
  const good = Array.from({ length: 3000 }, (_, id) => `{"id":${id},"v":"${"v".repeat(99)}"}\n`);
  const input = Buffer.from(`${good.join("")}\n{"id":"K\xf6ln"}\n{"id":"after"}\n`, "latin1");
  const args = ["import", folder.path, "-", "--key", "id", "--json"];
  const { code, error, json } = await tessera(args, { input });
  assert.equal(code, 1);
  assert.match(error, /line 3002 of standard input: it is not valid UTF-8/);
  assert.match(error, /Stored before it: 3,000 records, up to line 3000\./);
  assert.deepEqual([json()[0].recordCount, json()[0].error.line], [3000, 3002]);
  assert.equal(Object.keys(await entriesOf(folder.path)).length, 3000);
});

Deno.test("A wrong file leaves no store, and an empty one makes an empty store", async () => {
  using folder = tempFolder();
  const args = ["import", folder.join("store"), "-"];
  const { code, error } = await tessera(args, { input: "id;name\n1;Wien\n" });
  assert.match(error, /line 1 .* looks like CSV.*\nNothing was stored/);
  assert.deepEqual([code, namesIn(folder.path)], [1, []]);
  assert.match((await tessera(args)).out, /Imported 0 records/);
  assert.deepEqual(await entriesOf(folder.join("store")), {});
});

Deno.test("When the disk fills, import claims only what is stored", {
  ignore: Deno.build.os !== "linux",
}, async () => {
  using folder = tempFolder();
  const [path, file] = [folder.join("store"), folder.join("rows.jsonl")];
  const row = (id) => `{"id":${id},"v":"${"v".repeat(id === 900 ? 3_000_000 : 999)}"}\n`;
  Deno.writeTextFileSync(file, Array.from({ length: 1500 }, (_, id) => row(id)).join(""));
  const command = [Deno.execPath(), "run", "-RW", MAIN, "import", path, file, "--key=id", "--json"];
  const { code, stdout, stderr } = await new Deno.Command("sh", {
    args: ["-c", `trap "" XFSZ; ulimit -f 2048; exec "$@"`, "sh", ...command],
  }).output();
  assert.match(new TextDecoder().decode(stderr), /disk is full.*\nStored for certain/);
  const { recordCount } = JSON.parse(new TextDecoder().decode(stdout));
  const entries = await entriesOf(path);
  assert.ok(code === 1 && recordCount > 0 && recordCount <= 900);
  for (let id = 0; id < recordCount; id++) assert.ok(id in entries);
});
