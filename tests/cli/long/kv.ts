import assert from "node:assert/strict";
import { COUNTER_KEY } from "../../../src/kv/format/counter.ts";
import { encodeKey } from "../../../src/kv/format/keys.ts";
import { VERSION_AT, versionstampAt } from "../../../src/kv/format/values.ts";
import { openKv } from "../../../src/kv/mod.ts";
import { codecs, Store } from "../../../src/store/mod.ts";
import { tempFolder } from "../../support/folders.ts";
import { makeStore, tessera } from "../support.ts";

const KV = ["--keys", "kv", "--values", "kv"];

/** Has the real Deno KV write a file, and returns the versionstamp of its last commit. */
async function makeDenoKvFile(path) {
  const program = `
    const kv = await Deno.openKv(Deno.args[0]);
    await kv.atomic().set(["users"], new Uint8Array([1])).set(["users", 1], { name: "Ada" })
      .set(["visits", 2n], new Deno.KvU64(7n)).commit();
    console.log((await kv.enqueue("later", { delay: 60_000 })).versionstamp);
    kv.close();`;
  const args = ["eval", "--no-config", "--unstable-kv", program, path];
  const { stdout } = await new Deno.Command(Deno.execPath(), { args }).output();
  return new TextDecoder().decode(stdout).trim();
}

Deno.test("A Deno KV file is imported, shown and changed under --keys kv --values kv", async () => {
  using folder = tempFolder();
  const [file, path] = [folder.join("kv.sqlite3"), folder.join("new")];
  const lastStamp = await makeDenoKvFile(file);
  assert.match(
    (await tessera(["import", path, file])).out,
    /^Imported 3 keys and 1 queued message/,
  );
  const [all, users, piped, half] = await Promise.all([
    tessera(["entries", path, ...KV]),
    tessera(["keys", path, "--prefix", `["users"]`, ...KV]),
    tessera(["import", folder.join("piped"), "-"], { input: Deno.readFileSync(file) }),
    tessera(["set", path, `["a"]`, "1", "--keys", "kv"]),
  ]);
  assert.deepEqual(all.lines, [
    `["users"]\tnew Uint8Array([1])`,
    `["users",1]\t{"name":"Ada"}`,
    `["visits",2n]\tnew KvU64(7n)`,
  ]);
  assert.deepEqual(users.lines, [`["users",1]`]);
  assert.match(piped.error, /cannot be piped/);
  assert.match(half.error, /both --keys kv and --values kv/);

  assert.equal((await tessera(["delete", path, "--all", ...KV])).out, "Deleted 3 keys.\n");
  await tessera(["import", path, "-", "--key", "id", ...KV], { input: `{"id":1}\n{"id":2}` });
  await using db = await Store.open(path, { keys: codecs.bytes, readOnly: true });
  const [first, second, counter] = [encodeKey([1]), encodeKey([2]), COUNTER_KEY]
    .map((key) => versionstampAt(db.get(key), VERSION_AT));
  assert.ok(lastStamp < first && first < second && second === counter);
  assert.equal(db.size, 4, "the two entries, the counter and the message");
});

Deno.test("A KV entry is not written into a store of another kind", async () => {
  using folder = tempFolder();
  const path = await makeStore(folder.path, (db) => db.set("a", "1"));
  const { code, error } = await tessera(["set", path, `["a"]`, "1", ...KV]);
  assert.match(error, /not a KV database/);
  assert.equal(code, 1);
});

Deno.test("A list of a KV database names the flags that read it, even in a pipe", async () => {
  using folder = tempFolder();
  const kv = await openKv(folder.path);
  await kv.set(["looks", "like a tuple"], 1);
  kv.close();
  for (const command of ["entries", "keys"]) {
    const { error } = await tessera([command, folder.path]);
    assert.equal(error, "To read this, try --keys kv --values kv\n");
  }
  assert.equal((await tessera(["entries", folder.path, ...KV])).error, "");
  assert.equal((await tessera(["export", folder.path])).error, "");
});
