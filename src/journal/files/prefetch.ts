// Records lie all over memory, and reading them waits for each cache miss in turn. JavaScript has no
// prefetch instruction, but the misses of plain reads overlap if little lies between them. So for a
// range the places are worked out first, and then read in a loop that does no more.

const MAX_PLANNED = 64;
const CACHE_LINE_BYTES = 64;
/** Beyond this much of a record, the processor fetches on by itself. */
const TOUCHED_BYTES = 512;
const NO_BYTES: Uint8Array = new Uint8Array(0);

const arrays = new Array<Uint8Array>(MAX_PLANNED).fill(NO_BYTES);
const starts = new Int32Array(MAX_PLANNED);
const ends = new Int32Array(MAX_PLANNED);
/** Takes what is read, so that the reads are not optimised away. */
const sink = new Int32Array(1);
let plannedCount = 0;

/** Brings `bytes[start, end)` into the processor's cache. It must not be empty. */
export function touch(bytes: Uint8Array, start: number, end: number): void {
  const last = Math.min(end, start + TOUCHED_BYTES) - 1;
  // Short records take no loop, whose end the processor would often guess wrong.
  const third = (last - start) / 3 | 0;
  let bits = bytes[start] | bytes[start + third] | bytes[last - third] | bytes[last];
  if (third > CACHE_LINE_BYTES) {
    for (let at = start + CACHE_LINE_BYTES; at < last; at += CACHE_LINE_BYTES) bits |= bytes[at];
  }
  sink[0] = bits;
}

/** Adds `bytes[start, end)` to what `touchPlanned` reads. */
export function planTouch(bytes: Uint8Array, start: number, end: number): void {
  if (plannedCount === MAX_PLANNED) touchPlanned();
  arrays[plannedCount] = bytes;
  starts[plannedCount] = start;
  ends[plannedCount++] = end;
}

export function touchPlanned(): void {
  const count = plannedCount;
  // A byte of each comes first, so that the look-ups of their pages overlap too.
  let bits = 0;
  for (let at = 0; at < count; at++) bits |= arrays[at][starts[at]];
  sink[0] = bits;
  for (let at = 0; at < count; at++) {
    touch(arrays[at], starts[at], ends[at]);
    arrays[at] = NO_BYTES;
  }
  plannedCount = 0;
}
