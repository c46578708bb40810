import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { JSON_TEXT, STRUCTURED, TUPLE } from "../../src/cli/notation/forms.ts";
import { codecs, Store } from "../../src/store/mod.ts";
import { namesIn, tempFolder } from "../support/folders.ts";
import { entriesOf, makeStore, tessera, utf8 } from "./support.ts";

const TYPED = ["--keys", "tuple", "--values", "structured"];
const CODECS = { keys: codecs.tuple, values: codecs.structured() };

Deno.test("A key or a value can be typed as it is shown", () => {
  const cases = [
    [TUPLE, codecs.tuple, `["a\\n",1.5,-2n,true,new Uint8Array([0,255]),NaN,-Infinity]`, [
      "a\n",
      1.5,
      -2n,
      true,
      Uint8Array.of(0, 255),
      NaN,
      -Infinity,
    ]],
    [TUPLE, codecs.tuple, `[1152921504606847000]`, [2 ** 60]],
    [STRUCTURED, CODECS.values, `{"a":[null,undefined,-0],"\\u202e":"\\u001b"}`, {
      a: [null, undefined, -0],
      "\u202e": "\x1b",
    }],
    [
      STRUCTURED,
      CODECS.values,
      `new Map([[new Date("1970-01-01T00:00:00.005Z"),new Set([1n])]])`,
      new Map([[new Date(5), new Set([1n])]]),
    ],
    [
      STRUCTURED,
      CODECS.values,
      `[new RegExp("a/","g"),new Float64Array([0.5])]`.replace("/", "\\\\/"),
      [/a\//g, Float64Array.of(0.5)],
    ],
  ];
  for (const [form, codec, text, value] of cases) {
    assert.equal(form.show(codec.encode(value)), text);
    assert.deepEqual(codec.decode(form.parse(text)), value);
  }
  const cycle = {};
  cycle.self = cycle;
  assert.equal(STRUCTURED.show(CODECS.values.encode(cycle)), `{"self":[Circular]}`);
  assert.equal(JSON_TEXT.show(utf8(`{\n  "n": 9007199254740993\n}`)), `{"n": 9007199254740993}`);
  for (const form of [TUPLE, STRUCTURED, JSON_TEXT]) {
    assert.equal(form.show(utf8("text")), undefined);
  }
});

Deno.test("What is typed is never run or rounded", () => {
  const cases = [
    [`[users]`, /Text goes in double quotes/],
    [`["a" 1]`, /expected "," or "]" at "1]"/],
    [`["a\\`, /expected a closing quote at the end/],
    [`["a"]]`, /expected the end/],
    [`[9007199254740993]`, /type 9007199254740993n/],
    [`[new Function("1")]`, /new Function cannot be typed/],
    [`[null]`, /tuple/],
  ];
  for (const [text, message] of cases) assert.throws(() => TUPLE.parse(text), message);
});

Deno.test("set, get, entries and export work in a program's own codecs", async () => {
  using folder = tempFolder();
  const [path, copy] = [folder.join("store"), folder.join("copy")];
  await makeStore(path, (db) => {
    db.set(["a"], "outside");
    db.set(["users", 1], { name: "Ada" });
    db.set(["users", 2n], { born: new Date(0) });
  }, CODECS);
  const set = await tessera(["set", path, `["users", 3]`, "-", "--ttl", "2h", ...TYPED], {
    input: "[1n]\n",
  });
  assert.deepEqual([set.code, set.out, set.error], [0, "", ""]);
  const users = ["--prefix", `["users"]`, ...TYPED];
  const [get, wrong, entries, exported, dump] = await Promise.all([
    tessera(["get", path, `["users",1]`, ...TYPED]),
    tessera(["get", path, `["users",1]`, "--keys=tuple", "--values=json"]),
    tessera(["entries", path, "--reverse", "--limit=2", ...users]),
    tessera(["export", path, ...users]),
    tessera(["dump", path, "--key", `["a"]`, "--json", ...TYPED]),
  ]);
  assert.equal(get.out, `{"name":"Ada"}\n`);
  assert.match(wrong.error, /Try --values structured/);
  assert.deepEqual(entries.lines, [
    `["users",2n]\t{"born":new Date("1970-01-01T00:00:00.000Z")}`,
    `["users",3]\t[1n]`,
  ]);
  assert.deepEqual(exported.json()[0], { key: ["users", 1], value: { name: "Ada" } });
  assert.deepEqual(dump.json().map(({ key }) => key), [["a"]]);

  await tessera(["import", copy, "-", ...TYPED], { input: exported.out });
  await using db = await Store.open(copy, CODECS);
  assert.deepEqual([...db.values()], [{ name: "Ada" }, [1n], { born: new Date(0) }]);
  assert.equal(Math.round((db.expiresAt(["users", 3]) - Date.now()) / 600_000), 12);
});

Deno.test("delete takes a key or a range, and no slip empties the store", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => {
    for (const key of ["a", "b/1", "b/2", "c"]) db.set(key, "v");
  });
  const slips = [[], ["--prefix", ""], ["--prefix=", "--limit=1"], ["a", "--gt", "a"]];
  const results = await Promise.all(slips.map((words) => tessera(["delete", path, ...words])));
  assert.deepEqual(results.map(({ code }) => code), [2, 2, 2, 2]);
  assert.equal((await tessera(["delete", path, "--prefix", "b/"])).out, "Deleted 2 keys.\n");
  assert.deepEqual((await tessera(["delete", path, "a", "--json"])).json(), [{ deletedCount: 1 }]);
  assert.deepEqual(await entriesOf(path), { c: "v" });
});

Deno.test("A file URL names a folder or a file, and a name that is no path is refused", async () => {
  using folder = tempFolder();
  const urlOf = (name) => pathToFileURL(folder.join(name)).href;
  Deno.writeTextFileSync(folder.join("my rows.csv"), "id;n\n01;x\n");
  await tessera(["import", urlOf("my store"), urlOf("my rows.csv"), "--key", "id"]);
  const [backup, memory] = await Promise.all([
    tessera(["backup", urlOf("my store"), urlOf("copy"), "--json"]),
    tessera(["set", ":memory:", "a", "1"]),
  ]);
  assert.equal(backup.json()[0].target, folder.join("copy"));
  assert.ok(backup.json()[0].diskBytes > 0);
  assert.deepEqual(await entriesOf(folder.join("copy")), { "01": `{"id":"01","n":"x"}` });
  assert.match(memory.error, /Cannot use ":memory:"/);
});

Deno.test("inspect tells the scratch files of a live owner from those left behind", async () => {
  using folder = tempFolder();
  await using db = await Store.elastic({ directory: folder.path, ramSize: 0 });
  for (let row = 0; row < 40; row++) await db.set(`${row}`, new Uint8Array(100_000));
  const dead = "tessera-scratch-0123456789abcdef";
  Deno.writeFileSync(folder.join(`${dead}.lock`), new Uint8Array(0));
  Deno.writeFileSync(folder.join(`${dead}-1`), new Uint8Array(2048));
  const permissions = [`-R=${folder.path}`];
  const [text, json] = await Promise.all(
    [[], ["--json"]].map((flags) => tessera(["inspect", folder.path, ...flags], { permissions })),
  );
  assert.match(text.out, /Owner 0123456789abcdef.*: dead, left behind, 2\.0 KiB in 2 files/);
  const [{ scratch }] = json.json();
  const states = scratch.map(({ owner, alive }) => [dead.endsWith(owner), alive]).sort();
  assert.deepEqual(states, [[false, true], [true, false]]);
  const names = scratch.flatMap(({ files }) => files.map(({ name }) => name));
  assert.deepEqual(names.sort(), namesIn(folder.path));
});
