// Tests that wait for seconds, so they run apart from the rest. Most have several real processes.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { openKv } from "../../src/kv/mod.ts";
import { tempFolder } from "../support/folders.ts";
import { runDeno } from "../support/processes.ts";
import { until } from "../support/waiting.ts";
import { isDrained, KV_URL, startProgram, valuesOf } from "./support.ts";

const startOn = ({ path }, source) =>
  startProgram(`const kv = await openKv(${JSON.stringify(path)}); ${source}`);

Deno.test("checks are serializable across processes, and a watch sees their commits", async () => {
  using folder = tempFolder();
  const adder = `
    for (let added = 0; added < 100;) {
      const entry = await kv.get(["n"]);
      if ((await kv.atomic().check(entry).set(["n"], entry.value + 1).commit()).ok) added++;
    }`;
  await using watcher = startOn(
    folder,
    `for await (const [{ value }] of kv.watch([["n"]])) if (value === 300) break;`,
  );
  await using a = startOn(folder, adder), b = startOn(folder, adder), c = startOn(folder, adder);
  for (const { status } of [a, b, c, watcher]) assert.equal((await status).code, 0);
  using kv = await openKv(folder.path);
  assert.equal((await kv.get(["n"])).value, 300);
});

Deno.test("processes share the queue, and each message is handled once", async () => {
  using folder = tempFolder();
  using kv = await openKv(folder.path);
  const worker = `kv.listenQueue(async (id) => {
    for (const until = performance.now() + 1; performance.now() < until;);
    await kv.atomic().sum(["times", id], 1n).sum(["share", Deno.pid], 1n).commit();
  });
  console.log("listening");`;
  await using a = startOn(folder, worker), b = startOn(folder, worker);
  await Promise.all([a.nextLine(), b.nextLine()]);
  await Promise.all(Array.from({ length: 600 }, (_, id) => kv.enqueue(id)));
  await until(async () => Object.values(await kv.queueStats()).every((count) => count === 0));
  const times = await valuesOf(kv.list({ prefix: ["times"] }));
  assert.deepEqual(times.map(Number), Array(600).fill(1));
  assert.equal(await kv.count({ prefix: ["share"] }), 2);
});

Deno.test("a message stays with a handler that blocks, and comes back when it dies", async () => {
  using folder = tempFolder();
  using kv = await openKv(folder.path);
  await kv.enqueue("job", { backoffSchedule: [3_600_000] });
  await using blocked = startOn(
    folder,
    `kv.listenQueue((message) => {
      console.log(message);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    });`,
  );
  assert.equal(await blocked.nextLine(), "job");
  const seen = [];
  kv.listenQueue((message) => void seen.push(message));
  await kv.enqueue("other");
  await sleep(2000);
  assert.deepEqual(seen, ["other"]);
  await blocked.kill();
  await until(() => seen.length > 1);
  assert.deepEqual(seen, ["other", "job"]);
});

Deno.test("a message that kills its process takes no other message with it", async () => {
  using folder = tempFolder();
  using kv = await openKv(folder.path);
  for (let id = 0; id < 20; id++) {
    await kv.enqueue(id, { backoffSchedule: [0], keysIfUndelivered: [["failed", id]] });
  }
  const worker = `kv.listenQueue(async (id) => {
    if (id === 9) Deno.exit(1);
    await kv.set(["done", id], true);
  });`;
  for (let life = 0; life < 2; life++) {
    await using program = startOn(folder, worker);
    assert.equal((await program.status).code, 1);
  }
  await using _ = startOn(folder, worker);
  await until(async () => await kv.count({ prefix: ["done"] }) === 19);
  assert.equal((await kv.get(["failed", 9])).value, 9);
});

Deno.test("an enqueue is part of its commit, whenever the process is killed", async () => {
  using folder = tempFolder();
  for (const delayMs of [0, 15, 40]) {
    await using writer = startOn(
      folder,
      `const add = () => kv.atomic().sum(["n"], 1n).enqueue("x".repeat(500)).commit();
      await add();
      console.log("started");
      while (true) await Promise.all([add(), add(), add()]);`,
    );
    await writer.nextLine();
    await sleep(delayMs);
    await writer.kill();
    using kv = await openKv(folder.path);
    assert.equal(BigInt((await kv.queueStats()).ready), (await kv.get(["n"])).value.value);
  }
});

Deno.test("a listener or a pending watch keeps a process alive, also in RAM", async () => {
  const open = `const kv = await openKv(":memory:");`;
  await using listener = startProgram(
    `${open} kv.listenQueue((text) => { console.log(text); kv.close(); });
    kv.enqueue("late", { delay: 300 });`,
    [],
  );
  await using watcher = startProgram(
    `${open} await kv.set(["k"], 1, { expireIn: 300 });
    for await (const [{ value }] of kv.watch([["k"]])) if (value === null) break;
    console.log("expired");`,
    [],
  );
  assert.deepEqual([await listener.nextLine(), await watcher.nextLine()], ["late", "expired"]);
  for (const { status } of [listener, watcher]) assert.equal((await status).code, 0);
});

Deno.test("a Kv is assignable to Deno.Kv, with no flag", async () => {
  using folder = tempFolder();
  Deno.writeTextFileSync(
    folder.join("main.ts"),
    `import { KvU64, openKv } from "${KV_URL}";
    const own = await openKv();
    export const kv: Deno.Kv = own;
    export const open: typeof Deno.openKv = openKv;
    export const u64: typeof Deno.KvU64 = KvU64;
    export const build = async (key: Deno.KvKey) => own.atomic().set(key, 1);
    export const entry: Deno.KvEntryMaybe<number> = (await own.getMany<[number]>([["a"]]))[0];`,
  );
  const { code, stderr } = await runDeno(["check", "--no-config", "main.ts"], { cwd: folder.path });
  assert.equal(code, 0, stderr);
});

Deno.test("a queue that has filled its store can be drained", async () => {
  using folder = tempFolder();
  for (const path of [":memory:", folder.path]) {
    using kv = await openKv(path, { maxSize: "256KiB", durability: "relaxed" });
    let count = 0;
    // Ever shorter messages leave not a byte to spare.
    for (const length of [4000, 400, ...Array(40).keys()].sort((a, b) => b - a)) {
      await assert.rejects(async () => {
        for (;; count++) await kv.enqueue("x".repeat(length));
      }, { name: "JournalFullError" });
    }
    kv.listenQueue(() => void count--);
    await until(() => isDrained(kv));
    assert.equal(count, 0);
  }
});
