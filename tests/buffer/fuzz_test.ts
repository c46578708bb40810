import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { BufferInput, SizeEstimatingBufferOutput, WriteBuffer } from "../../src/buffer/mod.ts";
import { call, cutAt, hex, written } from "./support.ts";

const SEED = 20_050_324;

const unit = fc.oneof(
  fc.integer({ min: 0, max: 0x7f }),
  fc.integer({ min: 0, max: 0xffff }),
  fc.constantFrom(0, 0x7ff, 0x800, 0xd83d, 0xde00, 0xfeff, 0xfffd),
);
const text = fc.oneof(
  fc.string({ maxLength: 90, size: "max" }),
  fc.array(unit, { maxLength: 70, size: "max" }).map((units) => String.fromCharCode(...units)),
);
const long = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });

const VALUES: Record<string, fc.Arbitrary<unknown>> = {
  Boolean: fc.boolean(),
  Byte: fc.integer({ min: -128, max: 127 }),
  Short: fc.integer({ min: -32768, max: 32767 }),
  Char: unit,
  Int: fc.integer(),
  Long: long,
  Float: fc.float(),
  Double: fc.double(),
  PackedInt: fc.integer(),
  PackedLong: long,
  UTF: text,
  SafeUTF: fc.option(text),
};
const field = fc.oneof(
  ...Object.entries(VALUES).map(([type, value]) => fc.record({ type: fc.constant(type), value })),
);
const fields = fc.array(field, { maxLength: 12 });
const cuts = fc.array(fc.nat(), { maxLength: 8 });

function split(bytes: Uint8Array, seeds: number[]) {
  return cutAt(bytes, seeds.map((seed) => seed % (bytes.length + 1)).sort((a, b) => a - b));
}

function encode(list: { type: string; value: unknown }[]) {
  return hex(
    written((output) => list.forEach(({ type, value }) => call(output, `write${type}`, value))),
  );
}

Deno.test("any fields are sized exactly and read back from any parts", () => {
  fc.assert(
    fc.property(fields, cuts, (list, seeds) => {
      const bytes = encode(list);
      const estimate = new SizeEstimatingBufferOutput();
      const input = split(bytes, seeds).destructiveInput();
      for (const { type, value } of list) {
        call(estimate, `write${type}`, value);
        assert.equal(call(input, `read${type}`), value);
        assert.equal(input.offset, estimate.offset);
      }
      assert.equal(input.remaining, 0);
    }),
    { seed: SEED, numRuns: 2000 },
  );
});

/** The value read, or the message of the `RangeError`, which must have left the offset alone. */
function attempt(input: BufferInput, method: string) {
  const before = input.offset;
  try {
    const value = call(input, method);
    if (typeof value === "string") assert.ok(value.length <= input.offset - before);
    return { value, offset: input.offset };
  } catch (error) {
    // The engine's own range errors, such as a failed allocation, are worded otherwise.
    assert.match(String(error), /^RangeError: Cannot read/);
    assert.equal(input.offset, before);
    input.skip(1);
    return { error: String(error) };
  }
}

Deno.test("damaged input gives a value or a RangeError, the same whole and in parts", () => {
  const edgeByte = fc.constantFrom(
    0,
    1,
    2,
    3,
    0x0f,
    0x40,
    0x80,
    0xbf,
    0xc0,
    0xe0,
    0xed,
    0xf0,
    0xff,
  );
  const damaged = fc.tuple(fields, fc.array(fc.tuple(fc.nat(), edgeByte))).map(([list, edits]) => {
    const bytes = encode(list);
    for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
    return bytes;
  });
  const noise = fc.array(fc.oneof(edgeByte, fc.nat(255)), { maxLength: 40, size: "max" })
    .map((bytes) => Uint8Array.from(bytes));
  const readers = fc.array(
    fc.constantFrom(...Object.keys(VALUES), "UTF", "SafeUTF", "SafeUTF", "Line", ""),
    { minLength: 8, maxLength: 24 },
  );
  let values = 0;
  let errors = 0;
  fc.assert(
    fc.property(fc.oneof(damaged, noise), cuts, readers, (bytes, seeds, types) => {
      const whole = new BufferInput(bytes);
      const inParts = [split(bytes, seeds).input(), split(bytes, seeds).destructiveInput()];
      for (const type of types) {
        const outcome = attempt(whole, `read${type}`);
        for (const input of inParts) assert.deepEqual(attempt(input, `read${type}`), outcome);
        if ("error" in outcome) errors++;
        else values++;
      }
    }),
    { seed: SEED, numRuns: 3000 },
  );
  assert.ok(values > 5000 && errors > 5000, `${values} values, ${errors} errors`);
});

Deno.test("no reader allocates what a length field claims", () => {
  const claims = hex("bfffffff0f" + "61".repeat(100));
  const before = Deno.memoryUsage().external;
  for (const input of [new BufferInput(claims), cutAt(claims, [3, 50]).input()]) {
    assert.throws(() => input.readSafeUTF(), /input ends at 105/);
    assert.throws(() => input.readUTF(), /input ends at 105/);
    const length = input.readPackedInt();
    assert.throws(() => input.readBuffer(length), /input ends at 105/);
    assert.throws(() => new WriteBuffer().output().writeStream(input, length), /input ends at 105/);
    assert.throws(
      () => new WriteBuffer().output().writeStream({ readSync: () => null }, length),
      /ended/,
    );
  }
  assert.ok(Deno.memoryUsage().external - before < 2 ** 28);
});

Deno.test("outputs on a buffer and its windows, taking turns, match a plain array", () => {
  const step = fc.record({
    action: fc.constantFrom("write", "write", "write", "write", "seek", "retain", "check"),
    turn: fc.nat(5),
    amount: fc.nat(700),
    field,
  });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: "max" }), (steps) => {
      const memory = new Uint8Array(700);
      const root = new WriteBuffer({ maxCapacity: 700 });
      const outer = root.window(20, 500);
      // Each lies within the one before.
      const models = [
        { buffer: root, base: 0, length: 0 },
        { buffer: outer, base: 20, length: 0 },
        { buffer: outer.window(230, 100), base: 250, length: 0 },
      ];
      const cursors = [...models, ...models].map(({ buffer }) => ({
        output: buffer.output(),
        offset: 0,
      }));
      const check = () => {
        for (const { buffer, base, length } of models) {
          assert.deepEqual(buffer.toBytes(), memory.slice(base, base + length));
        }
      };

      for (const { action, turn, amount, field } of steps) {
        const cursor = cursors[turn];
        const model = models[turn % 3];
        if (action === "check") check();
        if (action === "seek") {
          cursor.output.offset = cursor.offset = amount % model.buffer.maxCapacity;
        }
        if (action === "retain") {
          const offset = amount % (model.length + 1);
          const length = (model.length - offset) >> 1;
          model.buffer.retain(offset, length);
          memory.copyWithin(model.base, model.base + offset, model.base + offset + length);
          if (model.buffer === root) memory.fill(0, length, model.length);
          model.length = length;
        }
        if (action === "write") {
          const bytes = encode([field]);
          const write = () => call(cursor.output, `write${field.type}`, field.value);
          if (cursor.offset + bytes.length > model.buffer.maxCapacity) {
            assert.throws(write, RangeError);
          } else {
            write();
            memory.set(bytes, model.base + cursor.offset);
            cursor.offset += bytes.length;
            for (const around of models.slice(0, turn % 3 + 1)) {
              around.length = Math.max(around.length, model.base + cursor.offset - around.base);
            }
          }
        }
        assert.equal(cursor.output.offset, cursor.offset);
      }
      check();
    }),
    { seed: SEED, numRuns: 500 },
  );
});
