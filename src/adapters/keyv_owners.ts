import { describe } from "../internal/mod.ts";

const ADVICE = "Open the store, and give each Keyv a new KeyvTessera(store)";

/** The Keyv instances that took an adapter with one namespace. */
export interface Owner {
  namespace: string | undefined;
}

/**
 * What an adapter can tell of the Keyv instances that use it. A Keyv that takes an adapter does
 * this, in this order:
 *
 *   Keyv 5                          listens for errors, sets the namespace, binds `iterator`
 *   Keyv 6   reads `capabilities`,  listens for errors, sets the namespace if it has one
 *
 * Later calls do not say whose they are, but Keyv 5 starts each key with its namespace. So under
 * Keyv 5 several namespaces can share an adapter, for all but `clear`. Under Keyv 6 they cannot.
 */
export class KeyvOwners {
  isKeyv6 = false;
  /** The last to have set a namespace. */
  latest: Owner = { namespace: undefined };
  readonly #earlier: Owner[] = [];
  readonly #errorListeners: ((error: unknown) => void)[] = [];
  #hasOwner = false;
  #hasSeveralKeyvs = false;
  /** Whether a further Keyv has listened for errors, and has yet to set its namespace. */
  #isJoining = false;

  get hasSeveralNamespaces(): boolean {
    return this.#earlier.length > 0;
  }

  addErrorListener(listener: (error: unknown) => void): void {
    this.#errorListeners.push(listener);
    this.#isJoining = this.#hasSeveralKeyvs = this.#hasOwner;
    this.#hasOwner ||= this.isKeyv6;
  }

  setNamespace(namespace: string | undefined): void {
    const isJoining = this.#isJoining;
    this.#isJoining = false;
    this.#hasOwner ||= this.#errorListeners.length > 0;
    if (!this.#hasSeveralKeyvs || (namespace ?? "") === (this.latest.namespace ?? "")) {
      this.latest.namespace = namespace;
      return;
    }
    const rival = [this.latest, ...this.#earlier].find((owner) =>
      !isJoining || this.isKeyv6 || keysMayCollide(owner.namespace, namespace)
    );
    if (rival !== undefined) {
      throw new TypeError(
        `Cannot use namespace ${describe(namespace)}: another Keyv uses this adapter with ` +
          `${describe(rival.namespace)}. ${ADVICE}`,
      );
    }
    this.#earlier.push(this.latest);
    this.latest = { namespace };
  }

  /** The namespace of the Keyv that passed `key`. */
  namespaceOf(key: string): string | undefined {
    if (!this.hasSeveralNamespaces) return this.latest.namespace;
    const owner = [this.latest, ...this.#earlier]
      .find(({ namespace }) => key.startsWith(`${namespace}:`));
    return owner === undefined ? this.onlyNamespace("use a key with no prefix") : owner.namespace;
  }

  /** The namespace for a call that gives no hint of it. Throws if there are several. */
  onlyNamespace(action: string): string | undefined {
    if (!this.hasSeveralNamespaces) return this.latest.namespace;
    throw new TypeError(
      `Cannot ${action}: Keyvs with different namespaces share this adapter. ${ADVICE}`,
    );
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

/** Whether Keyv 5 could make the same key under two different namespaces. */
function keysMayCollide(a: string | undefined, b: string | undefined): boolean {
  return !a || !b || a.startsWith(`${b}:`) || b.startsWith(`${a}:`);
}

/**
 * Whether the running async function is awaited by Keyv 5's `getRaw`, which catches no error.
 * Keyv's `get` makes the very same call and needs the error, for its option `throwOnErrors`. Only
 * the stack tells the two apart.
 */
export function isCalledByGetRaw(): boolean {
  return /\bgetRaw\b/.test(new Error().stack?.split("\n", 4).join() ?? "");
}
