import assert from "node:assert/strict";
import { codecs, Store } from "../../../src/store/mod.ts";
import { tempFolder } from "../../support/folders.ts";
import { spawn, tessera } from "../support.ts";

Deno.test("Writing commands work beside a shared writer, and watch hears them all", async () => {
  using folder = tempFolder();
  const { path } = folder;
  await using db = await Store.open(path, { values: codecs.text, shared: true });
  const watcher = spawn(["watch", path, "--prefix", "in/", "--json"], [`-R=${path}`]);
  let heard = "";
  const reading = watcher.stdout.pipeThrough(new TextDecoderStream())
    .pipeTo(new WritableStream({ write: (text) => void (heard += text) }));
  let hasEnded = false;
  watcher.status.then(() => hasEnded = true);
  const writeUntilHeard = async (key) => {
    while (!heard.includes(key) && !hasEnded) {
      await db.set(key, "");
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  };
  try {
    await writeUntilHeard("in/mark 1");
    await tessera(["set", path, "in/a", "1"]);
    await tessera(["import", path, "-", "--key", "id"], { input: "id\nin/b\nout\n" });
    await tessera(["delete", path, "in/a"]);
    assert.equal((await tessera(["compact", path, "--exhaustive"])).code, 0);
    assert.deepEqual([db.get("in/a"), db.get("out")], [undefined, `{"id":"out"}`]);
    await writeUntilHeard("in/mark 2");
  } finally {
    if (!hasEnded) watcher.kill();
    await Promise.all([watcher.status, reading, watcher.stdin.close()]);
    assert.equal(await new Response(watcher.stderr).text(), "");
  }
  const changes = heard.trim().split("\n").map((line) => JSON.parse(line));
  assert.deepEqual(changes.filter(({ key }) => !key.startsWith("in/mark")), [
    { type: "set", key: "in/a", value: "1" },
    { type: "set", key: "in/b", value: `{"id":"in/b"}` },
    { type: "delete", key: "in/a" },
  ]);
});
