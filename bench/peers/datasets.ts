import { Buffer } from "node:buffer";
import { MiB } from "../support/measure.ts";
import { scramble, seeded, shuffled } from "../support/random.ts";
import type { Datum, Mode } from "./drivers/driver.ts";

/** Entries that are known by rank, their place in key order, so that any answer can be checked. */
export interface Dataset {
  readonly count: number;
  /** The length of all keys and values. */
  readonly bytes: number;
  /** All entries, in the order in which they are loaded. */
  toLoad(): { keys: Datum[]; values: Datum[] };
  /** A new object each time, as a program has that has just read or built its key. */
  key(rank: number): Datum;
  value(rank: number): Datum;
}

export interface Form {
  readonly mode: Mode;
  readonly takesBuffers: boolean;
}

export const VALUE_BYTES = 100;
const KEY_BYTES = 16;
/** In ASCII order, so that strings sort as their digits do. */
const DIGITS = Buffer.from("-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz");
/** Values repeat after this many bytes, which keeps the benchmark's own memory small. */
const VALUE_POOL_BYTES = 2_000_000;
const SLAB_BYTES = 2 ** 20;

/** Random keys of 16 bytes or characters, and random values. `seed` tells sets of keys apart. */
export function randomEntries(count: number, valueBytes: number, form: Form, seed = 1): Dataset {
  const random = seeded(seed);
  const isText = form.mode === "string";
  const [radix, headDigits] = isText ? [64, 8] : [256, 6];
  const symbol = (digit: number): number => isText ? DIGITS[digit] : digit;
  const toDatum = datumMaker(form);

  // The first 48 bits of each key. Sorting them is what gives the keys their ranks.
  const heads = new Float64Array(count).map(() => random(2 ** 24) * 2 ** 24 + random(2 ** 24))
    .sort();
  for (let rank = 1; rank < count; rank++) heads[rank] = Math.max(heads[rank], heads[rank - 1] + 1);

  const [key, value] = [Buffer.alloc(KEY_BYTES), Buffer.alloc(valueBytes)];
  const values = Array.from({ length: Math.min(count, VALUE_POOL_BYTES / valueBytes) }, () => {
    for (let at = 0; at < valueBytes; at++) value[at] = symbol(random(radix));
    return toDatum(value);
  });
  const data: Dataset = {
    count,
    bytes: count * (KEY_BYTES + valueBytes),
    toLoad() {
      const order = shuffled(count, seeded(seed));
      return { keys: Array.from(order, data.key), values: Array.from(order, data.value) };
    },
    key(rank) {
      for (let at = headDigits - 1, rest = heads[rank]; at >= 0; at--) {
        const higher = Math.floor(rest / radix);
        key[at] = symbol(rest - higher * radix);
        rest = higher;
      }
      for (let at = headDigits; at < KEY_BYTES; at++) {
        key[at] = symbol(scramble(seed + rank * KEY_BYTES + at) & radix - 1);
      }
      return toDatum(key);
    },
    value: (rank) => values[rank % values.length],
  };
  return data;
}

/** What a store may spend on its cache: enough for all of the data. */
export function cacheBytesFor({ bytes }: Dataset): number {
  return Math.max(2 * bytes, 64 * MiB);
}

/** Copies bytes to a flat string, or to a view of a slab: no store is left to flatten or wrap. */
export function datumMaker({ mode, takesBuffers }: Form): (bytes: Buffer) => Datum {
  if (mode === "string") return (bytes) => bytes.toString();
  let slab = new ArrayBuffer(0);
  let end = 0;
  return (bytes) => {
    if (end + bytes.length > slab.byteLength) [slab, end] = [new ArrayBuffer(SLAB_BYTES), 0];
    const view = takesBuffers
      ? Buffer.from(slab, end, bytes.length)
      : new Uint8Array(slab, end, bytes.length);
    view.set(bytes);
    end += bytes.length;
    return view;
  };
}
