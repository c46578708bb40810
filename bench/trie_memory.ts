/**
 * The memory that each collection keeps for the words of word-list: heap and array buffers after a
 * full collection. Each is measured in a process of its own.
 *
 *     deno run -R --allow-run bench/trie_memory.ts
 */

import * as tries from "@tessera/store/trie";
import { TrieMap } from "npm:mnemonist@^0.40.8";
import sortedBtree from "npm:sorted-btree@^2.1.0";
import wordsPath from "npm:word-list@^4.1.0";

declare const gc: () => void;

type Collection =
  & { size: number }
  & ({ set(word: string, value: number): unknown } | { add(word: string): unknown });

/** What substring search takes with TrieMap: each suffix, with a list of the words that have it. */
class SuffixTrieMap {
  readonly #trie = new TrieMap<string, number[]>();
  size = 0;

  set(word: string, value: number): void {
    this.size++;
    for (let start = 0; start < word.length; start++) {
      const suffix = word.slice(start);
      this.#trie.get(suffix)?.push(value) ?? this.#trie.set(suffix, [value]);
    }
  }
}

const { keyAnalyzers: _, ...classes } = tries;
const KINDS: Record<string, new () => Collection> = {
  TrieMap,
  "TrieMap of suffixes": SuffixTrieMap,
  "sorted-btree": sortedBtree.default,
  ...classes,
};

function usedBytes(): number {
  // Array buffers are freed one collection late.
  gc();
  gc();
  const { heapUsed, external } = Deno.memoryUsage();
  return heapUsed + external;
}

/** Fills a collection, and returns the bytes in use while the caller's words are alive too. */
function fill(collection: Collection, text: string): { withWords: number; words: number } {
  const before = usedBytes();
  const words = text.split("\n");
  const wordBytes = usedBytes() - before;
  words.forEach((word, index) =>
    "add" in collection ? collection.add(word) : collection.set(word, index)
  );
  const withWords = usedBytes();
  if (collection.size !== words.length) throw new Error("The collection lost words");
  return { withWords, words: wordBytes };
}

function measure(name: string): string {
  const text = Deno.readTextFileSync(wordsPath);
  const before = usedBytes();
  const collection = new KINDS[name]();
  const { withWords, words } = fill(collection, text);
  const kept = usedBytes() - before;
  const perWord = (bytes: number): string => (bytes / collection.size).toFixed(1).padStart(12);
  // Reading `text` here keeps it alive, and so out of the difference.
  return text && name.padEnd(20) + perWord(withWords - words - before) + perWord(kept);
}

if (Deno.args.length > 0) console.log(measure(Deno.args[0]));
else {
  console.log("Bytes a word".padEnd(20) + "structure".padStart(12) + "with keys".padStart(12));
  for (const name of Object.keys(KINDS)) {
    const { success } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "-R", "--v8-flags=--expose-gc", import.meta.filename!, name],
    }).spawn().status;
    if (!success) Deno.exit(1);
  }
}
