import assert from "node:assert/strict";
import { mock } from "node:test";
import { AtomicOperation, Kv, KvListIterator, KvU64, openKv } from "../../src/kv/mod.ts";
import { tempFolder } from "../support/folders.ts";
import { until } from "../support/waiting.ts";
import { valuesOf } from "./support.ts";

const { BadResource } = Deno.errors;

/** A test on a database in RAM and one on a folder, under the sanitizers. */
function testBoth(name, run) {
  for (const where of ["RAM", "a folder"]) {
    Deno.test(`${name}, in ${where}`, { sanitizeOps: true, sanitizeResources: true }, async () => {
      using folder = tempFolder();
      using kv = await openKv(where === "RAM" ? ":memory:" : folder.path);
      await run(kv);
    });
  }
}

testBoth("keys sort by type and then by value", async (kv) => {
  const keys = [
    ...[[new Uint8Array(0)], [Uint8Array.of(0, 255)], [""], ["a"], ["a", 1], ["a\0"], ["é"]],
    ...[[-(2n ** 80n)], [-256n], [-1n], [0n], [255n], [2n ** 80n]],
    ...[[-Infinity], [-1], [-0], [0], [Infinity], [NaN], [false], [true]],
  ];
  await Promise.all(keys.toReversed().map((key) => kv.set(key, 0)));
  assert.deepEqual(await Array.fromAsync(kv.keys({ prefix: [] })), keys);
  assert.equal(await kv.count({ prefix: [] }), keys.length);
  assert.deepEqual(await Array.fromAsync(kv.keys({ prefix: ["a"] })), [["a", 1]]);
});

testBoth("a value comes back as a copy, with its commit's versionstamp", async (kv) => {
  let last = "";
  for (const value of [undefined, null, new KvU64(7n), Uint8Array.of(1), new Map([[1n, [{}]]])]) {
    const { versionstamp } = await kv.set(["k"], value);
    assert.match(versionstamp, /^[0-9a-f]{16}0000$/);
    assert.ok(versionstamp > last);
    assert.deepEqual(await kv.get(["k"]), { key: ["k"], value, versionstamp: last = versionstamp });
  }
  await kv.delete(["k"]);
  assert.deepEqual(await kv.getMany([["k"]]), [{ key: ["k"], value: null, versionstamp: null }]);
  await assert.rejects(kv.set(["k"], { file: new Blob(["lost"]) }), TypeError);
});

testBoth("Deno KV's limits on sizes and counts are lifted", async (kv) => {
  const keys = Array.from({ length: 1500 }, (_, index) => ["k".repeat(100), index]);
  const operation = kv.atomic().set(["k".repeat(3000)], new Uint8Array(1 << 20));
  for (const key of keys) operation.check({ key, versionstamp: null }).set(key, 1);
  assert.equal((await operation.commit()).ok, true);
  assert.equal((await kv.getMany(keys)).filter(({ value }) => value === 1).length, 1500);
  assert.equal((await valuesOf(kv.list({ prefix: [] }, { batchSize: 2000 }))).length, 1501);
  await assert.rejects(kv.set(["k".repeat(65_534)], 1), {
    name: "TypeError",
    message: "Key too large for write (max 65535 bytes)",
  });
});

testBoth("a commit that fails halfway changes nothing", async (kv) => {
  await kv.set(["text"], "x");
  const operation = kv.atomic().set(["early"], 1).enqueue("m").sum(["text"], 1n);
  await assert.rejects(operation.commit(), /non-U64 value in the database/);
  const stale = kv.atomic().check({ key: ["text"], versionstamp: null }).set(["early"], 1);
  assert.deepEqual(await stale.commit(), { ok: false });
  assert.deepEqual(await valuesOf(kv.list({ prefix: [] })), ["x"]);
  assert.deepEqual(await kv.queueStats(), { ready: 0, delayed: 0, running: 0 });
});

testBoth("commits made together succeed and fail each on its own", async (kv) => {
  const absent = { key: ["k"], versionstamp: null };
  const settled = await Promise.allSettled([
    kv.atomic().check(absent).set(["k"], "first").commit(),
    kv.atomic().set(["lost"], 1).sum(["k"], 1n).commit(),
    kv.atomic().check(absent).set(["k"], "second").commit(),
    kv.set(["last"], "last"),
  ]);
  assert.deepEqual(settled.map(({ value, reason }) => value ?? reason.name), [
    { ok: true, versionstamp: "00000000000000010000" },
    "TypeError",
    { ok: false },
    { ok: true, versionstamp: "00000000000000020000" },
  ]);
  assert.deepEqual(await valuesOf(kv.list({ prefix: [] })), ["first", "last"]);
});

testBoth("mutations see earlier ones, and a builder commits again", async (kv) => {
  const operation = kv.atomic().sum(["n"], 2n ** 63n).sum(["n"], 1n).max(["m"], 4n).min(["m"], 3n)
    .set(["log", kv.commitVersionstamp()], true);
  const results = await Promise.all([operation.commit(), operation.commit()]);
  assert.deepEqual((await kv.get(["n"])).value, new KvU64(2n));
  assert.deepEqual((await kv.get(["m"])).value, new KvU64(3n));
  assert.deepEqual(
    await Array.fromAsync(kv.list({ prefix: ["log"] })),
    results.map(({ versionstamp }) => ({ key: ["log", versionstamp], value: true, versionstamp })),
  );
});

testBoth("a key expires on time for reads, checks, counts and watches", async (kv) => {
  await kv.set(["kept"], 1, { expireIn: 1e15 });
  let nowMs = Date.now();
  const { mock: clock } = mock.method(Date, "now", () => nowMs);
  using _ = { [Symbol.dispose]: () => clock.restore() };
  await kv.set(["brief"], 1, { expireIn: 40 });
  nowMs += 39;
  const chunks = kv.watch([["brief"]]).values();
  assert.equal((await chunks.next()).value[0].value, 1);
  nowMs += 1;
  assert.equal((await kv.get(["brief"])).versionstamp, null);
  assert.equal(await kv.count({ prefix: [] }), 1);
  assert.ok((await kv.atomic().check({ key: ["brief"], versionstamp: null }).commit()).ok);
  assert.equal((await chunks.next()).value[0].versionstamp, null);
});

testBoth("a listing pages by cursor, and overlapping steps give each entry once", async (kv) => {
  for (const letter of "abcde") kv.set(["a", letter], letter);
  const first = kv.list({ prefix: ["a"] }, { limit: 2 });
  assert.throws(() => first.cursor, /before first iteration/);
  assert.deepEqual([await valuesOf(first), first.cursor], [["a", "b"], "AmIA"]);
  const rest = kv.list({ prefix: ["a"] }, { cursor: first.cursor, batchSize: 2 });
  const steps = await Promise.all([rest.next(), rest.next(), rest.next(), rest.next()]);
  assert.deepEqual([steps.map((step) => step.value?.value), rest.cursor], [[
    "c",
    "d",
    "e",
    undefined,
  ], ""]);
  assert.deepEqual(await valuesOf(kv.list({ prefix: [] }, { limit: 1, reverse: "false" })), ["a"]);
  const pastEverything = { cursor: "__8=", reverse: true };
  assert.equal((await valuesOf(kv.list({ prefix: [] }, pastEverything))).length, 5);
});

testBoth("a watch sees each awaited write, and a slow reader the newest", async (kv) => {
  const seen = [];
  const [quick, slow] = [kv.watch([["k"]]), kv.watch([["k"], ["other"]]).getReader()];
  const reading = (async () => {
    for await (const [{ value }] of quick) seen.push(value);
  })();
  await until(() => seen.length === 1);
  for (let value = 1; value <= 3; value++) await kv.set(["k"], value);
  assert.deepEqual(seen, [null, 1, 2, 3]);
  assert.equal((await slow.read()).value[0].value, null);
  assert.equal((await slow.read()).value[0].value, 3);
  kv.close();
  await reading;
  assert.equal((await slow.read()).done, true);
});

testBoth("a watch starts after the writes that were made along with it", async (kv) => {
  const chunks = kv.watch([["k"]]).values();
  await kv.set(["k"], 1);
  assert.equal((await chunks.next()).value[0].value, 1);
  await chunks.return();
});

testBoth("an enqueue resolves before its handler starts", async (kv) => {
  const events = [];
  kv.listenQueue((number) => void events.push(`handled ${number}`));
  for (const number of [1, 2, 3]) {
    await kv.enqueue(number);
    // A library's wrappers take some more steps to pass the result on.
    for (let step = 0; step < 20; step++) await undefined;
    events.push(`enqueued ${number}`);
    await until(() => events.length === 2 * number);
    assert.deepEqual(events.slice(-2), [`enqueued ${number}`, `handled ${number}`]);
  }
});

testBoth("only a raw watch hears a delete of an absent key", async (kv) => {
  const [raw, plain] = [true, false].map((raw) => kv.watch([["k"]], { raw }).getReader());
  await Promise.all([raw.read(), plain.read()]);
  await kv.delete(["k"]);
  assert.equal((await raw.read()).value[0].value, null);
  await kv.set(["k"], 1);
  assert.equal((await plain.read()).value[0].value, 1);
  await Promise.all([raw.cancel(), plain.cancel()]);
  assert.deepEqual(await Array.fromAsync(kv.watch([])), []);
  assert.deepEqual(await Array.fromAsync(kv.watch([], { raw: true })), [[]]);
});

testBoth("a loop of reads or failed commits lets timers run", async (kv) => {
  const stale = kv.atomic().check({ key: ["k"], versionstamp: "0".repeat(20) });
  for (
    const step of [() => kv.get(["k"]), () => kv.list({ prefix: [] }).next(), () => stale.commit()]
  ) {
    let hasFired = false;
    setTimeout(() => hasFired = true, 1);
    for (let count = 0; !hasFired; count++, await step()) assert.ok(count < 1e6);
  }
});

testBoth("after close, every call fails as in Deno", async (kv) => {
  const inFlight = kv.set(["k"], 1);
  assert.equal(kv.close(), undefined);
  assert.equal((await inFlight).ok, true);
  const all = { prefix: [] };
  for (
    const call of [
      kv.get(["k"]),
      kv.set(["k"], 1),
      kv.list(all).next(),
      kv.count(all),
      kv.queueStats(),
    ]
  ) await assert.rejects(call, BadResource);
  assert.throws(() => kv.watch([]), BadResource);
  assert.throws(() => kv.close(), BadResource);
  await assert.rejects(kv.listenQueue(() => {}), { message: "Queue already closed" });
});

Deno.test("the classes look and refuse as Deno's do", async () => {
  using kv = await openKv(":memory:");
  assert.ok(kv instanceof Kv && kv.atomic() instanceof AtomicOperation);
  assert.ok(kv.list({ prefix: [] }) instanceof KvListIterator);
  assert.throws(() => new Kv(), TypeError);
  await assert.rejects(async () => await kv.atomic(), /did you forget to call 'commit\(\)'/);
  assert.throws(() => new KvU64(1), TypeError);
  for (const value of [-1n, 2n ** 64n]) assert.throws(() => new KvU64(value), RangeError);
  const two = new KvU64(2n);
  assert.deepEqual([two + 1n, `${two}`, Object.isFrozen(two)], [3n, "2", true]);
  assert.equal(
    Deno.inspect(kv.atomic().sum(["n"], 2n).enqueue(1, { delay: 5 })),
    'AtomicOperation\n  sum([ "n" ], [Deno.KvU64: 2n])\n  enqueue(1, { delay: 5 })',
  );
});
