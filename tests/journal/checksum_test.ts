import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import { checksum } from "../../src/internal/machine/checksum.ts";
import { seeded } from "../support/seeded.ts";

Deno.test("checksum() is zlib's CRC-32 at every length, alignment and seed", () => {
  const random = seeded(1);
  const arrays = [0, 3].map((skip) => Uint8Array.from({ length: 400 }, random.next).subarray(skip));
  for (let length = 0; length < 300; length++) {
    for (let start = 0; start < 8; start++) {
      const [bytes, seed] = [random.pick(arrays), random.next()];
      const expected = crc32(bytes.subarray(start, start + length), seed);
      assert.equal(checksum(bytes, start, start + length, seed | 0), expected);
      assert.equal(checksum(bytes.subarray(start, start + length), 0, length, seed | 0), expected);
    }
  }
});
