import assert from "node:assert/strict";
import { codecs } from "../../mod.ts";
import { denoHost } from "../../src/internal/machine/deno_host.ts";
import { openStore } from "../../src/store/store.ts";
import { tempFolder } from "../support/folders.ts";

Deno.test("a read that skips its look at the journal still sees every acknowledged write", async () => {
  // On a slow clock nearly every look is skipped, and on one that stands still none may be.
  for (const tickMs of [0.0001, 0]) {
    for (const durability of ["relaxed", "sync"]) {
      using folder = tempFolder();
      let nowMs = 1;
      const host = { ...denoHost, monotonic: () => nowMs += tickMs };
      const options = { shared: true, durability, values: codecs.json() };
      const open = () => openStore({ host }, folder.path, options);
      await using writer = open(), reader = open();
      for (let count = 0; count < 5; count++) {
        await writer.set("count", count);
        assert.equal(reader.get("count"), count);
      }
    }
  }
});
