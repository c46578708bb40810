import { scratchBytes } from "../internal/mod.ts";
import { decodePlain, encodePlain } from "../store/for_layers.ts";
import { checkEnqueueOptions, checkExpireIn } from "./arguments.ts";
import { encodeCommit, type Enqueue, type Mutation } from "./commit.ts";
import type { Database } from "./database.ts";
import { decodeValue, encodeValue, isRaw } from "./format/values.ts";
import type {
  AtomicCheck,
  KvCommitError,
  KvCommitResult,
  KvEnqueueOptions,
  KvKey,
  KvMutation,
} from "./types.ts";
import { KvU64 } from "./u64.ts";

/**
 * Checks and writes that are committed together or not at all. `Kv.atomic` makes one.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openKv } from "@tessera/store/kv";
 *
 * using kv = await openKv(":memory:");
 * const claim = kv.atomic().check({ key: ["seat", 1], versionstamp: null }).set(["seat", 1], "Ada");
 * assert.equal((await claim.commit()).ok, true);
 * assert.equal((await claim.commit()).ok, false);
 * ```
 */
export class AtomicOperation {
  readonly #database: Database;
  readonly #checks: AtomicCheck[] = [];
  readonly #mutations: Mutation[] = [];
  readonly #enqueues: Enqueue[] = [];
  #commitCount = 0;

  /** @ignore */
  constructor(database: Database) {
    this.#database = database;
  }

  /** Has the commit fail unless each key has that versionstamp before it. */
  check(...checks: AtomicCheck[]): this {
    for (const { key, versionstamp } of checks) this.#checks.push({ key, versionstamp });
    return this;
  }

  /** Adds writes. They apply in order, and each sees the earlier ones. */
  mutate(...mutations: KvMutation[]): this {
    for (const mutation of mutations) {
      const { type, key, value, expireIn } = mutation as KvMutation & Record<string, unknown>;
      if (type === "delete") {
        if (value) throw new TypeError("Invalid mutation 'delete' with value");
        this.delete(key);
      } else if (type !== "set" && type !== "sum" && type !== "min" && type !== "max") {
        throw new TypeError("Invalid mutation type");
      } else if (!Object.hasOwn(mutation, "value")) {
        throw new TypeError(`Invalid mutation '${type}' without value`);
      } else {
        const expires = type === "set" && typeof expireIn === "number";
        this.#add(type, key, value, expires ? expireIn : undefined);
      }
    }
    return this;
  }

  /** Adds `n` to the key's `KvU64`, wrapping at 2^64. An absent key gets `n`. */
  sum(key: KvKey, n: bigint): this {
    return this.#add("sum", key, new KvU64(n));
  }

  /** Lowers the key's `KvU64` to `n`. An absent key gets `n`. */
  min(key: KvKey, n: bigint): this {
    return this.#add("min", key, new KvU64(n));
  }

  /** Raises the key's `KvU64` to `n`. An absent key gets `n`. */
  max(key: KvKey, n: bigint): this {
    return this.#add("max", key, new KvU64(n));
  }

  /** Gives the key a value, which expires after `expireIn` milliseconds or never. */
  set(key: KvKey, value: unknown, options?: { expireIn?: number }): this {
    return this.#add("set", key, value, options?.expireIn);
  }

  /** Removes the key, if it is there. */
  delete(key: KvKey): this {
    this.#mutations.push({
      type: "delete",
      key,
      value: undefined,
      isRaw: false,
      expireIn: undefined,
    });
    return this;
  }

  /** Adds a message to the queue, as part of the commit. */
  enqueue(value: unknown, options?: KvEnqueueOptions): this {
    const { delay, keysIfUndelivered, backoffSchedule } = options ?? {};
    checkEnqueueOptions({ delay, backoffSchedule });
    const borrowed = encodePlain(value);
    const content = scratchBytes(borrowed.length);
    content.set(borrowed);
    this.#enqueues.push({
      content,
      delay,
      keysIfUndelivered,
      backoffSchedule: backoffSchedule?.slice(),
    });
    return this;
  }

  /** Applies everything if every check holds, and resolves once that is durable. */
  commit(): Promise<KvCommitResult | KvCommitError> {
    try {
      this.#database.checkOpen();
      const commit = encodeCommit(this.#database, {
        checks: this.#checks,
        mutations: this.#mutations,
        enqueues: this.#enqueues,
        isRepeat: this.#commitCount++ > 0,
      });
      return this.#database.committer.submit(commit);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #add(type: Mutation["type"], key: KvKey, value: unknown, expireIn?: number): this {
    checkExpireIn(expireIn);
    const raw = isRaw(value);
    this.#mutations.push({
      type,
      key,
      value: raw ? value : encodeValue(value),
      isRaw: raw,
      expireIn,
    });
    return this;
  }

  #describe(show: (value: unknown) => string): string {
    const lines = [
      ...this.#checks.map(({ key, versionstamp }) =>
        `check({ key: ${show(key)}, versionstamp: ${show(versionstamp)} })`
      ),
      ...this.#mutations.map((mutation) => describeMutation(mutation, show)),
      ...this.#enqueues.map((enqueue) => describeEnqueue(enqueue, show)),
    ];
    return lines.length === 0
      ? "AtomicOperation (empty)"
      : ["AtomicOperation", ...lines].join("\n  ");
  }

  // These two are left out of the type, as in Deno. With `then` in it, no async function could
  // even be declared to return a builder.
  static {
    const hidden = { configurable: true, writable: true };
    Object.defineProperties(this.prototype, {
      then: { ...hidden, value: refuseToBeAwaited },
      [Symbol.for("Deno.customInspect")]: {
        ...hidden,
        value(this: AtomicOperation, inspect: typeof Deno.inspect, options: object): string {
          return this.#describe((value) => inspect(value, options));
        },
      },
    });
  }
}

function refuseToBeAwaited(): never {
  throw new TypeError("'Deno.AtomicOperation' is not a promise: did you forget to call 'commit()'");
}

function describeMutation(mutation: Mutation, show: (value: unknown) => string): string {
  const { type, key, value, isRaw, expireIn } = mutation;
  const parts = [show(key)];
  if (value !== undefined) parts.push(show(isRaw ? value : decodeValue(value)));
  if (expireIn !== undefined) parts.push(`{ expireIn: ${expireIn} }`);
  return `${type}(${parts.join(", ")})`;
}

function describeEnqueue(enqueue: Enqueue, show: (value: unknown) => string): string {
  const { content, delay, keysIfUndelivered, backoffSchedule } = enqueue;
  const options = [
    delay && `delay: ${delay}`,
    keysIfUndelivered?.length && `keysIfUndelivered: ${show(keysIfUndelivered)}`,
    backoffSchedule && `backoffSchedule: ${show(backoffSchedule)}`,
  ].filter(Boolean);
  const message = show(decodePlain(content, 0, content.length));
  return `enqueue(${message}${options.length === 0 ? "" : `, { ${options.join(", ")} }`})`;
}
