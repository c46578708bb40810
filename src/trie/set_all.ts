import { describe, isIterable } from "../internal/mod.ts";

/** Sets each of `entries` in `map`. As in `Map`, an entry must be an object, so not `"ab"`. */
export function setAll<K, V>(
  map: { set(key: K, value: V): unknown },
  entries: Iterable<readonly [K, V]> | null | undefined,
): void {
  if (entries === undefined || entries === null) return;
  if (!isIterable(entries)) {
    throw new TypeError(`Cannot create trie: entries must be iterable, got ${describe(entries)}`);
  }
  for (const entry of entries) {
    if (typeof entry !== "object" || entry === null) {
      throw new TypeError(
        `Cannot create trie: an entry must be a [key, value] pair, got ${describe(entry)}`,
      );
    }
    map.set(entry[0], entry[1]);
  }
}
