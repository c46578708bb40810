// Deno's own KV, which is there only under --unstable-kv.

/** The names that Deno KV adds to the `Deno` namespace. */
export type KvName = "openKv" | "Kv" | "KvU64" | "AtomicOperation" | "KvListIterator";

const replaced = new Map<KvName, unknown>();

/** What `Deno` has under the name, or had until `replaceNative`. */
export function native<T>(name: KvName): T | undefined {
  return (replaced.has(name) ? replaced.get(name) : Reflect.get(Deno, name)) as T | undefined;
}

export function replaceNative(name: KvName, value: unknown): void {
  replaced.set(name, native(name));
  // Under the flag these are getters with no setter, so an assignment would throw.
  Object.defineProperty(Deno, name, {
    value,
    configurable: true,
    enumerable: true,
    writable: true,
  });
}
