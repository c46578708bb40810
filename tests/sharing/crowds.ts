// The slower cases with real processes. signals.ts imports them, for `deno task test:long`.

import assert from "node:assert/strict";
import { tempFolder } from "../support/folders.ts";
import { until } from "../support/waiting.ts";
import { audit, BUSY, transfer } from "./bank.ts";
import { assertSucceeds, open, start, startDeno } from "./support.ts";

Deno.test("a follower with read permission alone hears every commit", async () => {
  using folder = tempFolder();
  await using db = await open(folder.path, BUSY);
  const flags = [`--allow-read=${folder.path}`];
  await using listener = start("listener", folder.path, { args: ["40"], flags });
  await until(() => listener.lines.length > 0);
  for (let count = 0; count < 40; count++) await transfer(db, "main");
  await assertSucceeds(listener);
  assert.deepEqual(listener.lines.slice(1), Array.from({ length: 40 }, (_, n) => `${n + 1}`));
});

Deno.test("two processes that write two stores in opposite order do not deadlock", async () => {
  using folder = tempFolder();
  await using a = start("both", folder.path, { args: ["x", "y"] });
  await using b = start("both", folder.path, { args: ["y", "x"] });
  await assertSucceeds(a, b);
  for (const name of ["x", "y"]) {
    await using db = await open(folder.join(name));
    assert.equal(audit(db), 200);
  }
});

Deno.test("the example server counts every visit on all its threads", async () => {
  using folder = tempFolder();
  const address = ["--host", "127.0.0.1", "--port", "0"];
  await using server = startDeno(
    [
      "serve",
      "--parallel",
      ...address,
      `-RW=${folder.path}`,
      "examples/parallel_server.ts",
      folder.path,
    ],
    { stream: "stderr", env: { DENO_JOBS: "3" } },
  );
  const announced = () => /http:\/\/127\.0\.0\.1:\d+/.exec(server.lines.join())?.[0];
  await until(announced);
  const ask = async (path, method) => (await fetch(announced() + path, { method })).json();
  const counts = await Promise.all(Array.from({ length: 30 }, () => ask("/about", "POST")));
  assert.deepEqual(counts.sort((a, b) => a - b), Array.from({ length: 30 }, (_, n) => n + 1));
  assert.deepEqual(await ask("/", "GET"), { "/about": 30 });
});

Deno.test(
  "a shared store of more files than the process may open works, and leaves it some handles",
  { ignore: Deno.build.os === "windows" },
  async () => {
    using folder = tempFolder();
    const command = [Deno.execPath(), "run", "-RW", import.meta.resolve("./few_handles.ts")];
    const args = ["-c", `ulimit -n 96 && exec "$@"`, "sh", ...command, folder.path];
    const { stdout } = await new Deno.Command("sh", { args, stderr: "inherit" }).output();
    assert.equal(new TextDecoder().decode(stdout), "ok\n");
  },
);
