import assert from "node:assert/strict";
import { checkOptions, parseSize } from "../../src/internal/options.ts";

const parse = (value: unknown) => parseSize(value, "ramSize", 0, 2 ** 41);

Deno.test("parseSize() takes bytes, binary units and decimal units", () => {
  const sizes = {
    "0": 0,
    "512B": 512,
    "4kb": 4000,
    "4KiB": 4096,
    "50MB": 50e6,
    "4.1MB": 4_100_000,
    "64MiB": 2 ** 26,
    " 1.5 GiB ": 1.5 * 2 ** 30,
    "0.1KiB": 102,
    "2TB": 2e12,
    "2tib": 2 ** 41,
  };
  for (const [text, bytes] of Object.entries(sizes)) assert.equal(parse(text), bytes, text);
  assert.equal(parse(77), 77);
});

Deno.test("parseSize() names the option and the value that it refuses", () => {
  for (const value of ["", "MiB", "64M", "1e3", "-1kB", "1PiB", "1iB", null, undefined, 1n, {}]) {
    assert.throws(() => parse(value), /^TypeError.*"ramSize"/);
  }
  for (const value of [-1, 1.5, NaN, Infinity, "1.5B", "3TiB", "9".repeat(400) + "kB"]) {
    assert.throws(() => parse(value), /^RangeError.*"ramSize"/);
  }
  assert.throws(() => parseSize("1kB", "size", 1024, 2048), {
    message:
      'Cannot use "1kB" as option "size": it must be a whole number of bytes from 1024 to 2048',
  });
});

Deno.test("checkOptions() refuses an unknown name and what is not an object", () => {
  const check = (options: unknown) => checkOptions(options, ["ramSize", "keys"], "open store");
  for (const options of [undefined, {}, { keys: undefined, ramSize: 1 }]) check(options);
  assert.throws(() => check({ ramsize: 1 }), {
    name: "TypeError",
    message: 'Cannot open store: unknown option "ramsize"; the options are ramSize, keys',
  });
  for (const options of [null, 5, "keys", [], check]) {
    assert.throws(() => check(options), /^TypeError: Cannot open store: the options must be/);
  }
});
