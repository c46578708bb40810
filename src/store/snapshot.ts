import type { Keyspace, ViewOptions } from "./keyspace.ts";
import { StoreReader } from "./reader.ts";
import type { SnapshotSource } from "./source.ts";

/** The keys of a snapshot under one prefix, with codecs of their own. It ends with the snapshot. */
export class SnapshotView<K, V> extends StoreReader<K, V> {
  readonly #source: SnapshotSource;
  readonly #keyspace: Keyspace<K, V>;

  /** @ignore */
  constructor(source: SnapshotSource, keyspace: Keyspace<K, V>) {
    super(source, keyspace);
    this.#source = source;
    this.#keyspace = keyspace;
  }

  /** A typed namespace within this one, at the same moment. Its keys leave the prefix out. */
  view<ViewKey = K, ViewValue = V>(
    options: ViewOptions<K, ViewKey, ViewValue>,
  ): SnapshotView<ViewKey, ViewValue> {
    this.#source.checkOpen("make a view");
    return new SnapshotView(this.#source, this.#keyspace.child(options));
  }
}

/**
 * A store or a view as it was at one moment. Later writes, compaction and expiry do not change it.
 * It keeps the files of that moment on the disk, so dispose of it when done.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { codecs, Store } from "@tessera/store";
 *
 * await using db = await Store.elastic({ values: codecs.text });
 * db.set("light", "red");
 * using before = db.snapshot();
 * db.set("light", "green");
 * assert.equal(before.get("light"), "red");
 * ```
 */
export class Snapshot<K, V> extends SnapshotView<K, V> implements Disposable {
  readonly #source: SnapshotSource;

  /** @ignore */
  constructor(source: SnapshotSource, keyspace: Keyspace<K, V>) {
    super(source, keyspace);
    this.#source = source;
  }

  /** Lets go of the moment. Later reads throw a `ClosedError`. */
  dispose(): void {
    this.#source.release();
  }

  /** The same as `dispose`. */
  [Symbol.dispose](): void {
    this.dispose();
  }
}
