import { compareBytes } from "../../src/internal/bounds.ts";

export const text = (value) => new TextEncoder().encode(value);

/** A seeded generator of whole numbers under `limit`. */
export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor((state >>> 0) / 2 ** 32 * limit);
  };
}

const bytesOf = (length, next) => Uint8Array.from({ length }, next);

/** Families of keys that each stress another part of the tree. */
export const KEY_SHAPES = {
  "random bytes": (random) => bytesOf(random(6), () => random(256)),
  "edge bytes": (random) => bytesOf(random(8), () => [0, 1, 255][random(3)]),
  "decimal text": (random) => text(`user/${random(3000)}${["", "/name", "/mail"][random(3)]}`),
  "nested prefixes": (random) => new Uint8Array(random(300)).fill(97),
  "long shared prefixes": (random) => {
    const key = new Uint8Array([3, 40, 700, 5000][random(4)] + random(3)).fill(7);
    for (let i = random(3); i > 0; i--) key[key.length - 1 - random(3)] = random(12);
    if (random(20) === 0) key[random(key.length)] = random(256);
    return key;
  },
  "long tails": (random) => {
    const key = new Uint8Array(2 + random(4) * 500).fill(9);
    key.set([random(20), random(20)]);
    return key;
  },
};

/** The simplest ordered map: a sorted array of `{ key, ... }` entries that are never changed. */
export class SortedModel {
  constructor(entries = []) {
    this.entries = entries;
  }

  rank(key) {
    let low = 0;
    for (let high = this.entries.length; low < high;) {
      const middle = (low + high) >> 1;
      if (compareBytes(this.entries[middle].key, key) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  get(key) {
    const entry = this.entries[this.rank(key)];
    return entry && compareBytes(entry.key, key) === 0 ? entry : undefined;
  }

  set(entry) {
    this.entries.splice(this.rank(entry.key), this.get(entry.key) ? 1 : 0, entry);
  }

  delete(key) {
    if (this.get(key)) this.entries.splice(this.rank(key), 1);
  }

  between(from, to) {
    return this.entries.slice(from && this.rank(from), to && this.rank(to));
  }

  copy() {
    return new SortedModel([...this.entries]);
  }
}

/** The same `count` random keys of 16 bytes on every call. */
export function randomKeys(count) {
  const random = seeded(count);
  const bytes = new Uint8Array(count * 16).map(() => random(256));
  return Array.from({ length: count }, (_, i) => bytes.subarray(i * 16, i * 16 + 16));
}

/** A key that sorts as `number` does. */
export function counterKey(number) {
  return Uint8Array.of(number >> 24, number >> 16, number >> 8, number);
}
