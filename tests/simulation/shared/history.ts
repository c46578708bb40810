// The one order of all processes' commits: that in which they held the turn.

import assert from "node:assert/strict";
import { applyTo } from "../model.ts";

/** Whether `value` is what a read of `entry` may give at some time in `span`. */
export function mayGive(entry, value, { from, to }) {
  if (value === undefined) return entry === undefined || entry.deadline <= to;
  return entry?.value === value && !(entry.deadline <= from);
}

/** Whether `contents`, the values by key, is what a scan of `state` may give. */
export function mayShow(state, contents, span) {
  for (const key of contents.keys()) if (!state.has(key)) return false;
  for (const [key, entry] of state) if (!mayGive(entry, contents.get(key), span)) return false;
  return true;
}

export class History {
  /** The store after each number of commits. */
  states = [new Map()];
  /** What each commit tells a watcher, as `[key, value]`. */
  events = [];
  /** How many must survive a kill, for being acknowledged or seen, and how many a power cut. */
  keptCount = 0;
  syncedCount = 0;

  get count() {
    return this.events.length;
  }

  get current() {
    return this.states.at(-1);
  }

  commit(changes) {
    const state = new Map(this.current);
    const events = [];
    for (const change of changes) {
      const [key, entry] = change;
      if (entry !== undefined || state.has(key)) events.push([key, entry?.value]);
      applyTo(state, [change]);
    }
    this.states.push(state);
    this.events.push(events);
  }

  keep(count, isSynced = false) {
    this.keptCount = Math.max(this.keptCount, count);
    if (isSynced) this.syncedCount = Math.max(this.syncedCount, count);
  }

  /** Forgets the commits after the first `count`. They must never show again. */
  cutTo(count) {
    assert.ok(count >= this.keptCount, "A commit that was acknowledged or seen is undone");
    this.events.length = count;
    this.states.length = count + 1;
  }

  /** The numbers of commits, from `minCount` up, that give `contents`. Throws if there is none. */
  match(contents, minCount, span, what) {
    const counts = [];
    for (let count = minCount; count <= this.count; count++) {
      if (mayShow(this.states[count], contents, span)) counts.push(count);
    }
    if (counts.length > 0) return counts;
    const show = (entries) => entries.map(([key, value]) => `${key}=${parseInt(value)}`).sort();
    const expected = [...this.states[minCount]].map(([key, { value }]) => [key, value]);
    assert.fail(
      `${what} shows no prefix of the ${this.count} commits that has the first ${minCount}: ` +
        `${show([...contents])} against ${show(expected)}`,
    );
  }
}

/** Checks that a watcher hears the history's changes to keys before `end`, all and in order. */
export class Listener {
  #history;
  #end;
  /** Where it may be, as `[commit, event]`. Commits that change nothing leave that open. */
  #places;

  constructor(history, counts, end) {
    this.#history = history;
    this.#end = end;
    this.#places = counts.map((count) => [count, 0]);
  }

  get hasHeardAll() {
    return this.#places.some((place) => this.#next(place) === undefined);
  }

  hear({ key, value }) {
    const places = this.#places.map((place) => this.#next(place)).filter((place) => {
      const event = place && this.#history.events[place[0]][place[1]];
      return event?.[0] === key && event[1] === value;
    });
    assert.ok(places.length > 0, `A watcher heard of ${key}=${parseInt(value)} out of turn`);
    this.#history.keep(places[0][0] + 1);
    this.#places = places.map(([commit, index]) => [commit, index + 1]);
  }

  #next([commit, index]) {
    for (const { events } = this.#history; commit < events.length; commit++, index = 0) {
      for (; index < events[commit].length; index++) {
        if (events[commit][index][0] < this.#end) return [commit, index];
      }
    }
  }
}
