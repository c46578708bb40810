import { denoHost, nextTurn } from "../internal/machine.ts";
import { codecs, type StoreView, type Watcher, WatchOverflowError } from "../store/mod.ts";

type Listener = (event: "update" | "remove", key: string) => unknown;
type ItemStore = StoreView<string, Uint8Array>;

/** Changes are passed on as they come, so only one large commit can make the queue long. */
const NO_LIMIT = { queueSize: Number.MAX_SAFE_INTEGER };
/** Another user of the store may write a key that is not UTF-8, which must not end the watch. */
const keyDecoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Tells unstorage's listeners of the changes to a store, whoever made them. */
export class ChangeFeed {
  readonly #listeners = new Set<Listener>();
  #watcher: Watcher<Uint8Array, Uint8Array> | undefined;

  /** Adds a listener, which hears changes from the next `follow` on. Returns what removes it. */
  listen(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => {
      this.#listeners.delete(listener);
      if (this.#listeners.size === 0) this.stop();
    };
  }

  /** Starts to watch `store`, unless nobody listens or it is being watched. */
  follow(store: ItemStore): void {
    if (this.#listeners.size === 0 || this.#watcher !== undefined) return;
    try {
      this.#watcher = store.view({ prefix: "", keys: codecs.bytes }).watch({}, NO_LIMIT);
    } catch (error) {
      // A reader that does not follow never changes, so there is nothing to report.
      if (/\bread-only\b/.test((error as Error).message)) return;
      throw error;
    }
    this.#deliver(store, this.#watcher).catch(console.error);
  }

  /** Resolves once the listeners have heard of the writes that have resolved. */
  async caughtUp(): Promise<void> {
    if (this.#watcher !== undefined) await nextTurn(denoHost);
  }

  /** Removes all listeners. */
  stop(): void {
    this.#listeners.clear();
    this.#watcher?.[Symbol.dispose]();
    this.#watcher = undefined;
  }

  async #deliver(store: ItemStore, watcher: Watcher<Uint8Array, Uint8Array>): Promise<void> {
    let hasMissedChanges = false;
    try {
      for await (const { type, key } of watcher) {
        this.#tell(type === "set" ? "update" : "remove", keyDecoder.decode(key));
      }
    } catch (error) {
      // Any other error is a failure of the store, which the driver's calls meet too. The next
      // of them starts a new watcher.
      hasMissedChanges = error instanceof WatchOverflowError;
    }
    if (this.#watcher !== watcher) return;
    this.#watcher = undefined;
    if (!hasMissedChanges) return;
    // unstorage has no event for a gap, so all that may have changed is reported.
    this.follow(store);
    for (const key of store.keys()) this.#tell("update", key);
  }

  #tell(...event: Parameters<Listener>): void {
    for (const listener of this.#listeners) {
      try {
        listener(...event);
      } catch (error) {
        // The change may be another process's, so there is no call to reject.
        console.error(error);
      }
    }
  }
}
