// Checks of arguments. Programs match on Deno KV's error messages, so these keep its words.

import { describe } from "../internal/mod.ts";
import type { KvEnqueueOptions } from "./types.ts";

const MAX_DELAY_MS = 30 * 24 * 60 * 60 * 1000;
const MAX_RETRIES = 5;
const MAX_BACKOFF_MS = 60 * 60 * 1000;

export function invalidType(expected: string, value: unknown): TypeError {
  const got = value === null ? "null" : typeof value;
  return new TypeError(`invalid type; expected: ${expected}, got: ${got}`);
}

export function checkArray(value: unknown): void {
  if (!Array.isArray(value)) throw invalidType("array", value);
}

export function checkConsistency(level: unknown): void {
  if (level === undefined || level === null || level === "strong" || level === "eventual") return;
  const shown = typeof level === "string" ? level : describe(level);
  throw new TypeError(`unknown variant \`${shown}\`, expected \`strong\` or \`eventual\``);
}

export function checkExpireIn(expireIn: number | undefined): void {
  if (expireIn === undefined || (Number.isInteger(expireIn) && expireIn >= 0)) return;
  throw new TypeError(`expireIn must be a non-negative integer: received ${String(expireIn)}`);
}

export function checkPositiveInteger(value: number, name: string): void {
  if (Number.isInteger(value) && value > 0) return;
  throw new Error(`${name} must be a positive integer: received ${String(value)}`);
}

export function checkEnqueueOptions({ delay, backoffSchedule }: KvEnqueueOptions): void {
  if (delay !== undefined && delay !== null) checkDelay(delay);
  if (backoffSchedule === undefined) return;
  checkArray(backoffSchedule);
  if (backoffSchedule.length > MAX_RETRIES) {
    throw new TypeError(`Invalid backoffSchedule, max ${MAX_RETRIES} intervals allowed`);
  }
  const index = backoffSchedule.findIndex((delayMs) =>
    !(typeof delayMs === "number" && delayMs >= 0 && delayMs <= MAX_BACKOFF_MS)
  );
  if (index < 0) return;
  throw new TypeError(`Invalid backoffSchedule, interval at index ${index} is invalid`);
}

function checkDelay(delay: number): void {
  if (typeof delay !== "number") throw invalidType("integer", delay);
  if (Number.isNaN(delay)) throw new TypeError("Delay cannot be NaN");
  if (delay < 0) throw new TypeError(`Delay must be >= 0: received ${delay}`);
  if (delay > MAX_DELAY_MS) {
    throw new TypeError(`Delay cannot be greater than 30 days: received ${delay}`);
  }
}
