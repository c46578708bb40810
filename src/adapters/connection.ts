import { folderPath } from "../internal/machine.ts";
import { ClosedError } from "../internal/mod.ts";
import { type Codec, codecs, Store, type StoreView } from "../store/mod.ts";
import { SETTING_NAMES, type StoreSettings } from "./store_settings.ts";

/** A folder for the adapter to open and close, or a store or view that stays the caller's. */
// deno-lint-ignore no-explicit-any
export type StoreOrFolder = string | URL | StoreView<any, any>;

/** An adapter's way to its store. Calls go on in the order they were made. */
export class Connection<V> {
  readonly #connect: () => Promise<StoreView<string, V>>;
  #view: Promise<StoreView<string, V>> | undefined;
  #ownStore: Store<string, V> | undefined;
  #isClosed = false;
  /** The view, once it is open and no call of `use` is still waiting for it. */
  #ready: StoreView<string, V> | undefined;
  #waitingCount = 0;

  constructor(target: StoreOrFolder, values: Codec<V>, settings: StoreSettings) {
    if (typeof target === "string" || target instanceof URL) {
      checkNames(settings, SETTING_NAMES, "the store has no such option");
      // Now, since the working directory may have changed by the first use.
      const folder = folderPath(target, "the adapter's folder");
      const options = { ...settings, values };
      this.#connect = async () => this.#ownStore = await Store.open(folder, options);
    } else if (typeof target?.view === "function") {
      checkNames(settings, [], "the store is already open");
      const view = target.view({ prefix: "", keys: codecs.text, values });
      this.#connect = () => Promise.resolve(view);
      this.#view = Promise.resolve(this.#ready = view);
    } else {
      throw new TypeError(
        "Cannot make the adapter: it needs a folder, a store or a view" +
          (target instanceof Promise ? ", and got a promise. Await it first" : ""),
      );
    }
  }

  /** Opens a folder on first use. If that fails, the next call tries again. */
  #open(): Promise<StoreView<string, V>> {
    if (this.#isClosed) return Promise.reject(new ClosedError("Cannot use the closed adapter"));
    return this.#view ??= this.#connect().catch((error) => {
      this.#view = undefined;
      throw error;
    });
  }

  /** Calls `action` at once if the store is open, so that a program may end right after a write. */
  async use<Result>(action: (view: StoreView<string, V>) => Result): Promise<Awaited<Result>> {
    if (this.#ready !== undefined && !this.#isClosed) return await action(this.#ready);
    let view: StoreView<string, V>;
    this.#waitingCount++;
    try {
      view = await this.#open();
    } finally {
      this.#waitingCount--;
    }
    if (this.#waitingCount === 0) this.#ready = view;
    return await action(view);
  }

  /** Resolves when earlier writes are durable. A folder is free afterwards, even if it rejects. */
  async close(): Promise<void> {
    if (this.#isClosed) return this.#ownStore?.close();
    this.#isClosed = true;
    // A failure to open has gone to the call that met it.
    const view = await this.#view?.catch(() => undefined);
    if (this.#ownStore !== undefined) return this.#ownStore.close();
    // A store that its owner closed first has been flushed by that.
    await view?.flush().catch((error) => {
      if (!(error instanceof ClosedError)) throw error;
    });
  }
}

function checkNames(options: object, known: readonly string[], reason: string): void {
  const name = Object.keys(options).find((name) => !known.includes(name));
  if (name === undefined) return;
  throw new TypeError(`Cannot use option ${JSON.stringify(name)}: ${reason}`);
}
