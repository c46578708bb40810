// Random bytes for each reader. Most get a right checksum, or they would never reach the parser.

import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import { TesseraError } from "../../src/journal/mod.ts";
import { codecs } from "../../src/store/mod.ts";
import { seeded } from "../support/seeded.ts";
import {
  CHECKPOINT,
  isJournal,
  MANIFEST,
  SimulatedFolder,
  smallStore,
  withFile,
  withoutHugeAllocations,
} from "./simulated.ts";

const ROUNDS = 500;
// These places are in docs/format.md and docs/checkpoint.md.
const SALT_AT = 30;
const FIRST_FRAME_AT = 38;
const FRAME_HEADER_BYTES = 24;
const CHECKPOINT_HEADER_BYTES = 55;
const SUMMARY_CHECKSUM_AT = 47;
const SUMMARY_TREE_BYTES = 40;
const SUMMARY_ROW_BYTES = 42;

const { contents, entries } = await smallStore();
/** Text that takes any bytes. */
const LAX = { encode: codecs.text.encode, decode: (bytes) => String.fromCharCode(...bytes) };
const viewOf = (bytes) => new DataView(bytes.buffer);

/** Changes a few short runs of `bytes[start, end)`, often to the values that upset a length. */
function scramble(random, bytes, start, end) {
  for (let runs = 1 + random.below(3); runs > 0; runs--) {
    const at = start + random.below(end - start);
    const stop = Math.min(at + random.pick([1, 1, 2, 5, 16]), end);
    const fixed = random.pick([0, 0x3f, 0x7f, 0x80, 0xff, undefined, undefined]);
    for (let index = at; index < stop; index++) bytes[index] = fixed ?? random.next();
  }
}

function signEnvelope(bytes, end) {
  viewOf(bytes).setUint32(end - 4, crc32(bytes.subarray(0, end - 4)));
}

/** Each folder that `forge` makes must be refused or read, as `expected` if that is given. */
async function fuzz(forge, expected = undefined) {
  const outcomes = { read: 0, refused: 0 };
  await withoutHugeAllocations(async () => {
    for (let seed = 1; seed <= ROUNDS; seed++) {
      const folder = new SimulatedFolder(forge(seeded(seed)));
      try {
        const found = await folder.entries({ readOnly: seed % 2 === 0, keys: LAX, values: LAX });
        if (expected !== undefined) assert.deepEqual(found, expected);
        outcomes.read++;
      } catch (error) {
        // A TypeError inside a TesseraError would be a parser that lost its footing.
        const isRefusal = error instanceof TesseraError && error.cause === undefined;
        if (!isRefusal) throw new Error(`Seed ${seed} failed`, { cause: error });
        outcomes.refused++;
      }
      assert.equal(folder.process.handles.size, 0);
    }
  });
  return outcomes;
}

function forgeFrame(random, part) {
  const name = random.pick([...contents.keys()].filter(isJournal));
  const bytes = contents.get(name).slice();
  const view = viewOf(bytes);
  const frames = [];
  for (let at = FIRST_FRAME_AT; at < bytes.length; at = frames.at(-1).end) {
    const body = at + FRAME_HEADER_BYTES;
    frames.push({ at, body, end: body + view.getUint32(at + 8) });
  }
  const { at, body, end } = random.pick(frames.filter(({ body, end }) => body < end));
  const seed = (view.getUint32(SALT_AT) ^ at) >>> 0;
  if (part === "records") scramble(random, bytes, body, end);
  view.setUint32(at + 4, crc32(bytes.subarray(body, end), seed));
  if (part === "header") scramble(random, bytes, at + 4, body);
  view.setUint32(at, crc32(bytes.subarray(at + 4, body), seed));
  return withFile(withFile(contents, CHECKPOINT, undefined), name, bytes);
}

Deno.test("the record reader survives forged records", async () => {
  const { refused } = await fuzz((random) => forgeFrame(random, "records"));
  assert.ok(refused > 0);
});

Deno.test("the frame reader survives forged headers", async () => {
  const { read, refused } = await fuzz((random) => forgeFrame(random, "header"), entries);
  assert.ok(read > 0 && refused > 0);
});

Deno.test("the manifest reader survives forged fields", async () => {
  const { read, refused } = await fuzz((random) => {
    const bytes = contents.get(MANIFEST).slice();
    scramble(random, bytes, 12, bytes.length - 4);
    signEnvelope(bytes, bytes.length);
    return withFile(contents, MANIFEST, bytes);
  });
  assert.ok(read > 0 && refused > 0);
});

Deno.test("a checkpoint with a scrambled body or a forged header changes nothing", async () => {
  // Enough keys for an index of several nodes.
  const folder = new SimulatedFolder(contents);
  const db = folder.open({ tuning: { minCheckpointWork: 1 } });
  for (let number = 0; number < 150; number++) {
    db.set(`${number}`, "v", number % 3 === 0 ? { ttl: 1e9 } : {});
  }
  const expected = [...db];
  await folder.run(db.close());
  const { read } = await fuzz((random) => {
    const bytes = folder.contents.get(CHECKPOINT);
    scramble(random, bytes, 12, random.pick([CHECKPOINT_HEADER_BYTES, 400, bytes.length]));
    signEnvelope(bytes, CHECKPOINT_HEADER_BYTES);
    return withFile(folder.contents, CHECKPOINT, bytes);
  }, expected);
  assert.equal(read, ROUNDS);
});

Deno.test("the checkpoint reader survives a forged table of files", async () => {
  const tableBytes = [...contents.keys()].filter(isJournal).length * SUMMARY_ROW_BYTES;
  const { read } = await fuzz((random) => {
    const bytes = contents.get(CHECKPOINT).slice();
    scramble(random, bytes, bytes.length - tableBytes, bytes.length);
    const summary = bytes.subarray(-tableBytes - SUMMARY_TREE_BYTES);
    viewOf(bytes).setUint32(SUMMARY_CHECKSUM_AT, crc32(summary));
    signEnvelope(bytes, CHECKPOINT_HEADER_BYTES);
    return withFile(contents, CHECKPOINT, bytes);
  });
  assert.ok(read > 0);
});
