import { describe } from "../internal/mod.ts";

/**
 * What an adapter can tell of the Keyv instances that use it. Their calls do not say whose they
 * are, so all must have one namespace. A Keyv that takes an adapter does this, in this order:
 *
 *   Keyv 5                          listens for errors, sets the namespace
 *   Keyv 6   reads `capabilities`,  listens for errors, sets the namespace if it has one
 */
export class KeyvOwners {
  isKeyv6 = false;
  readonly #errorListeners: ((error: unknown) => void)[] = [];
  #namespace: string | undefined;
  #hasOwner = false;
  #hasSeveralOwners = false;

  get namespace(): string | undefined {
    return this.#namespace;
  }

  set namespace(namespace: string | undefined) {
    if (this.#hasSeveralOwners && (namespace ?? "") !== (this.#namespace ?? "")) {
      throw new TypeError(
        `Cannot use namespace ${describe(namespace)}: another Keyv uses this adapter with ` +
          `${
            describe(this.#namespace)
          }. Open the store, and give each Keyv a new KeyvTessera(store)`,
      );
    }
    this.#namespace = namespace;
    this.#hasOwner ||= this.#errorListeners.length > 0;
  }

  addErrorListener(listener: (error: unknown) => void): void {
    this.#errorListeners.push(listener);
    this.#hasSeveralOwners = this.#hasOwner;
    this.#hasOwner ||= this.isKeyv6;
  }

  /**
   * Makes an `error` event of a failed read under Keyv 5, which does not do so itself. Throws the
   * error under Keyv 6, which does, and if nobody listens.
   */
  reportFailedRead(error: unknown): void {
    if (this.isKeyv6 || this.#errorListeners.length === 0) throw error;
    for (const listener of this.#errorListeners) listener(error);
  }
}

/**
 * Whether the running async function is awaited by Keyv 5's `getRaw`, which catches no error.
 * Keyv's `get` makes the very same call and needs the error, for its option `throwOnErrors`. Only
 * the stack tells the two apart.
 */
export function isCalledByGetRaw(): boolean {
  return /\bgetRaw\b/.test(new Error().stack?.split("\n", 4).join() ?? "");
}
