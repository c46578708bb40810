import { Buffer } from "node:buffer";
import { denoHost, type Host } from "../../internal/machine.ts";
import { LockedError, Slice, TesseraError } from "../../internal/mod.ts";
import {
  ALL_KEYS,
  type Backend,
  type BackendWriter,
  type Change,
  DEADLINE_BYTES,
  DONE,
  durableSettings,
  Engine,
  KeyIndex,
  openDurable,
  openElastic,
  pendingWrites,
  Watchers,
} from "../../store/for_layers.ts";
import { DatabaseClock } from "../clock.ts";
import { bufferOf, type Position } from "../commit.ts";
import type { Settings } from "../options.ts";
import { type Bookmark, bookmarkChange, isBookmarkKey, readBookmark } from "./bookmark.ts";

/** Streams one moment of the store, and says which. An entry is valid only during the call. */
type EntryStream = (onEntry: (entry: Change) => void) => Promise<Position>;

/**
 * A replica's own store. It holds exactly what PostgreSQL held at `position`, expired keys
 * included: those go by a commit like any other, so that all replicas agree.
 */
export class LocalCopy {
  readonly clock: DatabaseClock = new DatabaseClock();
  readonly engine: Engine;
  /** Not the engine's, which would hear of the bookmark. */
  readonly watchers: Watchers = new Watchers();
  /** `undefined` until the first copy is whole. */
  position: Position | undefined;
  /** When the copy last had every commit, by this machine's clock. */
  upToDateAt: number | undefined;

  readonly #writer: BackendWriter;
  readonly #owner: Pick<Bookmark, "name" | "prefix">;
  readonly #prefix: Uint8Array;

  static async open(settings: Settings): Promise<LocalCopy> {
    const copy = new LocalCopy(settings);
    try {
      copy.#resume(settings.path);
      return copy;
    } catch (error) {
      await copy.engine.close();
      throw error;
    }
  }

  private constructor({ name, path, ramSize, bounds }: Settings) {
    const host = { ...denoHost, now: () => this.clock.now() };
    const backend = path === undefined
      ? openElastic(host, { ramSize })
      : openFolder(host, path, ramSize);
    this.engine = new Engine(host, backend);
    this.engine.writes.expiry.stop();
    this.#writer = backend.writer!;
    this.#prefix = bounds.from ?? new Uint8Array(0);
    this.#owner = { name, prefix: Buffer.from(this.#prefix).toString("hex") };
  }

  /** Whether the key is under the replica's prefix. */
  holds({ bytes, start, length }: Slice): boolean {
    const prefix = this.#prefix;
    if (length < prefix.length) return false;
    for (let i = 0; i < prefix.length; i++) if (bytes[start + i] !== prefix[i]) return false;
    return true;
  }

  /** Shows one commit, whole, or throws and shows none of it. */
  apply(changes: readonly Change[], position: Position): void {
    if (this.#prefix.length > 0) changes = changes.filter(({ key }) => this.holds(key));
    this.#write(changes, position);
    this.position = position;
    // Like a clear, a commit of deletes alone frees as much memory as its watchers take.
    const group = this.watchers.group(changes.some(({ value }) => value) ? "commit" : "clear");
    if (group === undefined) return;
    for (const { key, value } of changes) group.add(key, value);
    group.publish(DONE);
  }

  /** Makes the first copy. Nobody reads yet, so entries go straight in and memory stays bounded. */
  async fill(stream: EntryStream): Promise<void> {
    // What an earlier try left may be of another moment. The bookmark stays, to claim the folder.
    for (let stale; (stale = this.#deletesOf(() => true, 10_000)).length > 0;) this.#write(stale);
    this.#write([]);
    const position = await stream(({ key, value, deadline }) => {
      if (this.holds(key)) this.#writer.set(key, value!, deadline);
    });
    this.apply([], position);
  }

  /**
   * Takes the copy to a moment that the log does not lead to. The differences are gathered first and
   * applied as one commit, so reads, snapshots, watchers and a crash all see the old state or the new.
   */
  async rebuild(stream: EntryStream): Promise<void> {
    const changes: Change[] = [];
    const streamed = new KeyIndex(() => 0);
    const position = await stream((entry) => {
      streamed.put(entry.key, 1, 0, 0);
      if (this.#has(entry)) return;
      const [key, value] = [pendingWrites.keep(entry.key), pendingWrites.keep(entry.value!)];
      changes.push({ key, value, deadline: entry.deadline });
    });
    this.apply(this.#deletesOf((key) => !streamed.find(key), Infinity).concat(changes), position);
  }

  /** Deletes for up to `limit` keys that have expired. */
  expired(limit: number): Change[] {
    const { index } = this.engine;
    const [deletes, key] = [[] as Change[], new Slice()];
    const cursor = index.queue.cursor(undefined, undefined, false);
    while (deletes.length < limit && cursor.next()) {
      key.point(cursor.key, DEADLINE_BYTES, cursor.keyLength);
      if (index.find(key)) break;
      if (!isBookmarkKey(key)) deletes.push(deleteOf(key));
    }
    return deletes;
  }

  async close(): Promise<void> {
    for (const watcher of this.watchers.all) watcher.finish();
    try {
      // For `upToDateAt`, which otherwise is saved only with a commit.
      if (this.position !== undefined) this.#write([], this.position);
    } catch {
      // A full copy still closes.
    }
    await this.engine.close();
  }

  #resume(path: string | undefined): void {
    const bookmark = readBookmark(this.engine);
    const refusal = (contents: string) => new TesseraError(notItsOwn(path!, `holds ${contents}`));
    if (bookmark === undefined) {
      if (this.engine.index.count(ALL_KEYS) > 0) {
        throw refusal("a store that is not a replica's copy");
      }
      return;
    }
    if (bookmark.name !== this.#owner.name) {
      throw refusal(`a copy of the store named ${JSON.stringify(bookmark.name)}`);
    }
    if (bookmark.prefix !== this.#owner.prefix) throw refusal("a copy with another prefix");
    this.position = bookmark.position;
    this.upToDateAt = bookmark.upToDateAt;
    this.clock.assumeLead(bookmark.clockLeadMs ?? 0);
  }

  #write(changes: readonly Change[], position?: Position): void {
    const { upToDateAt, clock: { leadMs: clockLeadMs } } = this;
    const bookmark = bookmarkChange({ ...this.#owner, position, upToDateAt, clockLeadMs });
    this.#writer.apply([...changes, bookmark]);
    // Before any read, so that the death of the process cannot take a read back.
    this.#writer.writeOutNow?.();
    // A failure of the disk comes up again at the next write.
    this.#writer.committed().catch(() => {});
  }

  #has({ key, value, deadline }: Change): boolean {
    const { index } = this.engine;
    const { keys } = index;
    return keys.find(key.bytes, key.start, key.end) && index.deadlineAt(keys.slot) === deadline &&
      bufferOf(this.engine.value(keys.high, keys.low)).equals(bufferOf(value!));
  }

  /** Deletes for up to `limit` keys that `isStale` picks. */
  #deletesOf(isStale: (key: Slice) => boolean, limit: number): Change[] {
    const [deletes, key] = [[] as Change[], new Slice()];
    const cursor = this.engine.index.keys.cursor(undefined, undefined, false);
    while (deletes.length < limit && cursor.next()) {
      key.point(cursor.key, 0, cursor.keyLength);
      if (!isBookmarkKey(key) && isStale(key)) deletes.push(deleteOf(key));
    }
    return deletes;
  }
}

function openFolder(host: Host, path: string, ramSize: Settings["ramSize"]): Backend {
  try {
    // PostgreSQL has made each commit durable, so the copy does not wait for its own disk.
    return openDurable(host, path, durableSettings({ ramSize, durability: "relaxed" }));
  } catch (error) {
    // The store's own message recommends an option that a replica does not have.
    if (!(error instanceof LockedError)) throw error;
    throw new LockedError(notItsOwn(path, "is in use, by this process or another"));
  }
}

function notItsOwn(path: string, state: string): string {
  return `Cannot open the replica: the folder ${JSON.stringify(path)} ${state}. ` +
    `Give option "directory" a folder of its own`;
}

function deleteOf(key: Slice): Change {
  return { key: pendingWrites.keep(key), value: undefined, deadline: 0 };
}
