import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { codecs, FormatVersionError, Store } from "../../mod.ts";
import * as format from "../../src/kv/for_layers.ts";
import { COUNTER_KEY } from "../../src/kv/format/counter.ts";
import { KvU64, openKv } from "../../src/kv/mod.ts";
import { copyFolder, tempFolder } from "../support/folders.ts";
import { until } from "../support/waiting.ts";
import { caughtLog } from "./support.ts";

const FIXTURE = fileURLToPath(new URL("../fixtures/kv-v1", import.meta.url));

Deno.test("keys have Deno KV's bytes, and other bytes are no key", () => {
  for (
    const [key, hex] of [
      [[Uint8Array.of(0, 255), "é\0"], "0100ffff0002c3a900ff00"],
      [[0n, 256n, -1n], "1416010013fe"],
      [[2n ** 64n, -(2n ** 64n)], `1d0901${"00".repeat(8)}0bf6fe${"ff".repeat(8)}`],
      [[1, -0, false, true], "21bff0000000000000217fffffffffffffff2627"],
    ]
  ) {
    assert.equal(format.encodeKey(key).toHex(), hex);
    assert.deepEqual(format.decodeKey(Uint8Array.fromHex(hex)), key);
  }
  for (const hex of ["0261", "0200ff", "2100", "1601", "1d", "ff63", "00"]) {
    assert.throws(() => format.decodeKey(Uint8Array.fromHex(hex)), /as a KV key/);
  }
});

Deno.test("a database of format 1 opens with its entries, its counter and its queue", async () => {
  using folder = tempFolder();
  using _ = caughtLog();
  copyFolder(FIXTURE, folder.path);
  using kv = await openKv(folder.path);
  assert.deepEqual(await Array.fromAsync(kv.list({ prefix: [] })), [
    { key: [Uint8Array.of(0)], value: Uint8Array.of(1, 2), versionstamp: "00000000000000010000" },
    {
      key: ["city", 1],
      value: { name: "Wien", at: new Date(0) },
      versionstamp: "00000000000000020000",
    },
    { key: [-5n, true], value: new KvU64(258n), versionstamp: "00000000000000020000" },
  ]);
  assert.deepEqual(await kv.queueStats(), { ready: 1, delayed: 0, running: 1 });
  const seen = [];
  kv.listenQueue((message) => {
    if (seen.push(message) > 1) throw new Error("refused");
  });
  await until(async () => (await kv.get(["failed"])).value === "waiting");
  assert.deepEqual(seen, ["running", "waiting", "waiting"]);
  assert.equal((await kv.get(["failed"])).versionstamp, "00000000000000050000");
});

Deno.test("a plain store can write an entry, and a later format is refused", async () => {
  using folder = tempFolder();
  const withStore = async (write) => {
    await using store = await Store.open(folder.path, { keys: codecs.bytes });
    await store.transaction(() => void write(store));
  };
  await withStore((store) => {
    store.set(COUNTER_KEY, Uint8Array.fromHex("0101ffffffffffffff"));
    const version = format.takeVersion(store);
    store.set(format.encodeKey(["k"]), format.stamp(format.encodeValue(1n), version));
  });
  {
    using kv = await openKv(folder.path);
    assert.deepEqual(await kv.get(["k"]), {
      key: ["k"],
      value: 1n,
      versionstamp: "02000000000000000000",
    });
    assert.equal((await kv.set(["k"], 2n)).versionstamp, "02000000000000010000");
  }
  await withStore((store) => store.set(COUNTER_KEY, Uint8Array.of(2)));
  await assert.rejects(openKv(folder.path), FormatVersionError);
});
