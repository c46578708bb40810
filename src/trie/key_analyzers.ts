import { checkStringKey, describe } from "../internal/mod.ts";

/**
 * Tells a {@linkcode PatriciaTrie} which bits a key consists of, as a string of 16-bit code units.
 * Order, prefixes and XOR distance are those of that string, and keys with equal strings are equal.
 *
 * @example Unsigned 32-bit integers
 * ```ts
 * import assert from "node:assert/strict";
 * import { type KeyAnalyzer, PatriciaTrie } from "@tessera/store/trie";
 *
 * const analyzer: KeyAnalyzer<number> = {
 *   encode: (id) => String.fromCharCode(id >>> 16, id & 0xffff),
 *   decode: (units) => units.charCodeAt(0) * 0x10000 + units.charCodeAt(1),
 * };
 * const peers = new PatriciaTrie([[7, "near"], [8, "far"]], { analyzer });
 * assert.equal(peers.selectKey(1), 7);
 * ```
 */
export interface KeyAnalyzer<K> {
  /** The code units of `key`, most significant first. Throws if `key` is not a valid key. */
  encode(key: K): string;
  /** The key that `encode` turned into `units`. */
  decode(units: string): K;
}

/** The first `bitLength` bits of `bytes`, high bit first: 10.0.0.0/8 is `[10]` and 8. */
export interface BitPrefix {
  /** At least `bitLength` bits. Any further ones are ignored. */
  readonly bytes: Uint8Array;
  /** How many bits count. */
  readonly bitLength: number;
}

/** Far below the number of arguments that would overflow the stack. */
const UNITS_PER_CALL = 4096;

function unitsToString(units: Uint8Array | number[]): string {
  if (units.length <= UNITS_PER_CALL) return String.fromCharCode.apply(null, units as number[]);
  const parts: string[] = [];
  for (let start = 0; start < units.length; start += UNITS_PER_CALL) {
    parts.push(unitsToString(units.slice(start, start + UNITS_PER_CALL)));
  }
  return parts.join("");
}

function encodeBytes(key: Uint8Array): string {
  if (key instanceof Uint8Array) return unitsToString(key);
  throw new TypeError(`Cannot use key: expected a Uint8Array, got ${describe(key)}`);
}

function decodeBytes(units: string): Uint8Array {
  const bytes = new Uint8Array(units.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = units.charCodeAt(index);
  return bytes;
}

// One code unit a bit, so that a prefix may end anywhere.
function encodeBitPrefix(key: BitPrefix): string {
  if (!(key?.bytes instanceof Uint8Array)) {
    throw new TypeError(
      `Cannot use key: expected { bytes: Uint8Array, bitLength }, got ${describe(key)}`,
    );
  }
  const { bytes, bitLength } = key;
  if (!Number.isInteger(bitLength) || bitLength < 0 || bitLength > 8 * bytes.length) {
    throw new RangeError(
      `Cannot use key: bitLength must be an integer from 0 to ${8 * bytes.length}, ` +
        `got ${describe(bitLength)}`,
    );
  }
  const bits = new Array<number>(bitLength);
  for (let bit = 0; bit < bitLength; bit++) bits[bit] = (bytes[bit >> 3] >> (7 - (bit & 7))) & 1;
  return unitsToString(bits);
}

function decodeBitPrefix(units: string): BitPrefix {
  const bytes = new Uint8Array(Math.ceil(units.length / 8));
  for (let bit = 0; bit < units.length; bit++) {
    bytes[bit >> 3] |= units.charCodeAt(bit) << (7 - (bit & 7));
  }
  return { bytes, bitLength: units.length };
}

/**
 * The built-in analyzers. A trie keeps no reference to a byte key, and each one it returns is new.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { keyAnalyzers, PatriciaTrie } from "@tessera/store/trie";
 *
 * const routes = new PatriciaTrie([
 *   [{ bytes: Uint8Array.of(172, 16), bitLength: 12 }, "office"],
 * ], { analyzer: keyAnalyzers.bitPrefix });
 * const address = { bytes: Uint8Array.of(172, 20, 0, 1), bitLength: 32 };
 * assert.equal(routes.longestPrefix(address)?.[1], "office");
 * ```
 */
export const keyAnalyzers: {
  /** Strings in UTF-16 order, as `<` compares them. The default. */
  readonly string: KeyAnalyzer<string>;
  /** Byte arrays in unsigned order. */
  readonly bytes: KeyAnalyzer<Uint8Array>;
  /** Bit strings of any length, such as networks. Each sorts before those that it starts. */
  readonly bitPrefix: KeyAnalyzer<BitPrefix>;
} = Object.freeze({
  string: Object.freeze({ encode: checkStringKey, decode: (units: string): string => units }),
  bytes: Object.freeze({ encode: encodeBytes, decode: decodeBytes }),
  bitPrefix: Object.freeze({ encode: encodeBitPrefix, decode: decodeBitPrefix }),
});
