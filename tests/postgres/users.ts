// What is built on a replica: the adapters, the example and the benchmark.

import assert from "node:assert/strict";
import { Keyv } from "npm:keyv@^6.1.0";
import { createStorage } from "npm:unstorage@^1.17.6";
import { codecs, Store } from "../../mod.ts";
import { KeyvTessera } from "../../src/adapters/keyv.ts";
import tesseraDriver from "../../src/adapters/unstorage.ts";
import { runDeno } from "../support/processes.ts";
import { until } from "../support/waiting.ts";
import { test } from "./fixture.ts";

test("users: Keyv takes a replica", async ({ open }) => {
  const replicas = [await open(), await open()];
  const [here, there] = replicas.map((db) => new Keyv(new KeyvTessera(db), { namespace: "s" }));
  await here.set("ada", { theme: "dark" }, 60_000);
  assert.deepEqual(await here.get("ada"), { theme: "dark" });
  await until(() => there.has("ada"));
  const deletions = await Promise.all([here.delete("ada"), there.delete("ada")]);
  assert.deepEqual(deletions.sort(), [false, true]);
  await there.setMany([{ key: "a", value: 1 }, { key: "b", value: 2 }]);
  await here.clear();
  await here.disconnect();
  await replicas[1].refresh();
  assert.deepEqual(replicas.map((db) => db.size), [0, 0]);
});

test("users: unstorage takes a replica", async ({ open }) => {
  const replicas = [await open(), await open()];
  const [here, there] = replicas.map((base) => createStorage({ driver: tesseraDriver({ base }) }));
  await here.setItem("cities:wien", { river: "Donau" }, { ttl: 60 });
  await here.setItems([{ key: "cities:bern", value: 1 }, { key: "other", value: 2 }]);
  await replicas[1].refresh();
  assert.deepEqual(await there.getItem("cities:wien"), { river: "Donau" });
  assert.deepEqual(await there.getKeys("cities"), ["cities:bern", "cities:wien"]);
  await there.removeItem("other");
  await until(async () => !await here.hasItem("other"));
  await here.dispose();
  assert.equal(replicas[0].size, 2);
});

function example(args, env = {}) {
  return new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--quiet", "examples/growing_service.ts", ...args],
    cwd: new URL("../../", import.meta.url),
    env,
    stdout: "piped",
  }).spawn();
}

async function serve(folder, env) {
  const child = example(["serve", folder, "0"], env);
  const { value } = await child.stdout.getReader().read();
  const origin = new TextDecoder().decode(value).trim();
  return {
    call: async (method, body) => (await fetch(`${origin}/tea`, { method, body })).json(),
    async [Symbol.asyncDispose]() {
      child.kill("SIGINT");
      assert.equal((await child.status).code, 0);
    },
  };
}

test("users: the example service moves from a folder to PostgreSQL", async ({ url, folder, open }) => {
  const [stock, expiresAt] = [folder.join("stock"), Date.now() + 3_600_000];
  {
    await using before = await Store.open(stock, { values: codecs.json() });
    await before.set("offer", 1, { expiresAt });
  }
  {
    await using alone = await serve(stock);
    assert.deepEqual([await alone.call("PUT", "6"), await alone.call("POST")], [6, 5]);
  }
  const env = { STOCK_DATABASE: url };
  const { stdout } = await example(["move", stock], env).output();
  assert.equal(new TextDecoder().decode(stdout), "Moved 2 keys\n");
  assert.equal((await open({ name: "stock" })).expiresAt("offer"), expiresAt);

  await using first = await serve(folder.join("first"), env);
  await using second = await serve(folder.join("second"), env);
  const sales = await Promise.all(
    [first, second].flatMap(({ call }) => [1, 2, 3].map(() => call("POST"))),
  );
  assert.deepEqual(sales.sort(), [0, 1, 2, 3, 4, "sold out"]);
});

Deno.test("users: the benchmark runs", async () => {
  const { code, stdout, stderr } = await runDeno([
    "run",
    "-A",
    "bench/postgres/main.ts",
    "--quick",
    "latency",
  ]);
  assert.equal(code, 0, stderr);
  assert.match(stdout, /another process sees it \| [\d.]+ ms/);
});
