import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { runExample } from "../support/run_example.ts";

Deno.test("The demo stores and checks every city, credits them, and leaves nothing", async () => {
  const { code, lines, error } = await runExample("demo", ["-RW"], []);
  assert.deepEqual({ code, error }, { code: 0, error: "" });
  const output = lines.join("\n");
  assert.match(output, /^171,075 cities from GeoNames .*CC BY 4\.0/);
  assert.match(output, /^get AT\/Vienna\/1: latitude 48\.2\d*, longitude 16\.3/m);
  assert.match(output, /^prefix "US\/Springfield\/": \d\d cities/m);
  assert.match(output, /^All 171,075 rows match the source/m);
  assert.match(output, /^171,075 keys, .* on disk/m);
  assert.match(output, /^Reopen +\d+ ms$/m);
  const [, folder] = output.match(/on disk in (.*) \(removed/);
  assert.ok(lines.length < 20, output);
  assert.match(folder, /tessera-demo-/);
  assert.equal(existsSync(folder), false);
});
