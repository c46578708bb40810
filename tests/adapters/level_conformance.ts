import assert from "node:assert/strict";
import { tempFolder } from "../support/folders.ts";
import { runDeno } from "../support/processes.ts";

Deno.test("TesseraLevel passes the test suite of abstract-level", async () => {
  using folder = tempFolder();
  const run = await runDeno(["run", "-A", "tests/adapters/level_suite.ts", folder.path]);
  assert.deepEqual(run.stdout.match(/^not ok .*/gm), null);
  assert.equal(run.code, 0, run.stderr);
  assert.ok(Number(/^# pass +(\d+)$/m.exec(run.stdout)[1]) > 5_000);
});
