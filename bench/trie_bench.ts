/**
 * The tries beside mnemonist's TrieMap and sorted-btree. One iteration covers the whole list of
 * words. Without the permission to read word-list, only the main cases run, on generated words.
 *
 *     deno bench -R bench/trie_bench.ts [--filter "insert"]
 */

import {
  BurstTrieMap,
  BurstTrieMultiMap,
  BurstTrieSet,
  BurstTrieSuffixMap,
  BurstTrieSuffixSet,
  PatriciaTrie,
} from "@tessera/store/trie";
import { TrieMap } from "npm:mnemonist@^0.40.8";
import sortedBtree from "npm:sorted-btree@^2.1.0";
import { mayReadWords, readWords } from "./support/words.ts";

const sorted = readWords();
const shuffled = shuffle(sorted);

/** Shuffles with a fixed seed. The strings are made anew, as if read from a shuffled file. */
function shuffle(words: string[]): string[] {
  const result = [...words];
  for (let index = result.length - 1, state = 1; index > 0; index--) {
    state = state * 48271 % 2147483647;
    const other = state % (index + 1);
    [result[index], result[other]] = [result[other], result[index]];
  }
  return result.join("\n").split("\n");
}

interface Subject {
  add(word: string, value: number): unknown;
  get(word: string): unknown;
  /** The number of matches, having visited each. */
  query(text: string): number;
}

function count(matches: Iterable<unknown>): number {
  let total = 0;
  for (const _ of matches) total++;
  return total;
}

/** Unlike `find`, `values` builds no keys. Its declaration lacks the parameter. */
function valuesOf<V>(trie: TrieMap<string, V>, prefix: string): Iterable<V> {
  return (trie.values as (prefix: string) => Iterable<V>)(prefix);
}

function burstMap(map: BurstTrieMap<number> | BurstTrieMultiMap<number>): Subject {
  return {
    add: (word, value) => map.set(word, value),
    get: (word) => map.get(word),
    query: (text) => count(map.query(text)),
  };
}

function burstSet(set: BurstTrieSet): Subject {
  return {
    add: (word) => set.add(word),
    get: (word) => set.has(word) || undefined,
    query: (text) => count(set.query(text)),
  };
}

type Subjects = Record<string, () => Subject>;

const BY_PREFIX: Subjects = {
  TrieMap() {
    const trie = new TrieMap<string, number>();
    return {
      add: (word, value) => trie.set(word, value),
      get: (word) => trie.get(word),
      query: (text) => count(valuesOf(trie, text)),
    };
  },
  "sorted-btree"() {
    const tree = new sortedBtree.default<string, number>();
    return {
      add: (word, value) => tree.set(word, value),
      get: (word) => tree.get(word),
      query: (text) => tree.forRange(text, text + "\uffff", false, () => {}),
    };
  },
  PatriciaTrie() {
    const trie = new PatriciaTrie<string, number>();
    return {
      add: (word, value) => trie.set(word, value),
      get: (word) => trie.get(word),
      query: (text) => count(trie.prefixMap(text).values()),
    };
  },
  BurstTrieMap: () => burstMap(new BurstTrieMap()),
  BurstTrieMultiMap: () => burstMap(new BurstTrieMultiMap()),
  BurstTrieSet: () => burstSet(new BurstTrieSet()),
};

const BY_SUBSTRING: Subjects = {
  "TrieMap of suffixes"() {
    const trie = new TrieMap<string, number[]>();
    return {
      add(word, value) {
        for (let start = 0; start < word.length; start++) {
          trie.update(word.slice(start), (list) => list?.push(value) ? list : [value]);
        }
      },
      get: (word) => trie.get(word),
      query: (text) => new Set([...valuesOf(trie, text)].flat()).size,
    };
  },
  "Array and includes"() {
    const words: string[] = [];
    return {
      add: (word) => words.push(word),
      get: (word) => words.find((other) => other === word),
      query: (text) => words.filter((word) => word.includes(text)).length,
    };
  },
  BurstTrieSuffixMap: () => burstMap(new BurstTrieSuffixMap()),
  BurstTrieSuffixSet: () => burstSet(new BurstTrieSuffixSet()),
};

const BY_BURST_FACTOR: Subjects = Object.fromEntries(
  [32, 256, 1024, 10_000].map((burstFactor) => [
    String(burstFactor),
    () => burstMap(new BurstTrieMap({ burstFactor })),
  ]),
);

const MAIN_SUBJECTS = ["sorted-btree", "PatriciaTrie", "BurstTrieMap", "BurstTrieSuffixSet"];

function fill(subject: Subject, words: string[]): Subject {
  for (let index = 0; index < words.length; index++) subject.add(words[index], index);
  return subject;
}

/** Only the subject being measured is kept, so that no other's heap slows its collections. */
let loaded: { make: () => Subject; subject: Subject } | undefined;

/** The first case of a group is its baseline. */
function caseOf(
  group: string,
  name: string,
  index: number,
  n: number,
): Omit<Deno.BenchDefinition, "fn"> {
  return { name: `${group}: ${name}`, group, baseline: index === 0, n, warmup: 1 };
}

function casesOf(subjects: Subjects): [string, () => Subject][] {
  return Object.entries(subjects).filter(([name]) => mayReadWords || MAIN_SUBJECTS.includes(name));
}

function benchInsert(group: string, subjects: Subjects, words: string[], n = 5): void {
  casesOf(subjects).forEach(([name, make], index) => {
    Deno.bench(caseOf(group, name, index, n), () => {
      loaded = undefined;
      fill(make(), words);
    });
  });
}

/** Times `read` on each subject, and checks that it counts `expected` words. */
function benchRead(
  group: string,
  subjects: Subjects,
  expected: () => number,
  read: (subject: Subject) => number,
): void {
  casesOf(subjects).forEach(([name, make], index) => {
    Deno.bench(caseOf(group, name, index, 5), (timer) => {
      if (loaded?.make !== make) loaded = { make, subject: fill(make(), sorted) };
      timer.start();
      const found = read(loaded.subject);
      timer.end();
      if (found !== expected()) throw new Error(`${name} found ${found} words, not ${expected()}`);
    });
  });
}

function queryAll(texts: string[]): (subject: Subject) => number {
  return (subject) => texts.reduce((total, text) => total + subject.query(text), 0);
}

function getAll(subject: Subject): number {
  return shuffled.reduce((total, word) => total + Number(subject.get(word) !== undefined), 0);
}

benchInsert("insert sorted", BY_PREFIX, sorted);
benchInsert("insert shuffled", BY_PREFIX, shuffled);
benchRead("get shuffled", BY_PREFIX, () => sorted.length, getAll);

for (const length of [3, 6]) {
  const words = shuffled.filter((word) => word.length >= length);
  const prefixes = [...new Set(words.map((word) => word.slice(0, length)))];
  benchRead(`prefix of ${length}`, BY_PREFIX, () => words.length, queryAll(prefixes));
}

benchInsert("burstFactor, sorted load", BY_BURST_FACTOR, sorted);
benchInsert("burstFactor, shuffled load", BY_BURST_FACTOR, shuffled);

const fragments = shuffled.filter((word) => word.length >= 6).slice(0, 20)
  .map((word) => word.slice(2, 6));
const fragmentMatches = queryAll(fragments)(fill(BY_SUBSTRING["Array and includes"](), sorted));
benchRead("substring of 4", BY_SUBSTRING, () => fragmentMatches, queryAll(fragments));
const { "TrieMap of suffixes": peer, BurstTrieSuffixSet: ours } = BY_SUBSTRING;
benchInsert("suffix load", { "TrieMap of suffixes": peer, BurstTrieSuffixSet: ours }, sorted, 2);
