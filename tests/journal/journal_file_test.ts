import assert from "node:assert/strict";
import { BlockPool } from "../../src/journal/files/block_pool.ts";
import { JournalFile } from "../../src/journal/files/journal_file.ts";

const newFile = () =>
  new JournalFile({ number: 7, slot: 0, salt: 0 }, new BlockPool(256, 0), "appending");

Deno.test("a file goes through its whole life, and cannot be discarded twice or come back", () => {
  const file = newFile();
  for (const state of ["congested", "full", "evacuating", "garbage", "discarded"]) {
    file.moveTo(state);
    assert.equal(file.state, state);
  }
  for (const state of ["discarded", "evacuating", "full", "appending"]) {
    assert.throws(() => file.moveTo(state), new RegExp(`file 7 .* from discarded to ${state}`));
  }
});

Deno.test("a file that takes appends cannot be collected", () => {
  for (const state of ["evacuating", "garbage"]) {
    const file = newFile();
    assert.throws(() => file.moveTo(state), /from appending/);
    assert.equal(file.state, "appending");
  }
});
