// A listener holds a seat: a lock on the empty file `listener-N.lock` in the store's folder. The
// system frees that lock when the process dies, and at no other time. So a message stays with its
// handler however long that runs, even if it blocks its thread, which a heartbeat could not promise.

import { join } from "node:path";
import { denoHost } from "../../internal/machine.ts";

export interface Seat {
  readonly number: number;
  leave(): void;
}

/** Takes the seat, unless a listener has it. A store in RAM has only one listener, and no files. */
export function trySeat(directory: string | undefined, number: number): Seat | undefined {
  if (directory === undefined) return { number, leave() {} };
  const file = denoHost.fs.open(join(directory, `listener-${number}.lock`), "ensure");
  let isTaken = false;
  try {
    isTaken = file.tryLock();
  } finally {
    if (!isTaken) file.close();
  }
  return isTaken ? { number, leave: () => file.close() } : undefined;
}

/** Takes the first free seat. Seats are used again, so their files never pile up. */
export function takeSeat(directory: string | undefined): Seat {
  for (let number = 0;; number++) {
    const seat = trySeat(directory, number);
    if (seat !== undefined) return seat;
  }
}
