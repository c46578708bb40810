import { isDeepStrictEqual } from "node:util";
import { ClosedError, compareBytes, type Slice } from "../internal/mod.ts";
import type { Change } from "./backend.ts";
import type { Encodable } from "./codecs/codec.ts";
import type { Keyspace } from "./keyspace.ts";
import { deadlineOf, type SetOptions } from "./set_options.ts";
import { Slab } from "./slab.ts";
import type { Target } from "./target.ts";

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
  readonly #target: Target;
  readonly #keyspace: Keyspace<K, V>;
  /** Holds the bytes of the checks and the changes. A batch that has been committed has none. */
  #slab: Slab | undefined = Slab.borrow();
  #checks: Change[] = [];
  #changes: Change[] = [];

  /** @ignore */
  constructor(target: Target, keyspace: Keyspace<K, V>) {
    this.#target = target;
    this.#keyspace = keyspace;
  }

  /**
   * Lets the batch commit only if the key has this value then, or with `undefined`, is absent.
   * Checks see the store as it is before any of the batch's writes.
   */
  check(key: Encodable<K>, expected: Encodable<V> | undefined): this {
    this.#checkUnused();
    const keyBytes = this.#keep(this.#keyspace.encodeKey(key));
    const value = expected === undefined ? undefined : this.#copyValue(expected);
    this.#checks.push({ key: keyBytes, value, deadline: 0 });
    return this;
  }

  /** Adds a set. A `ttl` counts from this call. */
  set(key: Encodable<K>, value: Encodable<V>, options?: SetOptions): this {
    this.#checkUnused();
    const deadline = deadlineOf(options, this.#target.host);
    const keyBytes = this.#keep(this.#keyspace.encodeKey(key));
    return this.#add({ key: keyBytes, value: this.#copyValue(value), deadline });
  }

  /** Adds a delete. */
  delete(key: Encodable<K>): this {
    this.#checkUnused();
    const keyBytes = this.#keep(this.#keyspace.encodeKey(key));
    return this.#add({ key: keyBytes, value: undefined, deadline: 0 });
  }

  /**
   * Runs the checks, and if all hold makes the writes visible at once. Resolves with whether they
   * held, once the commit is durable. A batch commits once.
   */
  commit(): Promise<boolean> {
    this.#checkUnused();
    const { writes } = this.#target;
    writes.check("commit the batch", 0, 0);
    const checks = this.#checks;
    const changes = this.#changes;
    const slab = this.#slab;
    this.#slab = undefined;
    this.#checks = [];
    this.#changes = [];
    return writes.transaction(() => {
      const holds = checks.every((check) => this.#holds(check));
      writes.stage(holds ? changes : [], slab);
      return holds;
    });
  }

  #add(change: Change): this {
    this.#target.writes.check("add to the batch", change.key.length, change.value?.length ?? 0);
    this.#changes.push(change);
    return this;
  }

  #holds({ key, value: expected }: Change): boolean {
    this.#target.prepareRead("commit the batch");
    const { index } = this.#target;
    if (!index.find(key)) {
      this.#target.onMiss?.(key);
      return expected === undefined;
    }
    if (expected === undefined) return false;
    const actual = this.#target.value(index.tree.high, index.tree.low);
    const view = ({ bytes, start, end }: Slice) => bytes.subarray(start, end);
    if (compareBytes(view(actual), view(expected)) === 0) return true;
    const keyspace = this.#keyspace;
    return keyspace.values.isLoose === true &&
      isDeepStrictEqual(keyspace.decodeValue(actual), keyspace.decodeValue(expected));
  }

  #keep(bytes: Slice): Slice {
    // A codec has run since the last check, and may have committed the batch.
    this.#checkUnused();
    return this.#slab!.keep(bytes);
  }

  #copyValue(value: Encodable<V>): Slice {
    return this.#keep(this.#keyspace.encodeValue(value));
  }

  #checkUnused(): void {
    if (this.#slab === undefined) {
      throw new ClosedError("Cannot use the batch: it has been committed");
    }
  }
}
