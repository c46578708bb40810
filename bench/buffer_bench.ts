// The buffers beside hand-written DataView code, one record for each word of a list.
//
// The hand-written code is given every advantage: its memory is sized beforehand, it checks
// neither bounds nor values, and it handles ASCII alone. Before any timing, both sides must give
// the same bytes and read the same values.

import assert from "node:assert/strict";
import {
  type BufferInput,
  type BufferOutput,
  MultiBufferReadBuffer,
  ReadBuffer,
  SizeEstimatingBufferOutput,
  WriteBuffer,
} from "../src/buffer/mod.ts";
import { readWords } from "./support/words.ts";

const CAPACITY = 8 * 1024 * 1024;
const PART_BYTES = 4096;

const words = readWords();
const longs = BigInt64Array.from(words, (word, i) => BigInt(i) << BigInt(word.length));
const bytes = new Uint8Array(CAPACITY);
const view = new DataView(bytes.buffer);

function putAscii(at: number, word: string): number {
  for (let i = 0; i < word.length; i++) bytes[at++] = word.charCodeAt(i);
  return at;
}

// On these words this beats `TextDecoder`, `Buffer` and `+=`.
const codesOfLength = Array.from({ length: 64 }, (_, n) => Array.from({ length: n }, () => 0));
function getAscii(at: number, length: number): string {
  const codes = codesOfLength[length];
  for (let i = 0; i < length; i++) codes[i] = bytes[at + i];
  return String.fromCharCode.apply(null, codes);
}

function putPacked(at: number, value: number): number {
  let byte = value & 0x3f;
  for (value >>>= 6; value !== 0; value >>>= 7) {
    bytes[at++] = byte | 0x80;
    byte = value & 0x7f;
  }
  bytes[at] = byte;
  return at + 1;
}

/** Both ways to write one kind of record. The readers return a checksum. */
interface Format {
  writeByHand(): number;
  write(output: BufferOutput): void;
  readByHand(): number;
  read(input: BufferInput): number;
}

const formats: Record<string, Format> = {
  "int, UTF, double": {
    writeByHand() {
      let at = 0;
      for (let i = 0; i < words.length; i++) {
        view.setInt32(at, i);
        view.setUint16(at + 4, words[i].length);
        at = putAscii(at + 6, words[i]);
        view.setFloat64(at, i / 8);
        at += 8;
      }
      return at;
    },
    write(output) {
      for (let i = 0; i < words.length; i++) {
        output.writeInt(i);
        output.writeUTF(words[i]);
        output.writeDouble(i / 8);
      }
    },
    readByHand() {
      let sum = 0;
      for (let i = 0, at = 0; i < words.length; i++) {
        const length = view.getUint16(at + 4);
        sum += view.getInt32(at) + getAscii(at + 6, length).charCodeAt(0);
        sum += view.getFloat64(at + 6 + length);
        at += 14 + length;
      }
      return sum;
    },
    read(input) {
      let sum = 0;
      for (let i = 0; i < words.length; i++) {
        sum += input.readInt() + input.readUTF().charCodeAt(0);
        sum += input.readDouble();
      }
      return sum;
    },
  },

  "packed int, safe UTF": {
    writeByHand() {
      let at = 0;
      for (let i = 0; i < words.length; i++) {
        at = putAscii(putPacked(putPacked(at, i), words[i].length), words[i]);
      }
      return at;
    },
    write(output) {
      for (let i = 0; i < words.length; i++) {
        output.writePackedInt(i);
        output.writeSafeUTF(words[i]);
      }
    },
    readByHand() {
      let sum = 0;
      for (let i = 0, at = 0; i < words.length; i++) {
        let byte = bytes[at++];
        let value = byte & 0x3f;
        for (let shift = 6; byte >= 0x80; shift += 7) {
          value |= ((byte = bytes[at++]) & 0x7f) << shift;
        }
        const length = bytes[at++];
        sum += value + getAscii(at, length).charCodeAt(0);
        at += length;
      }
      return sum;
    },
    read(input) {
      let sum = 0;
      for (let i = 0; i < words.length; i++) {
        sum += input.readPackedInt() + input.readSafeUTF()!.charCodeAt(0);
      }
      return sum;
    },
  },

  // No string hides the cost of a call here, so this is the cursors' worst case.
  "short, int, long, double": {
    writeByHand() {
      let at = 0;
      for (let i = 0; i < words.length; i++, at += 22) {
        view.setInt16(at, words[i].length);
        view.setInt32(at + 2, i);
        view.setBigInt64(at + 6, longs[i]);
        view.setFloat64(at + 14, i / 8);
      }
      return at;
    },
    write(output) {
      for (let i = 0; i < words.length; i++) {
        output.writeShort(words[i].length);
        output.writeInt(i);
        output.writeLong(longs[i]);
        output.writeDouble(i / 8);
      }
    },
    readByHand() {
      let sum = 0;
      for (let i = 0, at = 0; i < words.length; i++, at += 22) {
        sum += view.getInt16(at) + view.getInt32(at + 2);
        if (view.getBigInt64(at + 6) === longs[i]) sum++;
        sum += view.getFloat64(at + 14);
      }
      return sum;
    },
    read(input) {
      let sum = 0;
      for (let i = 0; i < words.length; i++) {
        sum += input.readShort() + input.readInt();
        if (input.readLong() === longs[i]) sum++;
        sum += input.readDouble();
      }
      return sum;
    },
  },
};

const reused = new WriteBuffer({ capacity: CAPACITY });

for (const [name, format] of Object.entries(formats)) {
  const encoded = bytes.slice(0, format.writeByHand());
  const whole = new ReadBuffer(encoded);
  const joined = new MultiBufferReadBuffer(Array.from(
    { length: Math.ceil(encoded.length / PART_BYTES) },
    (_, i) => encoded.subarray(i * PART_BYTES, (i + 1) * PART_BYTES),
  ));

  reused.clear();
  format.write(reused.output());
  assert.ok(whole.equals(reused.asReadBuffer()));
  assert.equal(format.read(whole.input()), format.readByHand());
  assert.equal(format.read(joined.input()), format.readByHand());

  const write = { group: `write ${name}` };
  Deno.bench("DataView", { ...write, baseline: true }, () => void format.writeByHand());
  Deno.bench("BufferOutput", write, () => {
    reused.clear();
    format.write(reused.output());
  });
  Deno.bench(
    "BufferOutput, growing from empty",
    write,
    () => format.write(new WriteBuffer().output()),
  );
  Deno.bench(
    "SizeEstimatingBufferOutput",
    write,
    () => format.write(new SizeEstimatingBufferOutput()),
  );

  const read = { group: `read ${name}` };
  Deno.bench("DataView", { ...read, baseline: true }, (timer) => {
    bytes.set(encoded);
    timer.start();
    format.readByHand();
    timer.end();
  });
  Deno.bench("BufferInput", read, () => void format.read(whole.input()));
  Deno.bench("BufferInput, parts of 4 KiB", read, () => void format.read(joined.input()));
}
