import assert from "node:assert/strict";
import { codecs, Store } from "../../../src/store/mod.ts";
import { tempFolder } from "../../support/folders.ts";
import { makeStore, tessera } from "../support.ts";

const USERS = { prefix: "user/", keys: codecs.tuple, values: codecs.json() };
const flagsFor = (prefix) => ["--view", prefix, "--keys", "tuple", "--values", "json"];

Deno.test("--view reads, changes and copies one view, and leaves the rest alone", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => {
    db.view(USERS).set([1], "Ada");
    db.set("users", "outside");
  });
  const inUsers = (name, ...words) => tessera([name, path, ...words, ...flagsFor("user/")]);
  await inUsers("set", "[10]", `"Bob"`);
  assert.equal((await inUsers("get", "[1]")).out, `"Ada"\n`);
  assert.deepEqual((await inUsers("keys", "--gt", "[2]")).lines, ["[10]"]);
  const { out: input } = await inUsers("export");
  assert.equal(input, `{"key":[1],"value":"Ada"}\n{"key":[10],"value":"Bob"}\n`);
  await tessera(["import", path, "-", ...flagsFor("old/")], { input });
  assert.equal((await inUsers("delete", "--all")).out, "Deleted 2 keys.\n");

  await using db = await Store.open(path, { values: codecs.text });
  assert.deepEqual([...db.view({ ...USERS, prefix: "old/" })], [[[1], "Ada"], [[10], "Bob"]]);
  assert.deepEqual([db.size, db.get("users")], [3, "outside"]);
});
