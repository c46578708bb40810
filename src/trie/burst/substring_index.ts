/**
 * Finds keys by substring, for the suffix tries.
 *
 * A key's *windows* are its suffixes, cut to WINDOW_UNITS. The cut keeps time and memory linear in
 * the key's length, and gives a repetitive key only a few distinct windows. A burst tree maps each
 * window to a list of the keys that have it:
 *
 *     windows    "ana" -> posting        postings (Int32Array)   | KEY_ID | NEXT |
 *
 * A text that fits in a window is a prefix query. A longer one takes the keys of its rarest window
 * and checks each. A deleted key's postings stay until they outweigh the live ones.
 */

import { matchLength } from "../match_length.ts";
import { VALUES } from "../projection.ts";
import { BurstIterator } from "./burst_iterator.ts";
import { type BurstSettings, DEFAULTS } from "./burst_options.ts";
import { BurstTree } from "./burst_tree.ts";

/** V8 copies slices up to this length, so a window never keeps its key alive. */
const WINDOW_UNITS = 12;
/** Below this length, looking for repeats costs more than it saves. */
const REPEAT_SEARCH_UNITS = 64;
/** Windows of a long text that are compared for rarity. */
const MAX_PROBES = 8;

const KEY_ID = 0;
const NEXT = 1;
const POSTING_FIELDS = 2;
const INITIAL_POSTINGS = 8;
const GROWTH = 1.5;
/** Ends a list. No posting has this offset. */
const END = 0;

/** The windows of `key`. Some repeats may remain. */
function windowsOf(key: string): Iterable<string> {
  const windowAt = (start: number): string => key.slice(start, start + WINDOW_UNITS);
  if (key.length < REPEAT_SEARCH_UNITS) {
    return Array.from({ length: key.length }, (_, start) => windowAt(start));
  }
  const starts = new Map<string, number>();
  for (let start = 0; start < key.length; start++) {
    const window = windowAt(start);
    const earlier = starts.get(window);
    // After a repeat, the windows repeat for as long as the text does.
    if (earlier === undefined) starts.set(window, start);
    else start += matchLength(key, earlier + WINDOW_UNITS, key, start + WINDOW_UNITS);
  }
  return starts.keys();
}

/** A map from strings that yields its entries by substring. */
export class SubstringIndex<V> {
  readonly #ids = new BurstTree<number>(DEFAULTS);
  readonly #windows: BurstTree<number>;
  /** By id; `undefined` once deleted. */
  #keys: (string | undefined)[] = [];
  #values: (V | undefined)[] = [];
  #postings = new Int32Array(0);
  #postingsEnd = END;
  #liveWeight = 0;
  #deadWeight = 0;
  /** Changes whenever ids and postings are dealt anew. */
  #generation = 0;

  /** Links the newest posting to its window's list, unless that has the same key already. */
  readonly #prepend = (first: number, posting: number): number => {
    const postings = this.#postings;
    if (postings[first + KEY_ID] === postings[posting + KEY_ID]) {
      this.#postingsEnd -= POSTING_FIELDS;
      return first;
    }
    postings[posting + NEXT] = first;
    return posting;
  };

  constructor(settings: BurstSettings) {
    this.#windows = new BurstTree(settings);
    this.clear();
  }

  set(key: string, value: V): void {
    let id = this.#ids.get(key);
    if (id === undefined) {
      id = this.#keys.push(key) - 1;
      this.#ids.set(key, id);
      this.#liveWeight += key.length + 1;
      for (const window of windowsOf(key)) {
        this.#windows.set(window, this.#newPosting(id), this.#prepend);
      }
    }
    this.#values[id] = value;
  }

  delete(key: string): void {
    const id = this.#ids.get(key);
    if (id === undefined) return;
    this.#ids.delete(key);
    this.#keys[id] = this.#values[id] = undefined;
    this.#liveWeight -= key.length + 1;
    this.#deadWeight += key.length + 1;
    if (this.#deadWeight > this.#liveWeight) this.#rebuild();
  }

  clear(): void {
    this.#ids.clear();
    this.#windows.clear();
    this.#keys = [];
    this.#values = [];
    this.#postings = new Int32Array(INITIAL_POSTINGS * POSTING_FIELDS);
    this.#postingsEnd = END + POSTING_FIELDS;
    this.#liveWeight = this.#deadWeight = 0;
    this.#generation++;
  }

  /** Yields `project` of each entry whose key contains `text`, which must not be empty, once. */
  *search<T>(text: string, project: (key: string, value: V) => T): Generator<T, undefined> {
    const seen = new Set<string>();
    restart: for (;;) {
      const generation = this.#generation;
      for (const first of this.#listsFor(text)) {
        for (let posting = first; posting !== END; posting = this.#nextLive(posting)) {
          const id = this.#postings[posting + KEY_ID];
          const key = this.#keys[id];
          if (key === undefined || seen.size === seen.add(key).size) continue;
          if (text.length > WINDOW_UNITS && !key.includes(text)) continue;
          yield project(key, this.#values[id] as V);
          if (generation !== this.#generation) continue restart;
        }
      }
      return;
    }
  }

  /** The first postings of lists that between them have every key that contains `text`. */
  #listsFor(text: string): Iterable<number> {
    if (text.length <= WINDOW_UNITS) return new BurstIterator(this.#windows, text, VALUES);
    const lastStart = text.length - WINDOW_UNITS;
    const gaps = Math.min(lastStart, MAX_PROBES - 1);
    const lists = Array.from({ length: gaps + 1 }, (_, probe) => {
      const start = Math.floor(probe * lastStart / gaps);
      return this.#windows.get(text.slice(start, start + WINDOW_UNITS)) ?? END;
    });
    // Walked in step, the shortest list ends first.
    let reached = lists;
    while (!reached.includes(END)) reached = reached.map((posting) => this.#nextLive(posting));
    return [lists[reached.indexOf(END)]];
  }

  /** The next posting of a key that is still there. Unlinks those that it passes. */
  #nextLive(posting: number): number {
    const postings = this.#postings;
    let next = postings[posting + NEXT];
    while (next !== END && this.#keys[postings[next + KEY_ID]] === undefined) {
      next = postings[posting + NEXT] = postings[next + NEXT];
    }
    return next;
  }

  #newPosting(id: number): number {
    const posting = this.#postingsEnd;
    if (posting === this.#postings.length) {
      const grown = new Int32Array(Math.ceil(posting / POSTING_FIELDS * GROWTH) * POSTING_FIELDS);
      grown.set(this.#postings);
      this.#postings = grown;
    }
    this.#postings[posting + KEY_ID] = id;
    this.#postings[posting + NEXT] = END;
    this.#postingsEnd += POSTING_FIELDS;
    return posting;
  }

  #rebuild(): void {
    const keys = this.#keys;
    const values = this.#values;
    this.clear();
    keys.forEach((key, id) => {
      if (key !== undefined) this.set(key, values[id] as V);
    });
  }
}
