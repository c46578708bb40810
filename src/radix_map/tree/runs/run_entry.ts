// An entry of a run. It is known by where its key starts.
//
//   | high: i32 | low: i32 | length of the key: i32 | key |

const HIGH = -12;
const LOW = -8;
const LENGTH = -4;

/** What an entry takes before its key. */
export const HEADER_BYTES = 12;

/** Returns the length of an entry's key. */
export function keyBytes(view: DataView, entry: number): number {
  return view.getInt32(entry + LENGTH, true);
}

/** Returns the upper half of an entry's value. */
export function highOf(view: DataView, entry: number): number {
  return view.getInt32(entry + HIGH, true);
}

/** Returns the lower half of an entry's value. */
export function lowOf(view: DataView, entry: number): number {
  return view.getInt32(entry + LOW, true);
}

/** Writes all of an entry but its key. */
export function writeHeader(
  view: DataView,
  entry: number,
  length: number,
  high: number,
  low: number,
): void {
  view.setInt32(entry + HIGH, high, true);
  view.setInt32(entry + LOW, low, true);
  view.setInt32(entry + LENGTH, length, true);
}
