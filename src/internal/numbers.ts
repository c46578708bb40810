export const KiB = 2 ** 10;
export const MiB = 2 ** 20;
export const GiB = 2 ** 30;

/** The largest power of two that is at most `value`, for values from 1 to 2^32 - 1. */
export function floorPowerOfTwo(value: number): number {
  return 2 ** (31 - Math.clz32(value));
}

export function clamp(value: number, min: number, max: number): number {
  return Math.min(Math.max(value, min), max);
}
