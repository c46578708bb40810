import { describe } from "./describe.ts";

/**
 * A count of bytes: a whole number, or a string such as `"64MiB"`, `"1.5 GiB"` or `"50MB"`.
 * `KiB`, `MiB`, `GiB` and `TiB` are powers of 1024; `kB`, `MB`, `GB` and `TB` are powers of 1000.
 * Case is ignored, and a fraction of a byte in a string is rounded down.
 */
export type Size = number | string;

const SIZE_PATTERN = /^(\d+)(?:\.(\d+))?\s*(?:([kmgt])(i?)b|b)?$/i;
const UNIT_PREFIXES = "kmgt";

/** Returns the bytes that the option `name` stands for, which must be from `min` to `max`. */
export function parseSize(value: unknown, name: string, min: number, max: number): number {
  const bytes = typeof value === "string" ? parseSizeText(value) : value;
  if (typeof bytes !== "number") {
    throw new TypeError(
      `Cannot use ${describe(value)} as option "${name}": ` +
        `it must be a number of bytes or a size such as "64MiB"`,
    );
  }
  if (!Number.isInteger(bytes) || bytes < min || bytes > max) {
    throw new RangeError(
      `Cannot use ${describe(value)} as option "${name}": ` +
        `it must be a whole number of bytes from ${min} to ${max}`,
    );
  }
  return bytes;
}

function parseSizeText(text: string): number | undefined {
  const match = SIZE_PATTERN.exec(text.trim());
  if (match === null) return undefined;
  const [, whole, fraction = "", prefix, binary] = match;
  if (prefix === undefined) return Number(`${whole}.${fraction}`);
  const unit = (binary ? 1024n : 1000n) ** BigInt(UNIT_PREFIXES.indexOf(prefix.toLowerCase()) + 1);
  // In floating point, 4.1 * 1e6 is just under 4,100,000.
  return Number(BigInt(whole + fraction) * unit / 10n ** BigInt(fraction.length));
}

/**
 * Throws a `TypeError` unless `options` is `undefined` or an object with only `known` names.
 * `action` completes "Cannot ...", as in `"open store"`.
 */
export function checkOptions(options: unknown, known: readonly string[], action: string): void {
  if (options === undefined) return;
  // A Date or a byte key given by mistake has no names to object to, and would pass for defaults.
  if (Object.prototype.toString.call(options) !== "[object Object]") {
    throw new TypeError(
      `Cannot ${action}: the options must be an object of names and values, not ${
        describe(options)
      }`,
    );
  }
  for (const name in options as object) {
    if (known.includes(name)) continue;
    throw new TypeError(
      `Cannot ${action}: unknown option ${describe(name)}; the options are ${known.join(", ")}`,
    );
  }
}

export function sizeOption(
  value: unknown,
  name: string,
  { min, max, fallback }: { min: number; max: number; fallback: number },
): number {
  return value === undefined ? fallback : parseSize(value, name, min, max);
}

export function booleanOption(value: unknown, name: string, fallback: boolean): boolean {
  if (value === undefined) return fallback;
  if (typeof value !== "boolean") throw new TypeError(badOption(name, value, "true or false"));
  return value;
}

export function badOption(name: string, value: unknown, expected: string): string {
  return `Cannot use ${describe(value)} as option "${name}": it must be ${expected}`;
}
