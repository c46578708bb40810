import { MiB } from "../internal/mod.ts";
import { codecOf } from "../store/for_layers.ts";
import type { KeyRange, StoreView } from "../store/mod.ts";
import { AS_TEXT, type Datum } from "./level_formats.ts";

/** How much is measured at each end of a range. The entries between are taken to be alike. */
const SAMPLE_ENTRIES = 1000;
const SAMPLE_BYTES = 16 * MiB;

/** Reads the length of a key or value in place of its bytes. */
const LENGTH = codecOf<Datum | number>({
  prepare: (bound) => AS_TEXT.encode(bound as Datum),
  read: (_bytes, start, end) => end - start,
});

/** About how many bytes the keys and values of a range have. */
export function estimateBytes(store: StoreView<Datum, Datum>, range: KeyRange<Datum>): number {
  const lengths = store.view({ prefix: "", keys: LENGTH, values: LENGTH });
  const count = store.count(range);
  let [measuredEntries, measuredBytes] = [0, 0];
  for (const reverse of [false, true]) {
    const limit = Math.min(SAMPLE_ENTRIES, count - measuredEntries);
    const enoughBytes = measuredBytes + SAMPLE_BYTES;
    for (const [key, value] of lengths.entries({ ...range, reverse, limit })) {
      measuredEntries++;
      measuredBytes += (key as number) + (value as number);
      if (measuredBytes >= enoughBytes) break;
    }
  }
  return measuredEntries === 0 ? 0 : Math.round(measuredBytes * (count / measuredEntries));
}
