import assert from "node:assert/strict";
import { tempFolder } from "../support/folders.ts";
import { runDeno } from "../support/processes.ts";

Deno.test("the large cache keeps its popular tiles through a crawl, mostly on flash", async () => {
  const { code, stdout } = await runDeno(["run", "-RW", "examples/large_cache.ts"]);
  assert.equal(code, 0);
  assert.match(
    stdout,
    /city: 5000 .*\ncity: 0 .*\nsea: 20000 .*\ncity: 0 .*\n[78] MiB in RAM, 3[0-2] MiB on flash/,
  );
});

Deno.test("the journal example shows each kind of ticket, and gets space back", async () => {
  const { code, stdout } = await runDeno(["run", "-RW", "examples/journal.ts"]);
  assert.equal(code, 0);
  assert.match(stdout, /1: inline value.*\n2: RAM file.*\n9999: flash file/);
  const [before, after] = /files: (\d+) KiB, then (\d+) KiB/.exec(stdout).slice(1).map(Number);
  assert.ok(after < before / 5);
  assert.match(stdout, /9902: item 9902 item 9902\n/);
});

async function serveSessions(folder, ttlMs) {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-RW", "--allow-net=127.0.0.1", "examples/session_store.ts", folder, "0", ttlMs],
    cwd: new URL("../../", import.meta.url),
    stdout: "piped",
  }).spawn();
  const reader = child.stdout.getReader();
  const origin = new TextDecoder().decode((await reader.read()).value).trim();
  assert.match(origin, /^http:\/\/127\.0\.0\.1:\d+$/);
  return {
    async call(method, path, { cookie = "", body = undefined } = {}) {
      const response = await fetch(origin + path, { method, body, headers: { cookie } });
      const [given] = response.headers.get("set-cookie")?.split(";") ?? [];
      return { status: response.status, json: await response.json(), cookie: given };
    },
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await Promise.all([reader.cancel(), child.status]);
    },
  };
}

Deno.test("sessions count visits, survive a kill, and end by logout or by time", async () => {
  using folder = tempFolder();
  let ada, bob;
  {
    await using server = await serveSessions(folder.path, "600000");
    ada = await server.call("POST", "/login", { body: "Ada" });
    bob = await server.call("POST", "/login", { body: "Bob" });
    await Promise.all(Array.from({ length: 10 }, () => server.call("GET", "/me", ada)));
    await server.call("POST", "/logout", bob);
  }
  await using server = await serveSessions(folder.path, "1");
  assert.equal((await server.call("GET", "/me", bob)).status, 401);
  assert.deepEqual((await server.call("GET", "/me", ada)).json, { name: "Ada", visits: 11 });
  await new Promise((resolve) => setTimeout(resolve, 10));
  assert.equal((await server.call("GET", "/me", ada)).status, 401);
});
