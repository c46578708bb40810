import assert from "node:assert/strict";

/** An entry is `{ value, deadline }`. A change is a key and its new entry, or `undefined`. */
export function applyTo(state, changes) {
  for (const [key, entry] of changes) {
    if (entry === undefined) state.delete(key);
    else state.set(key, entry);
  }
}

export function visible(entry, now) {
  return entry?.deadline <= now ? undefined : entry;
}

/** All that a store or a snapshot shows. */
export function contentsOf(reader) {
  const contents = new Map();
  let previous;
  for (const [key, value] of reader) {
    assert.ok(!(previous >= key), `The scan gave ${key} after ${previous}`);
    contents.set(previous = key, { value, deadline: reader.expiresAt(key) });
  }
  assert.equal(reader.size, contents.size, "size disagrees with a scan");
  return contents;
}

function isSame(a, b) {
  return a?.value === b?.value && a?.deadline === b?.deadline;
}

function differingKeys(contents, state, now) {
  const keys = new Set([...contents.keys(), ...state.keys()]);
  return [...keys].filter((key) => !isSame(contents.get(key), visible(state.get(key), now)));
}

function describeDifference(contents, state, now) {
  const show = (entry) => entry ? `${entry.value.slice(0, 12)} until ${entry.deadline}` : "absent";
  return differingKeys(contents, state, now).slice(0, 5)
    .map((key) => `${key} is ${show(contents.get(key))}, not ${show(visible(state.get(key), now))}`)
    .join("; ");
}

export function assertShows(reader, state, now, what) {
  const difference = describeDifference(contentsOf(reader), state, now);
  assert.ok(difference === "", `${what}: ${difference}`);
}

/** The commits that were made, and how many of them the store has answered for. */
export class Model {
  current = new Map();
  /** How many commits must survive a power cut, and how many a kill. */
  syncedCount = 0;
  writtenCount = 0;
  #commits = [];
  #base = { count: 0, state: new Map() };

  get count() {
    return this.#commits.length;
  }

  commit(changes) {
    applyTo(this.current, changes);
    this.#commits.push(changes);
  }

  acknowledge(count, isSynced) {
    this.writtenCount = Math.max(this.writtenCount, count);
    if (isSynced) this.syncedCount = Math.max(this.syncedCount, count);
  }

  /** Whether any commit after the first `from`, and up to the first `to`, sets a key. */
  hasSetBetween(from, to) {
    return this.#commits.slice(from, to).flat().some(([, entry]) => entry !== undefined);
  }

  cutPower() {
    this.writtenCount = this.syncedCount;
  }

  /** The longest prefix of the commits that gives `contents`. Throws if none has `minCount`. */
  findPrefix(contents, now, minCount, what) {
    const state = this.#stateAfter(minCount);
    const differing = new Set(differingKeys(contents, state, now));
    let found = differing.size === 0 ? minCount : undefined;
    for (let count = minCount + 1; count <= this.count; count++) {
      for (const [key, entry] of this.#commits[count - 1]) {
        if (isSame(contents.get(key), visible(entry, now))) differing.delete(key);
        else differing.add(key);
      }
      if (differing.size === 0) found = count;
    }
    if (found !== undefined) return found;
    assert.fail(
      `${what} shows no prefix of the ${this.count} commits that has the ${minCount} ` +
        `acknowledged ones. Against those, ${describeDifference(contents, state, now)}`,
    );
  }

  /** Checks what a writer found, and forgets the commits that it did not: they must never return. */
  recover(contents, now) {
    const count = this.findPrefix(contents, now, this.writtenCount, "The reopened store");
    this.#commits.length = this.writtenCount = count;
    this.current = this.#stateAfter(count);
  }

  #stateAfter(count) {
    // No commit that is synced is ever forgotten, so those are applied only once.
    const base = this.#base;
    while (base.count < Math.min(this.syncedCount, count)) {
      applyTo(base.state, this.#commits[base.count++]);
    }
    const isAhead = base.count > count;
    const state = new Map(isAhead ? [] : base.state);
    for (let index = isAhead ? 0 : base.count; index < count; index++) {
      applyTo(state, this.#commits[index]);
    }
    return state;
  }
}
