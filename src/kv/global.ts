/**
 * Puts Tessera's `openKv`, `Kv`, `KvU64`, `AtomicOperation` and `KvListIterator` on `Deno`, with or
 * without `--unstable-kv`. Import it first, or give it to `--preload`, which `deno serve` ignores.
 *
 * @module
 */

import { AtomicOperation, Kv, KvListIterator, KvU64, openKv } from "./mod.ts";
import { type KvName, native, replaceNative } from "./native.ts";

const CLASSES = { Kv, AtomicOperation, KvListIterator };

for (const [name, own] of Object.entries(CLASSES)) {
  const original = native<typeof own>(name as KvName);
  if (original === undefined || original === own) continue;
  // A database at a URL is Deno's own, and must still pass `instanceof Deno.Kv`.
  Object.defineProperty(own, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      const isOwn = Function.prototype[Symbol.hasInstance].call(this, value);
      return isOwn || (this === own && value instanceof original);
    },
  });
}

for (const [name, value] of Object.entries({ ...CLASSES, KvU64, openKv })) {
  replaceNative(name as KvName, value);
}
