// An elastic store, refusing or evicting, beside a model of what it was told and a mirror of what
// its watcher heard. The mirror is what the store holds, expired keys included.

import assert from "node:assert/strict";
import { JournalFullError } from "../../../src/journal/mod.ts";
import { openElasticStore } from "../../../src/store/store.ts";
import { assertIndexCounts } from "./accounts.ts";
import { storedBytes, sum } from "./sizes.ts";

const ABORT = new Error("the transaction's own error");

export class StoreClient {
  /** By key: `{ value, deadline }`. */
  #model = new Map();
  #mirror = new Map();
  #snapshots = [];
  #counts = { hits: 0, misses: 0, evictions: 0 };
  /** The keys that the step's last write set, which it must not have evicted. */
  #lastWritten = [];

  constructor(world, options) {
    this.world = world;
    this.isCache = world.random.below(2) === 0;
    this.ownsTiers = options.manager === undefined;
    const whenFull = this.isCache ? "evict" : "refuse";
    this.db = openElasticStore(world.process, { ...options, whenFull });
    this.#follow(this.db.watch(undefined, { queueSize: "1GiB" }));
  }

  get liveBytes() {
    return sum(this.#mirror.values(), (value) => storedBytes(value, this.isCache));
  }

  get isHindering() {
    return this.#snapshots.length > 0;
  }

  async step() {
    const { random, profile } = this.world;
    const count = 1 + random.below(profile.burstLength);
    const choice = random.below(100);
    if (choice < 35) { for (let done = 0; done < count; done++) await this.#set(this.#newSet()); }
    else if (choice < 45) await this.#overwrite(count);
    else if (choice < 60) await this.#transact(count);
    else if (choice < 80) { for (let done = 0; done < count; done++) this.#get(this.#key()); }
    else if (choice < 88) { for (let done = 0; done < count; done++) this.#delete(this.#key()); }
    else if (choice < 90) this.#clear();
    else if (choice < 92) this.#takeSnapshot();
    else this.#endSnapshot();
  }

  /** Compares the model with what the watcher has heard, and accepts evictions and expiries. */
  review() {
    const stats = this.db.stats();
    const gone = [...this.#model.keys()].filter((key) => !this.#mirror.has(key));
    const evicted = gone.filter((key) => this.#isAlive(key));
    const count = stats.evictions - this.#counts.evictions;
    // Time passes inside a write, so an evicted key may have expired since.
    assert.ok(count >= evicted.length && count <= gone.length, "Each eviction is counted once");
    assert.ok(this.isCache || count === 0, "Only a cache evicts");
    assert.deepEqual(evicted.filter((key) => this.#lastWritten.includes(key)), []);
    this.world.tally.add("evictions", count);
    this.#counts.evictions += count;
    this.#lastWritten = [];
    for (const key of gone) this.#model.delete(key);
    assert.equal(this.#mirror.size, this.#model.size, "The watcher heard of no other key");
    assert.equal(stats.size, sum(this.#model.keys(), (key) => Number(this.#isAlive(key))));
    assert.deepEqual([stats.hits, stats.misses], [this.#counts.hits, this.#counts.misses]);
  }

  readAll() {
    for (const [key, { value }] of this.#model) assert.deepEqual(this.#mirror.get(key), value);
    this.#assertShows(this.db, this.#alive());
  }

  async close() {
    while (this.#snapshots.length > 0) this.#endSnapshot();
    await this.db.close();
  }

  async #follow(watcher) {
    for await (const { key, value } of watcher) {
      if (value === undefined) assert.ok(this.#mirror.delete(key), `${key} is deleted once`);
      else this.#mirror.set(key, value);
    }
  }

  #key() {
    return `${this.world.random.below(this.world.profile.keyCount)}/key`;
  }

  #newSet() {
    const { random } = this.world;
    const ttl = random.below(10) === 0 ? random.pick([20, 2000]) : undefined;
    return { key: this.#key(), value: this.world.newValue(), ttl };
  }

  #isAlive(key) {
    return this.#model.get(key)?.deadline > this.world.machine.clock.now;
  }

  #alive() {
    const keys = [...this.#model.keys()].filter((key) => this.#isAlive(key)).sort();
    return keys.map((key) => [key, this.#model.get(key).value]);
  }

  #assertShows(reader, entries) {
    try {
      assert.deepEqual([...reader.entries()], entries);
    } catch (error) {
      this.world.excuseFault(error);
    }
  }

  /** Makes a write, and has the model follow it if it works. */
  async #commit(changes, write, mustFit = false) {
    const { world } = this;
    const { now } = world.machine.clock;
    try {
      await write();
    } catch (error) {
      if (error !== ABORT) this.#excuse(error, changes, mustFit);
      return await world.review();
    }
    for (const { key, value, ttl } of changes) {
      if (value === undefined) this.#model.delete(key);
      else this.#model.set(key, { value, deadline: now + (ttl ?? Infinity) });
    }
    this.#lastWritten = changes.map(({ key }) => key);
    if (!this.isCache) return;
    await world.review();
    // A write with a deadline goes on to delete expired keys, and a delete can add a page too.
    const isPlain = changes.length > 0 && changes.every(({ ttl }) => ttl === undefined);
    if (this.ownsTiers && world.isUnhindered && isPlain) {
      assertIndexCounts(world, this.db);
    }
  }

  #excuse(error, changes, mustFit) {
    const { world } = this;
    const bytes = sum(changes, ({ value }) => storedBytes(value, this.isCache));
    const longest = Math.max(...changes.map(({ value }) => value?.length ?? 0));
    if (error instanceof JournalFullError && world.isUnhindered) {
      assert.ok(!mustFit, `An overwrite of the same size was refused: ${error.message}`);
      if (this.isCache && world.clients.length === 1) {
        const limit = Math.min(world.ramSize || Infinity, world.maxSize || Infinity);
        const isLarge = bytes + 24 * changes.length > limit / 2;
        return assert.ok(isLarge, `A cache refused a write that fits: ${error.message}`);
      }
    }
    world.excuseRefusal(error, bytes + (this.isCache ? 24 * changes.length : 0), longest);
  }

  #set(change, mustFit = false) {
    const { key, value, ttl } = change;
    return this.#commit([change], () => this.db.set(key, value, { ttl }), mustFit);
  }

  /** Gives keys new values of the same size, one by one or in one batch. */
  async #overwrite(count) {
    const { world } = this;
    const keys = Array.from({ length: count }, () => this.#key());
    const renew = (key) => ({ key, value: world.newValue(this.#model.get(key).value.length) });
    world.tally.add("overwrites of the same size");
    if (world.random.below(2) === 0) {
      for (const key of keys) if (this.#isAlive(key)) await this.#set(renew(key), true);
      return;
    }
    const changes = keys.filter((key) => this.#isAlive(key)).map(renew);
    const batch = this.db.batch();
    for (const { key, value } of changes) batch.set(key, value);
    // A cache refuses a batch by an estimate of its index.
    await this.#commit(changes, () => batch.commit(), !this.isCache);
  }

  /** A transaction that reads its own writes, with inner ones, any of which may throw. */
  async #transact(count) {
    const { db, world: { random, tally } } = this;
    const changes = [];
    const run = (length) => {
      const start = changes.length;
      for (let done = 0; done < length; done++) {
        const choice = random.below(10);
        if (choice === 0) {
          db.transaction(() => run(length >> 2)).catch((error) =>
            assert.ok(error instanceof Error)
          );
        } else if (choice < 4) {
          this.#get(random.pick(changes)?.key ?? this.#key(), changes);
          this.#get(this.#key(), changes);
        } else {
          const change = choice < 6 ? { key: this.#key() } : this.#newSet();
          if (change.value === undefined) db.delete(change.key);
          else db.set(change.key, change.value, { ttl: change.ttl });
          changes.push(change);
        }
      }
      if (random.below(4) > 0) return;
      changes.length = start;
      tally.add("elastic transactions that threw");
      throw ABORT;
    };
    await this.#commit(changes, () => db.transaction(() => run(count)));
  }

  #get(key, pending = []) {
    const stored = this.#isAlive(key) ? this.#model.get(key) : undefined;
    const expected = (pending.findLast((change) => change.key === key) ?? stored)?.value;
    this.#counts[expected === undefined ? "misses" : "hits"]++;
    try {
      assert.deepEqual(this.db.get(key), expected);
    } catch (error) {
      // Inside a transaction, a throw could be taken for its own.
      if (error instanceof assert.AssertionError) this.world.machine.violations.push(error);
      else this.world.excuseFault(error);
    }
  }

  #delete(key) {
    this.db.delete(key);
    this.#model.delete(key);
  }

  #clear() {
    const prefix = this.world.random.pick(["", "1", "2", "3"]);
    this.db.clear({ prefix });
    for (const key of this.#model.keys()) if (key.startsWith(prefix)) this.#model.delete(key);
  }

  #takeSnapshot() {
    this.#snapshots.push({ snapshot: this.db.snapshot(), entries: this.#alive() });
  }

  #endSnapshot() {
    const { snapshot, entries } = this.#snapshots.shift() ?? {};
    if (snapshot === undefined) return;
    this.#assertShows(snapshot, entries);
    snapshot.dispose();
    this.world.tally.add("elastic snapshots");
  }
}
