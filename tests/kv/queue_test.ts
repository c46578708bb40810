import assert from "node:assert/strict";
import { openKv } from "../../src/kv/mod.ts";
import { copyFolder, tempFolder } from "../support/folders.ts";
import { until } from "../support/waiting.ts";
import { caughtLog, isDrained } from "./support.ts";

const SANITIZED = { sanitizeOps: true, sanitizeResources: true };
const NEVER = new Promise(() => {});

Deno.test("messages come once each, by due time and then in order", SANITIZED, async () => {
  using folder = tempFolder();
  for (const path of [":memory:", folder.path]) {
    using kv = await openKv(path);
    const numbers = Array.from({ length: 600 }, (_, index) => index);
    await Promise.all(numbers.map((number) => kv.enqueue(number)));
    const startedMs = Date.now();
    kv.atomic().enqueue("late", { delay: 60 }).enqueue("first").enqueue("second").commit();
    assert.deepEqual(await kv.queueStats(), { ready: 602, delayed: 1, running: 0 });
    const seen = [];
    const listening = kv.listenQueue((message) => {
      if (message !== "late" || Date.now() - startedMs >= 60) seen.push(message);
    });
    await until(() => isDrained(kv));
    assert.deepEqual(seen, [...numbers, "first", "second", "late"]);
    assert.equal(await kv.count({ prefix: [] }), 0);
    kv.close();
    await listening;
  }
});

Deno.test("listeners share the messages, and handlers overlap", SANITIZED, async () => {
  using folder = tempFolder();
  using one = await openKv(folder.path);
  using other = await openKv(folder.path);
  const gate = Promise.withResolvers();
  const shares = [one, one, other].map((kv) => {
    const share = [];
    kv.listenQueue((message) => share.push(message) && gate.promise);
    return share;
  });
  await Promise.all(Array.from({ length: 300 }, (_, index) => one.enqueue(index)));
  await until(() => shares.flat().length >= 300);
  assert.equal(new Set(shares.flat()).size, 300);
  assert.ok(shares[0].length > 0 && shares[1].length > 0);
  assert.deepEqual(await other.queueStats(), { ready: 0, delayed: 0, running: 300 });
  gate.resolve();
  await until(() => isDrained(one));
  assert.equal(shares.flat().length, 300);
});

Deno.test("a failing message is retried on schedule, and then stored where a watch sees it", async () => {
  using log = caughtLog();
  using kv = await openKv(":memory:");
  const watch = kv.watch([["failed", 1], ["failed", 2]]).values();
  await watch.next();
  const times = [];
  kv.listenQueue(() => {
    if (times.push(Date.now()) === 1) throw new Error("at once");
    return Promise.reject(new Error("later"));
  });
  await kv.enqueue({ id: 7 }, {
    backoffSchedule: [0, 30],
    keysIfUndelivered: [["failed", 1], [], ["failed", 2]],
  });
  assert.deepEqual((await watch.next()).value.map(({ value }) => value), [{ id: 7 }, { id: 7 }]);
  assert.deepEqual([times.length, log.count(), await isDrained(kv)], [3, 3, true]);
  assert.ok(times[2] - times[1] >= 30);
});

Deno.test(
  "close keeps what has ended, and costs only running messages an attempt",
  SANITIZED,
  async () => {
    using folder = tempFolder();
    const first = await openKv(folder.path);
    for (const name of ["done", "retried", "running", "closing", "unstarted"]) {
      const backoffSchedule = name === "running" ? [] : [1];
      first.enqueue(name, { backoffSchedule, keysIfUndelivered: [[name]] });
    }
    await first.listenQueue((name) => {
      if (name === "closing") first.close();
      return name === "done" ? undefined : NEVER;
    });
    using kv = await openKv(folder.path);
    assert.deepEqual(await Array.fromAsync(kv.keys({ prefix: [] })), [["running"]]);
    assert.deepEqual(await kv.queueStats(), { ready: 1, delayed: 2, running: 0 });
  },
);

Deno.test("after a crash, running messages come back or are stored as undelivered", async () => {
  using folder = tempFolder();
  using crashed = await openKv(folder.join("before"));
  let runningCount = 0;
  crashed.listenQueue(() => ++runningCount && NEVER);
  await crashed.enqueue("again", { backoffSchedule: [3_600_000] });
  await crashed.enqueue("spent", { backoffSchedule: [], keysIfUndelivered: [["failed"]] });
  await until(() => runningCount === 2);
  copyFolder(folder.join("before"), folder.join("after"));

  using kv = await openKv(folder.join("after"));
  const seen = [];
  kv.listenQueue((message) => void seen.push(message));
  await until(() => isDrained(kv));
  assert.deepEqual([seen, (await kv.get(["failed"])).value], [["again"], "spent"]);
});
