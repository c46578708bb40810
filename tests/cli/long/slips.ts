import assert from "node:assert/strict";
import { openKv } from "../../../src/kv/mod.ts";
import { codecs, Store } from "../../../src/store/mod.ts";
import { tempFolder } from "../../support/folders.ts";
import { makeStore, tessera } from "../support.ts";

const CODECS = { keys: codecs.tuple, values: codecs.structured() };

Deno.test("set stores no text where a codec has written, unless it is told to", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => db.set(["a", 1], { n: 1 }), CODECS);
  const key = await tessera(["set", path, `["b",2]`, "{}"]);
  assert.match(key.error, /keys are tuples\. Add --keys tuple, or --keys text/);
  const value = await tessera(["set", path, `["a",1]`, "{}", "--keys=tuple"]);
  assert.match(value.error, /Add --values structured, or --values text/);
  assert.deepEqual([key.code, value.code], [1, 1]);
  await using db = await Store.open(path, { ...CODECS, readOnly: true });
  assert.deepEqual([...db], [[["a", 1], { n: 1 }]]);

  assert.equal((await tessera(["set", path, `["b",2]`, "x", "--keys=text"])).code, 0);
  assert.equal(
    (await tessera(["set", path, `["a",1]`, "x", "--keys=tuple", "--values=text"])).code,
    0,
  );
});

Deno.test("A tuple that is typed as text for a KV database names the KV flags", async () => {
  using folder = tempFolder();
  const kv = await openKv(folder.path);
  await kv.set(["a"], 1);
  await kv.close();
  const { error } = await tessera(["set", folder.path, `["b"]`, "2"]);
  assert.match(error, /Add --keys kv --values kv,/);
});

Deno.test("A miss says how to type the key that was meant", async () => {
  using folder = tempFolder();
  const tuples = await makeStore(folder.join("tuples"), (db) => db.set(["a", 1], 1), CODECS);
  const texts = await makeStore(folder.join("texts"), (db) => {
    for (const key of ["", "a\nb", "b\0"]) db.set(key, "v");
  });
  const cases = [
    [["get", tuples, `["a",1]`], /add --keys tuple/],
    [["delete", tuples, `["a",1]`], /add --keys tuple/],
    [["keys", tuples, "--prefix", `["a"]`], /add --keys tuple/],
    [["entries", tuples, "--prefix", `["a"]`], /add --keys tuple/],
    [["get", texts, `"a\\nb"`], /give --hex 610a62/],
    [["delete", texts, "hex:6200"], /give --hex 6200/],
    [["delete", texts, "[1]"], /^$/],
  ];
  for (const [args, message] of cases) assert.match((await tessera(args)).error, message);
});

Deno.test("import says so when DIR and FILE are swapped", async () => {
  using folder = tempFolder();
  Deno.writeTextFileSync(folder.join("rows.csv"), "id\n1\n");
  const { code, error } = await tessera(["import", folder.join("rows.csv"), folder.join("new")]);
  assert.match(error, /DIR comes before FILE/);
  assert.equal(code, 2);
});
