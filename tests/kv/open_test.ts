import assert from "node:assert/strict";
import { mock } from "node:test";
import { Store } from "../../mod.ts";
import { openKv } from "../../src/kv/mod.ts";
import { namesIn, tempFolder } from "../support/folders.ts";
import { GLOBAL_URL, runProgram, valuesOf } from "./support.ts";

const SANITIZED = { sanitizeOps: true, sanitizeResources: true };

Deno.test("a folder can be reopened or removed straight after close", SANITIZED, async () => {
  using folder = tempFolder();
  const path = folder.join("data");
  let kv = await openKv(path);
  const { versionstamp } = await kv.set(["a"], 1);
  kv.delete(["a"]);
  kv.set(["unawaited"], 2, { expireIn: 1e6 });
  kv.close();
  kv = await openKv(path);
  assert.deepEqual(await valuesOf(kv.list({ prefix: [] })), [2]);
  assert.ok((await kv.set(["a"], 1)).versionstamp > versionstamp);
  kv.listenQueue(() => {});
  kv.watch([["a"]]).getReader().read();
  kv.close();
  Deno.removeSync(path, { recursive: true });
});

Deno.test("close works after the folder was removed, and a write that is lost rejects", async () => {
  using folder = tempFolder();
  const path = folder.join("kv");
  const [idle, writing] = [await openKv(path), await openKv(path)];
  await idle.set(["k"], 1);
  await writing.set(["k"], 2);
  Deno.removeSync(path, { recursive: true });
  idle.close();
  const lost = writing.set(["k"], 3);
  writing.close();
  await assert.rejects(lost, /the folder was moved, replaced or removed/);
  assert.deepEqual(namesIn(folder.path), []);
});

Deno.test("handles on one folder share keys, versionstamps and watches", SANITIZED, async () => {
  using folder = tempFolder();
  using one = await openKv(folder.path);
  using other = await openKv(folder.path);
  using reader = await openKv(folder.path, { readOnly: true });
  const watch = reader.watch([["n"]]).values();
  await watch.next();
  const results = await Promise.all(
    [one, other, one, other].map((kv) => kv.atomic().sum(["n"], 1n).commit()),
  );
  assert.equal(new Set(results.map(({ versionstamp }) => versionstamp)).size, 4);
  assert.equal((await watch.next()).value[0].value.value, 4n);
  await assert.rejects(reader.set(["n"], 1), /read-only/);
  await assert.rejects(reader.listenQueue(() => {}), /read-only/);
});

Deno.test("an empty file is replaced, and any other file or store is left alone", async () => {
  using folder = tempFolder();
  const files = { empty: "", sqlite: "SQLite format 3\0...", notes: "text" };
  for (const [name, text] of Object.entries(files)) Deno.writeTextFileSync(folder.join(name), text);
  (await openKv(folder.join("empty"))).close();
  assert.ok(Deno.statSync(folder.join("empty")).isDirectory);
  await assert.rejects(openKv(folder.join("sqlite")), /"tessera import NEW .*sqlite"/);
  await assert.rejects(openKv(folder.join("notes")), /not a folder/);
  assert.equal(Deno.readTextFileSync(folder.join("notes")), "text");
  await assert.rejects(openKv(folder.join("no", "parent")), /unable to open database file/);

  const plain = await Store.open(folder.join("plain"));
  await plain.set("key", Uint8Array.of(1));
  await plain.close();
  await assert.rejects(openKv(folder.join("plain")), /a store that is not a KV database/);
  await (await Store.open(folder.join("plain"))).close();
});

Deno.test("bad paths and options are refused, and maxValueSize counts the value alone", async () => {
  for (const path of ["", ":name", 1, new URL("file:///data")]) {
    await assert.rejects(openKv(path), TypeError);
  }
  await assert.rejects(openKv(":memory:", { shared: false }), /unknown option "shared"/);
  await assert.rejects(openKv(":memory:", { durability: "never" }), /"durability"/);
  using kv = await openKv(":memory:", { maxValueSize: 100 });
  await kv.set(["k"], new Uint8Array(100));
  const tooLarge = { name: "TypeError", message: "Value too large (max 100 bytes)" };
  await assert.rejects(kv.set(["k"], new Uint8Array(101)), tooLarge);
  await assert.rejects(kv.enqueue("x".repeat(101)), tooLarge);
});

Deno.test("a URL goes to Deno's own openKv, if there is one", async () => {
  const url = "https://kv.invalid/connect";
  await assert.rejects(openKv(url), /--unstable-kv/);
  Deno.openKv = mock.fn(() => Promise.resolve("remote"));
  try {
    assert.equal(await openKv(url), "remote");
    assert.deepEqual(Deno.openKv.mock.calls[0].arguments, [url]);
  } finally {
    delete Deno.openKv;
  }
});

Deno.test("a backup holds the entries, the counter and the queue", async () => {
  using folder = tempFolder();
  using kv = await openKv(":memory:");
  const { versionstamp } = await kv.atomic().set(["k"], 1).enqueue("m").commit();
  await kv.backup(folder.path);
  using copy = await openKv(folder.path);
  assert.deepEqual(await copy.get(["k"]), { key: ["k"], value: 1, versionstamp });
  assert.ok((await copy.set(["k"], 2)).versionstamp > versionstamp);
  assert.equal((await copy.queueStats()).ready, 1);
});

Deno.test("a write that was not awaited is saved when the program exits", async () => {
  using folder = tempFolder();
  const program = `const kv = await Deno.openKv(".");
    addEventListener("unload", () => kv.set(["last"], "also saved"));
    kv.set(["k"], "saved");
    Deno.exit(0);`;
  assert.equal((await runProgram(program, ["-RW", "--preload", GLOBAL_URL], folder.path)).code, 0);
  using kv = await openKv(folder.path);
  assert.deepEqual(await valuesOf(kv.list({ prefix: [] })), ["saved", "also saved"]);
});

Deno.test("a backup that close cuts short rejects, and leaves no database", async () => {
  using folder = tempFolder();
  const kv = await openKv(folder.join("data"));
  await Promise.all(Array.from({ length: 1000 }, (_, index) => kv.set([index], index)));
  const backup = kv.backup(folder.join("copy"));
  kv.close();
  await assert.rejects(backup, /Cannot copy the store/);
  await assert.rejects(openKv(folder.join("copy"), { create: false }), /holds no store/);
});

Deno.test("preloading the globals moves a program over, with or without the flag", async () => {
  const program = `
    const kv = await Deno.openKv();
    await kv.atomic().set(["n"], new Deno.KvU64(1n)).sum(["n"], 1n).enqueue(0, { delay: 1e6 }).commit();
    await kv.set(["brief"], 0, { expireIn: 1e6 });
    const { value } = await kv.get(["n"]);
    console.log(value, value instanceof Deno.KvU64, kv instanceof Deno.Kv, await kv.count({ prefix: [] }));`;
  await Promise.all([[], ["--unstable-kv"]].map(async (flags) => {
    using folder = tempFolder();
    const permissions = ["-R=kv.tessera", "-W=kv.tessera"];
    const result = await runProgram(
      program,
      [...flags, ...permissions, "--preload", GLOBAL_URL],
      folder.path,
    );
    assert.deepEqual(result, { code: 0, stdout: "[Deno.KvU64: 2n] true true 2\n", stderr: "" });
    assert.deepEqual(namesIn(folder.path), ["kv.tessera"]);
  }));
});
