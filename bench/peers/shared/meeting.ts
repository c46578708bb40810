// Lets processes that start at different times begin their work together.

import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

const POLL_MS = 5;
const PATIENCE_MS = 30_000;

/** Milliseconds since the epoch, with a fraction, so that processes can compare them. */
export function now(): number {
  return performance.timeOrigin + performance.now();
}

/** Signs in at the folder `place`, and returns once `count` processes have. */
export async function meet(place: string, count: number): Promise<void> {
  Deno.mkdirSync(place, { recursive: true });
  Deno.writeTextFileSync(join(place, `${Deno.pid}`), "");
  const deadline = now() + PATIENCE_MS;
  while ([...Deno.readDirSync(place)].length < count) {
    if (now() > deadline) throw new Error("Cannot begin: another process never got ready");
    await setTimeout(POLL_MS);
  }
}
