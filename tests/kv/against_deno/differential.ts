// The same operations on Tessera and on Deno's own KV must give the same results, cursors and errors.

import assert from "node:assert/strict";
import { openKv } from "../../../src/kv/mod.ts";
import { importKvFile } from "../../../src/kv/import.ts";
import { tempFolder } from "../../support/folders.ts";
import { operations } from "./operations.ts";

const SEED_COUNT = Number(Deno.env.get("KV_SEEDS") ?? 40);
const STEP_COUNT = 300;
const openNative = Deno.openKv;

/** Runs operations, and gives versionstamps as their ranks, since Deno's advance by chance. */
function observer(kv) {
  const stamps = [];
  const rank = (stamp) => {
    if (!stamps.includes(stamp)) {
      assert.ok(stamps.length === 0 || stamp > stamps.at(-1), "a new versionstamp is the greatest");
      stamps.push(stamp);
    }
    return `#${stamps.indexOf(stamp)}`;
  };
  return async (run) => {
    let result;
    try {
      result = await run(kv);
    } catch (error) {
      // Less the name of Deno's argument parser, and the advice that Tessera adds.
      const message = error.message.replace(/^(serde_v8 error|Invalid mutation): /, "").replace(
        /(?<=^Invalid check).*/,
        "",
      );
      return `${error.name}: ${message.toLowerCase()}`;
    }
    const text = Deno.inspect(result, {
      depth: 20,
      iterableLimit: Infinity,
      breakLength: Infinity,
    });
    return text.replaceAll(/(?<=versionstamp: ")[0-9a-f]{20}/g, rank);
  };
}

Deno.test("generated operations give what they give on Deno KV", async () => {
  assert.notEqual(openNative, openKv);
  using folder = tempFolder();
  let errorCount = 0;
  for (let seed = 1; seed <= SEED_COUNT; seed++) {
    using real = await openNative(":memory:");
    using ours = await openKv(seed % 2 ? ":memory:" : folder.join(`${seed}`), {
      durability: "relaxed",
    });
    const [onReal, onOurs, next] = [observer(real), observer(ours), operations(seed)];
    for (let step = 0; step < STEP_COUNT; step++) {
      const [what, run] = next();
      const [expected, actual] = [await onReal(run), await onOurs(run)];
      if (/^\w*Error: /.test(expected)) errorCount++;
      if (actual === expected) continue;
      assert.fail(
        `Seed ${seed}, step ${step}: ${Deno.inspect(what, { depth: 9 })}\n${expected}\n${actual}`,
      );
    }
  }
  const errorShare = errorCount / (SEED_COUNT * STEP_COUNT);
  assert.ok(errorShare > 0.05 && errorShare < 0.5, `a share of ${errorShare} were errors`);
});

Deno.test("an import of generated operations lists as the original does", async () => {
  using folder = tempFolder();
  for (let seed = 1; seed <= 4; seed++) {
    using real = await openNative(folder.join(`${seed}.sqlite3`));
    const [observe, next] = [observer(real), operations(seed)];
    for (let step = 0; step < STEP_COUNT; step++) await observe(next()[1]);
    await importKvFile(folder.join(`${seed}.sqlite3`), folder.join(`${seed}`));
    using ours = await openKv(folder.join(`${seed}`));
    const [expected, actual] = await Promise.all(
      [real, ours].map((kv) => Array.fromAsync(kv.list({ prefix: [] }))),
    );
    assert.ok(expected.length > 10);
    assert.deepEqual(actual, expected);
  }
});
