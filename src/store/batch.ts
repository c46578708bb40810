import { isDeepStrictEqual } from "node:util";
import { clamp, ClosedError, compareBytes, Slice } from "../internal/mod.ts";
import type { Change } from "./backend.ts";
import type { Engine } from "./engine.ts";
import type { Keyspace } from "./keyspace.ts";
import { deadlineOf, type SetOptions } from "./set_options.ts";

/** Keys and values are copied into slabs, each twice the last, since allocating each is slow. */
const MIN_SLAB_BYTES = 512;
const MAX_SLAB_BYTES = 1 << 20;

/**
 * Writes that happen together or not at all, also across a crash. Nothing shows before `commit`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { codecs, Store } from "@tessera/store";
 *
 * await using db = await Store.elastic({ values: codecs.json<number>() });
 * assert.ok(await db.batch().check("stock", undefined).set("stock", 5).commit());
 * assert.ok(!await db.batch().check("stock", 4).delete("stock").commit());
 * assert.equal(db.get("stock"), 5);
 * ```
 */
export class Batch<K, V> {
  readonly #engine: Engine;
  readonly #keyspace: Keyspace<K, V>;
  #checks: Change[] = [];
  #changes: Change[] = [];
  #slab: Uint8Array | undefined;
  #slabEnd = 0;
  #isCommitted = false;

  /** @ignore */
  constructor(engine: Engine, keyspace: Keyspace<K, V>) {
    this.#engine = engine;
    this.#keyspace = keyspace;
  }

  /**
   * Lets the batch commit only if the key has this value then, or with `undefined`, is absent.
   * Checks see the store as it is before any of the batch's writes.
   */
  check(key: K, expected: V | undefined): this {
    this.#checkUnused();
    const keyBytes = this.#copy(this.#keyspace.encodeKey(key));
    const value = expected === undefined ? undefined : this.#copyValue(expected);
    this.#checks.push({ key: keyBytes, value, deadline: 0 });
    return this;
  }

  /** Adds a set. A `ttl` counts from this call. */
  set(key: K, value: V, options?: SetOptions): this {
    this.#checkUnused();
    const deadline = deadlineOf(options, this.#engine.host);
    const keyBytes = this.#copy(this.#keyspace.encodeKey(key));
    return this.#add({ key: keyBytes, value: this.#copyValue(value), deadline });
  }

  /** Adds a delete. */
  delete(key: K): this {
    this.#checkUnused();
    const keyBytes = this.#copy(this.#keyspace.encodeKey(key));
    return this.#add({ key: keyBytes, value: undefined, deadline: 0 });
  }

  /**
   * Runs the checks, and if all hold makes the writes visible at once. Resolves with whether they
   * held, once the commit is durable. A batch commits once.
   */
  commit(): Promise<boolean> {
    this.#checkUnused();
    this.#engine.writer("commit the batch");
    const holds = this.#checks.every((check) => this.#holds(check));
    const changes = holds ? this.#changes : [];
    this.#isCommitted = true;
    [this.#checks, this.#changes, this.#slab] = [[], [], undefined];
    return this.#engine.apply(changes, holds);
  }

  #add(change: Change): this {
    this.#engine.writer("add to the batch").checkSize(change.key.length, change.value?.length ?? 0);
    this.#changes.push(change);
    return this;
  }

  #holds({ key, value: expected }: Change): boolean {
    const { index } = this.#engine;
    if (!index.find(key)) return expected === undefined;
    if (expected === undefined) return false;
    const actual = this.#engine.value(index.keys.high, index.keys.low);
    const view = ({ bytes, start, end }: Slice) => bytes.subarray(start, end);
    if (compareBytes(view(actual), view(expected)) === 0) return true;
    const keyspace = this.#keyspace;
    return keyspace.values.isLoose === true &&
      isDeepStrictEqual(keyspace.decodeValue(actual), keyspace.decodeValue(expected));
  }

  #copyValue(value: V): Slice {
    return this.#copy(this.#keyspace.encodeValue(value));
  }

  #copy(source: Slice): Slice {
    if (this.#slab === undefined || this.#slabEnd + source.length > this.#slab.length) {
      const slabBytes = clamp(2 * (this.#slab?.length ?? 0), MIN_SLAB_BYTES, MAX_SLAB_BYTES);
      this.#slab = new Uint8Array(Math.max(slabBytes, source.length));
      this.#slabEnd = 0;
    }
    const start = this.#slabEnd;
    this.#slabEnd = source.copyTo(this.#slab, start);
    return new Slice().point(this.#slab, start, this.#slabEnd);
  }

  #checkUnused(): void {
    if (this.#isCommitted) throw new ClosedError("Cannot use the batch: it has been committed");
  }
}
