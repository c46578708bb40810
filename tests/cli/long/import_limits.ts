import assert from "node:assert/strict";
import { parseCall } from "../../../src/cli/arguments.ts";
import { command } from "../../../src/cli/commands/import.ts";
import { EntryMaker } from "../../../src/cli/import/entry_maker.ts";
import { JsonArrayReader } from "../../../src/cli/import/json_array.ts";
import { JsonLinesReader } from "../../../src/cli/import/json_lines.ts";
import { Notation } from "../../../src/cli/notation/notation.ts";

Deno.test("A record without end, and a value that is too long, are refused at their limits", async () => {
  const piece = "v".repeat(1 << 20);
  for (const reader of [new JsonLinesReader(), new JsonArrayReader()]) {
    reader.push(`[{"id":"`).toArray();
    assert.throws(() => {
      for (let count = 0; count < 130; count++) reader.push(piece).toArray();
    }, /longer than 129\.0 MiB/);
  }
  const maker = new EntryMaker(await Notation.of(parseCall(command, ["DIR", "-"])), ["id"]);
  const record = { json: piece.repeat(65), keyParts: ["a"] };
  assert.throws(() => maker.make(record), /value has 68,157,440 bytes/);
});
