/**
 * Sorted in-memory collections that find keys by prefix, by substring and by XOR distance.
 *
 * {@linkcode PatriciaTrie} is a sorted map with live views, for strings, bytes, bit prefixes or
 * keys of your own. The burst tries are maps and sets of strings with a prefix or substring query.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { BurstTrieSuffixSet, PatriciaTrie } from "@tessera/store/trie";
 *
 * const handlers = new PatriciaTrie([["/", "home"], ["/api/", "api"]]);
 * assert.deepEqual(handlers.longestPrefix("/api/users"), ["/api/", "api"]);
 *
 * const words = new BurstTrieSuffixSet(["tessera", "mosaic"]);
 * assert.deepEqual([...words.query("sse")], ["tessera"]);
 * ```
 *
 * @module
 */

export type { BurstTrieOptions } from "./burst/burst_options.ts";
export { BurstTrieMap } from "./burst/burst_trie_map.ts";
export { BurstTrieMultiMap } from "./burst/burst_trie_multi_map.ts";
export { BurstTrieSet } from "./burst/burst_trie_set.ts";
export { BurstTrieSuffixMap } from "./burst/burst_trie_suffix_map.ts";
export { BurstTrieSuffixSet } from "./burst/burst_trie_suffix_set.ts";
export { type BitPrefix, type KeyAnalyzer, keyAnalyzers } from "./key_analyzers.ts";
export type { PatriciaTrieCursor } from "./patricia/patricia_cursor.ts";
export { PatriciaTrie, type PatriciaTrieOptions } from "./patricia/patricia_trie.ts";
