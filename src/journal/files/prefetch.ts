// The records of a range lie all over memory, and reading them one by one waits for each cache miss
// in turn. JavaScript has no prefetch instruction, but the misses of plain reads overlap if little
// lies between them. So the places are worked out first, and then read in a loop that does no more.

const MAX_PLANNED = 64;
/** Three bytes reach every cache line of this much. The processor fetches on by itself. */
const TOUCHED_BYTES = 128;
const NO_BYTES: Uint8Array = new Uint8Array(0);

const arrays = new Array<Uint8Array>(MAX_PLANNED).fill(NO_BYTES);
const firsts = new Int32Array(MAX_PLANNED);
const lasts = new Int32Array(MAX_PLANNED);
/** Takes what is read, so that the reads are not optimised away. */
const sink = new Int32Array(1);
let plannedCount = 0;

/** Adds `bytes[start, end)` to what `touchPlanned` reads. */
export function planTouch(bytes: Uint8Array, start: number, end: number): void {
  if (plannedCount === MAX_PLANNED) touchPlanned();
  arrays[plannedCount] = bytes;
  firsts[plannedCount] = start;
  lasts[plannedCount++] = Math.min(end, start + TOUCHED_BYTES) - 1;
}

/** Brings the planned bytes into the processor's cache. */
export function touchPlanned(): void {
  const count = plannedCount;
  let bits = 0;
  for (let at = 0; at < count; at++) {
    const bytes = arrays[at];
    bits ^= bytes[firsts[at]] ^ bytes[(firsts[at] + lasts[at]) >> 1] ^ bytes[lasts[at]];
    arrays[at] = NO_BYTES;
  }
  sink[0] = bits;
  plannedCount = 0;
}
