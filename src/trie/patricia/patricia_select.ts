// Finds the key of a `PatriciaTree` that is at the least XOR distance from another.

import { bitAt, firstSetBit, isPresenceBit } from "../key_bits.ts";
import * as layout from "./patricia_layout.ts";

const { LEFT, POSITION, ROOT_LINK } = layout;

/** The leaf nearest to `key` among those from `first` to `last` in key order. Of equals, the shortest. */
export function nearestByXor(
  nodes: Int32Array,
  keys: readonly string[],
  key: string,
  first: number,
  last: number,
): number {
  // Each is the range's outermost key on its side, until the descent leaves that key's path.
  let lowest: string | undefined = keys[first];
  let highest: string | undefined = keys[last];
  const prefixes: number[] = [];
  let child = nodes[ROOT_LINK];
  while (child > 0) {
    const position = nodes[child + POSITION];
    const minSide: number = lowest === undefined ? 0 : bitAt(lowest, position);
    const maxSide: number = highest === undefined ? 1 : bitAt(highest, position);
    let side = minSide;
    if (minSide !== maxSide) {
      // A presence bit is no part of the distance, so both of its sides stay in the running.
      if (isPresenceBit(position)) prefixes.push(~nodes[child + LEFT]);
      side = isPresenceBit(position) ? 1 : bitAt(key, position);
      if (side === 1) lowest = undefined;
      else highest = undefined;
    }
    child = nodes[child + LEFT + side];
  }
  return nearestOf(keys, key, ~child, prefixes);
}

/** Picks between `best` and its `prefixes`, shortest first, as if those went on with zeros. */
function nearestOf(keys: readonly string[], key: string, best: number, prefixes: number[]): number {
  let scannedFrom = keys[best].length;
  let deciding = -1;
  for (const prefix of prefixes.reverse()) {
    const { length } = keys[prefix];
    const position = firstSetBit(keys[best], length, scannedFrom);
    scannedFrom = length;
    if (position >= 0) deciding = position;
    if (deciding >= 0 && bitAt(key, deciding) === 1) continue;
    best = prefix;
    deciding = -1;
  }
  return best;
}
