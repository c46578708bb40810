/**
 * Completes a word, and finds words that contain it.
 *
 *     deno run -R examples/autocomplete.ts tessel [WORD_FILE]
 *
 * WORD_FILE has one word a line. The default is the English list in the word-list package.
 */

import { BurstTrieSet, BurstTrieSuffixSet } from "@tessera/store/trie";
import englishWords from "npm:word-list@^4.1.0";

const SHOWN = 5;

const [text, path = englishWords] = Deno.args;
if (text === undefined) {
  console.error("Usage: autocomplete.ts TEXT [WORD_FILE]");
  Deno.exit(2);
}

const words = Deno.readTextFileSync(path).split(/\r?\n/).filter((word) => word !== "");

// A query is lazy, so taking five costs the same however many words match.
const completions = new BurstTrieSet(words).query(text).take(SHOWN).toArray();
console.log("%s", `Completions: ${completions.join(", ") || "none"}`);

// Substring matches come in no set order.
const matches = new BurstTrieSuffixSet(words).query(text).toArray().sort();
console.log("%s", `Found in ${matches.length}: ${matches.slice(0, SHOWN).join(", ") || "none"}`);
