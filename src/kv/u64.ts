import { native } from "./native.ts";

export const MAX_U64 = 2n ** 64n - 1n;

/** An unsigned 64-bit integer, which `sum`, `min` and `max` can change in place. */
export interface KvU64 {
  /** From 0 to 2^64 - 1. */
  readonly value: bigint;
}

/**
 * Wraps a bigint from 0 to 2^64 - 1. Under `--unstable-kv` this is Deno's own class, so that values
 * pass between the two kinds of database.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { KvU64, openKv } from "@tessera/store/kv";
 *
 * using kv = await openKv(":memory:");
 * await kv.set(["visits"], new KvU64(41n));
 * await kv.atomic().sum(["visits"], 1n).commit();
 * assert.deepEqual((await kv.get(["visits"])).value, new KvU64(42n));
 * ```
 */
export const KvU64: { new (value: bigint): KvU64; readonly prototype: KvU64 } = native("KvU64") ??
  class KvU64 {
    readonly value: bigint;

    constructor(value: bigint) {
      if (typeof value !== "bigint") {
        throw new TypeError(`Value must be a bigint: received ${typeof value}`);
      }
      if (value < 0n) throw new RangeError(`Value must be a positive bigint: received ${value}`);
      if (value > MAX_U64) throw new RangeError("Value must fit in a 64-bit unsigned integer");
      this.value = value;
      Object.freeze(this);
    }

    valueOf(): bigint {
      return this.value;
    }

    toString(): string {
      return String(this.value);
    }

    get [Symbol.toStringTag](): string {
      return "Deno.KvU64";
    }

    [Symbol.for("Deno.customInspect")](inspect: typeof Deno.inspect, options: object): string {
      return `[Deno.KvU64: ${inspect(this.value, options)}]`;
    }
  };
