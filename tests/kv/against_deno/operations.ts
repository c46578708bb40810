// Seeded operations for any `Deno.Kv`. Few keys make them collide, and some are wrong on purpose.

import { seeded } from "../../support/seeded.ts";

const PARTS = [
  ...["", "a", "b", "a\0", "a\0x", "é", "\ufeff", "\ud800", "😀", "a long part ".repeat(4)],
  ...[0, -0, 1, -1.5, 2 ** 53, Infinity, -Infinity, NaN],
  ...[0n, 1n, -1n, 255n, -256n, 2n ** 64n - 1n, 2n ** 64n, -(2n ** 64n), 7n ** 90n],
  ...[new Uint8Array(0), Uint8Array.of(0, 255), Uint8Array.of(255), Uint16Array.of(256)],
  ...[true, false],
];
const BAD_KEYS = [[], [null], [{}], [["a"]], ["a", new ArrayBuffer(1)], [2n ** 2048n], "a", 7];
const BAD_CURSORS = ["!", "AmI", "AmJ=", "_w==", "AA==", "YQA=", "Jw==", "", 5];

function values() {
  const cycle = { list: [1, , 3] };
  cycle.self = cycle;
  return [
    ...[undefined, null, true, -0, 4, 1.5, NaN, 3n, -(2n ** 70n), "", "é\ud800", "x".repeat(300)],
    ...[new Deno.KvU64(5n), new Deno.KvU64(2n ** 64n - 1n), { nested: new Deno.KvU64(1n) }],
    ...[Uint8Array.of(1, 2), new Uint8Array(0), Float32Array.of(1, 2).subarray(1), cycle],
    ...[new Date(5), /a/gi, new Map([[1, new Set("ab")]]), new ArrayBuffer(2), new Headers()],
  ];
}

/** Each call of the result gives the next operation: what it is, and a function that runs it. */
export function operations(seed) {
  const { below, pick } = seeded(seed);
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  // One fault to an operation, since which of two is reported first is of no account.
  let hasFault = false;
  const rarely = (odds = 25) => !hasFault && (hasFault = below(odds) === 0);
  const parts = Array.from({ length: 5 }, () => pick(PARTS));
  const goodKey = () => [pick(parts), ...some(2, () => pick(parts))];
  const key = () => rarely() ? pick(BAD_KEYS) : goodKey();
  const value = () => pick(values());
  const u64 = () => pick([0n, 1n, 9n, 2n ** 64n - 1n]);
  const expiry = () => ({
    expireIn: rarely() ? pick([-1, 1.5, null, 2 ** 53]) : pick([undefined, 1e7, 1e15]),
  });

  function selector() {
    const prefix = some(1, () => pick(parts));
    const bound = () => rarely() ? goodKey() : [...prefix, pick(parts)];
    if (rarely()) return pick([{}, { start: bound() }, { prefix, start: bound(), end: bound() }]);
    return pick([
      { prefix },
      { prefix, start: bound() },
      { prefix, end: bound() },
      { start: goodKey(), end: goodKey() },
    ]);
  }

  function list() {
    const range = selector();
    const options = {
      limit: rarely() ? pick([0, 1.5, null, Infinity]) : pick([undefined, 1, 2, 5]),
      batchSize: rarely() ? pick([0, 2.5]) : pick([undefined, 1, 3]),
      reverse: below(2) === 0,
      cursor: rarely() ? pick(BAD_CURSORS) : undefined,
    };
    return [["list", range, options], async (kv) => {
      const steps = [];
      for (let page = 0, { cursor } = options; page < 3; page++) {
        const listing = kv.list(range, { ...options, cursor });
        for await (const entry of listing) steps.push(entry, listing.cursor);
        steps.push(cursor = listing.cursor);
      }
      return steps;
    }];
  }

  function check() {
    const [target, isWrong] = [key(), rarely(8)];
    const wrong = pick([null, undefined, "0".repeat(20), "AB".repeat(10), "", "x".repeat(20)]);
    return async (kv) => ({
      key: target,
      versionstamp: isWrong ? wrong : (await kv.get(target)).versionstamp,
    });
  }

  function write() {
    if (rarely()) {
      return ["mutate", pick([{ type: "x" }, { type: "set" }, { type: "delete", value: 1 }])];
    }
    return pick([
      ["set", key(), value(), expiry()],
      ["set", goodKey(), new Deno.KvU64(u64())],
      ["delete", key()],
      ["enqueue", value(), { delay: rarely() ? pick([-1, NaN, 3e9]) : 1e6 }],
    ]);
  }

  function arithmetic() {
    const type = pick(["sum", "min", "max"]);
    return pick([[type, key(), u64()], ["mutate", {
      type,
      key: key(),
      value: pick([2, 2n, -2n, "2"]),
    }]]);
  }

  function atomic() {
    const checks = some(2, check);
    // Deno KV keeps the writes before a `sum` that fails, so one that may fail goes first.
    const counter = goodKey();
    const calls = [
      ...some(1, arithmetic),
      ...some(2, write),
      ...some(1, () => [["set", counter, new Deno.KvU64(u64())], ["sum", counter, u64()]]).flat(),
    ];
    return [["atomic", calls], async (kv) => {
      const operation = kv.atomic();
      for (const make of checks) operation.check(await make(kv));
      for (const [method, ...args] of calls) operation[method](...args);
      return await operation.commit();
    }];
  }

  function watch() {
    const [keys, written] = [[goodKey(), ...some(2, goodKey)], value()];
    return [["watch", keys], async (kv) => {
      const reader = kv.watch(keys).getReader();
      const first = await reader.read();
      await kv.set(keys[0], written);
      const second = await reader.read();
      await reader.cancel();
      return [first, second];
    }];
  }

  function stamped() {
    const written = value();
    return [["set with the commit's versionstamp"], async (kv) => {
      const { versionstamp } = await kv.set(["log", kv.commitVersionstamp()], written);
      const entry = await kv.get(["log", versionstamp]);
      await kv.delete(entry.key);
      return [entry.value, entry.versionstamp === versionstamp];
    }];
  }

  const call = (method, ...args) => [[method, ...args], (kv) => kv[method](...args)];
  const makers = [
    () => call("set", key(), value(), expiry()),
    () => call("set", key(), value()),
    () => call("get", key(), { consistency: rarely() ? "weak" : pick(["strong", "eventual"]) }),
    () => call("getMany", some(4, key)),
    () => call("delete", key()),
    ...[list, list, atomic, atomic, watch, stamped],
  ];
  return () => {
    hasFault = false;
    return pick(makers)();
  };
}
