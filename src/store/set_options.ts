import type { Host } from "../internal/machine.ts";
import { badOption, checkOptions } from "../internal/mod.ts";
import { MAX_DEADLINE } from "./index/index_reader.ts";

/** Options of `set`. With neither, the key never expires, whatever it had before. */
export interface SetOptions {
  /** Milliseconds from this call until the key expires. */
  ttl?: number;
  /** When the key expires, in milliseconds since 1970. */
  expiresAt?: number;
}

const OPTION_NAMES = ["ttl", "expiresAt"];

/** The deadline that the options ask for, or 0 for none. */
export function deadlineOf(options: SetOptions | undefined, host: Host): number {
  if (options === undefined) return 0;
  checkOptions(options, OPTION_NAMES, "set");
  const { ttl, expiresAt } = options;
  if (ttl === undefined) return expiresAt === undefined ? 0 : after(0, expiresAt, "expiresAt");
  if (expiresAt === undefined) return after(host.now(), ttl, "ttl");
  throw new TypeError(`Cannot set: give option "ttl" or option "expiresAt", not both`);
}

function after(start: number, milliseconds: unknown, name: string): number {
  const isNumber = typeof milliseconds === "number";
  if (isNumber && milliseconds > 0 && start + milliseconds <= MAX_DEADLINE) {
    return Math.ceil(start + milliseconds);
  }
  const expected = `a number of milliseconds above 0, up to ${MAX_DEADLINE - start}`;
  throw new (isNumber ? RangeError : TypeError)(badOption(name, milliseconds, expected));
}
