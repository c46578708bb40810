import { scratchBytes } from "./scratch_bytes.ts";

/** Compares in unsigned byte order: negative if `a` comes first, positive if `b` does, else 0. */
export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shorter = Math.min(a.length, b.length);
  for (let i = 0; i < shorter; i++) {
    if (a[i] !== b[i]) return a[i] - b[i];
  }
  return a.length - b.length;
}

/**
 * Intersects the bounds into `from`, inclusive, and `to`, exclusive. Each is a copy, or `undefined`
 * for an open end. When no key can meet the bounds, `from` is not before `to`.
 */
export function toBounds(
  { prefix, gt, gte, lt, lte }: Partial<Record<"prefix" | "gt" | "gte" | "lt" | "lte", Uint8Array>>,
): { from: Uint8Array | undefined; to: Uint8Array | undefined } {
  let from: Uint8Array | undefined;
  let to: Uint8Array | undefined;
  if (prefix !== undefined) {
    from = copyBytes(prefix, prefix.length);
    to = afterPrefix(prefix);
  }
  // The key right after any key is that key with a zero byte added.
  if (gt !== undefined) from = later(from, copyBytes(gt, gt.length + 1));
  if (gte !== undefined) from = later(from, copyBytes(gte, gte.length));
  if (lt !== undefined) to = earlier(to, copyBytes(lt, lt.length));
  if (lte !== undefined) to = earlier(to, copyBytes(lte, lte.length + 1));
  return { from, to };
}

/** Copies `bytes` into a scratch array of `length`, cut short or padded with zeros. */
export function copyBytes(bytes: Uint8Array, length: number): Uint8Array {
  const copy = scratchBytes(length);
  // Not `slice`, which shares memory on a Node.js Buffer, nor `subarray`, which is slow.
  const shorter = Math.min(bytes.length, length);
  for (let i = 0; i < shorter; i++) copy[i] = bytes[i];
  return copy;
}

function afterPrefix(prefix: Uint8Array): Uint8Array | undefined {
  let length = prefix.length;
  while (length > 0 && prefix[length - 1] === 0xff) length--;
  if (length === 0) return undefined;
  const after = copyBytes(prefix, length);
  after[length - 1]++;
  return after;
}

function later(a: Uint8Array | undefined, b: Uint8Array): Uint8Array {
  return a !== undefined && compareBytes(a, b) > 0 ? a : b;
}

function earlier(a: Uint8Array | undefined, b: Uint8Array): Uint8Array {
  return a !== undefined && compareBytes(a, b) < 0 ? a : b;
}
