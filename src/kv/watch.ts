import { compareBytes } from "../internal/mod.ts";
import { Alarm } from "./alarm.ts";
import { checkArray } from "./arguments.ts";
import type { Commit } from "./commit.ts";
import type { Database } from "./database.ts";
import { checkKeySize, encodeKey } from "./format/keys.ts";
import type { KvEntryMaybe, KvKey } from "./types.ts";

type Chunk = KvEntryMaybe<unknown>[];

/** The raw watches of every handle on this thread. */
const rawWatches = new Set<Watch>();

/** Tells raw watches of a commit's deletes. The store does not, if a key was absent already. */
export function noteDeletes(database: Database, { mutations }: Commit): void {
  if (rawWatches.size === 0) return;
  for (const watch of rawWatches) {
    for (const { type, key } of mutations) if (type === "delete") watch.noteDelete(database, key);
  }
}

/** A stream of the keys' entries: as they are now, and then as they are after each change. */
export function watchKeys(
  database: Database,
  keys: readonly KvKey[],
  isRaw: boolean,
): ReadableStream<Chunk> {
  database.prepareRead();
  checkArray(keys);
  const watch = new Watch(database, keys, isRaw);
  return new ReadableStream({
    async pull(controller) {
      const chunk = await watch.next();
      if (chunk !== undefined) controller.enqueue(chunk);
      else if (!watch.isCancelled) controller.close();
    },
    cancel() {
      watch.isCancelled = true;
      watch.end();
    },
  });
}

class Watch {
  isCancelled = false;
  readonly #database: Database;
  readonly #keys: readonly KvKey[];
  readonly #encodedKeys: readonly Uint8Array[];
  readonly #isRaw: boolean;
  #hasEnded = false;
  /** Set at each read, for the first change after it. */
  #alarm: Alarm | undefined;
  /** The versionstamps of the last chunk, joined. */
  #shown: string | undefined;

  constructor(database: Database, keys: readonly KvKey[], isRaw: boolean) {
    this.#database = database;
    this.#encodedKeys = Array.from(keys, (key) => checkKeySize(encodeKey(key), "read"));
    this.#keys = keys.map((key) => [...key]);
    this.#isRaw = isRaw;
    database.watchCount++;
    database.onClose.add(this.end);
    if (isRaw) rawWatches.add(this);
  }

  /** The next chunk, or `undefined` at the end. */
  async next(): Promise<Chunk | undefined> {
    try {
      while (true) {
        if (this.#alarm !== undefined) await this.#alarm.wait();
        if (this.#hasEnded) return undefined;
        const chunk = this.#read();
        if (chunk.length === 0) {
          this.end();
          return this.#isRaw ? chunk : undefined;
        }
        const before = this.#shown;
        this.#shown = chunk.map((entry) => entry.versionstamp).join();
        if (this.#isRaw || this.#shown !== before) return chunk;
      }
    } catch (error) {
      this.end();
      throw error;
    }
  }

  noteDelete(database: Database, key: Uint8Array): void {
    const { directory } = database.settings;
    const isSame = database === this.#database ||
      (directory !== undefined && directory === this.#database.settings.directory);
    if (isSame && this.#encodedKeys.some((own) => compareBytes(own, key) === 0)) {
      this.#alarm?.ring();
    }
  }

  readonly end = (): void => {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#alarm?.ring();
    this.#database.watchCount--;
    this.#database.onClose.delete(this.end);
    rawWatches.delete(this);
  };

  #read(): Chunk {
    const database = this.#database;
    database.prepareRead();
    this.#alarm = new Alarm(database, this.#encodedKeys.map((key) => ({ gte: key, lte: key })));
    return this.#keys.map((key) => database.get([...key]));
  }
}
