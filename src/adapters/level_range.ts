import { Buffer } from "node:buffer";
import type { KeyRange } from "../store/mod.ts";
import { type Datum, toBuffer } from "./level_formats.ts";

/** A range as abstract-level hands it down: encoded, and with a `limit` of -1 for none. */
export type LevelRange = Omit<KeyRange<Datum>, "prefix">;

/** The same range for the store. In Level, `gte` overrides `gt`, and `lte` overrides `lt`. */
export function toKeyRange({ gt, gte, lt, lte, reverse, limit }: LevelRange): KeyRange<Datum> {
  return {
    gt: gte === undefined ? keep(gt) : undefined,
    gte: keep(gte),
    lt: lte === undefined ? keep(lt) : undefined,
    lte: keep(lte),
    reverse,
    limit: limit === -1 ? undefined : limit,
  };
}

/** What is left of a range from `target` on. In Level, that is nothing for a target outside it. */
export function rangeFrom(range: KeyRange<Datum>, target: Datum): KeyRange<Datum> {
  const start = toBuffer(target);
  // NaN for an open end, so that every comparison with it is false.
  const order = (bound?: Datum) =>
    bound === undefined ? NaN : Buffer.compare(start, toBuffer(bound));
  const isOutside = range.reverse
    ? order(range.lt) >= 0 || order(range.lte) > 0
    : order(range.gt) <= 0 || order(range.gte) < 0;
  if (isOutside) return { limit: 0 };
  return range.reverse ? { ...range, lte: start } : { ...range, gte: start };
}

/** A bound is read later, and by then the caller may have reused its buffer. */
function keep(bound: Datum | undefined): Datum | undefined {
  return bound instanceof Uint8Array ? toBuffer(bound) : bound;
}
