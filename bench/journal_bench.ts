// The journals' hot paths. Every run is 1,000 operations, so a time in microseconds reads as
// nanoseconds an operation. The flash cases need `deno bench -RW`.

import { setImmediate } from "node:timers/promises";
import {
  FlashJournalManager,
  type Journal,
  type JournalManager,
  RamJournalManager,
} from "../src/journal/mod.ts";
import { BATCH, lastingFolder, mayUseFiles, noteSkippedCases, once } from "./support/fixtures.ts";
import { check } from "./support/measure.ts";

/** A value of up to 7 bytes sits in its ticket. */
const VALUE_LENGTHS = [7, 100, 4096];
/** Has no factor in common with `BATCH`, so reads take every ticket, and not in file order. */
const STRIDE = 617;
const FILLER = new Uint8Array(512 * 1024);
const MANAGERS: Record<string, () => JournalManager> = {
  RAM: once(() => new RamJournalManager()),
};
if (mayUseFiles) {
  MANAGERS.flash = once(() => new FlashJournalManager({ directory: lastingFolder() }));
}

/** Takes the tickets of one run through their life. */
class Run implements Disposable {
  readonly #manager: JournalManager;
  readonly #journal: Journal;
  readonly #value: Uint8Array;
  readonly #tickets = new BigInt64Array(BATCH);

  constructor(manager: JournalManager, value: Uint8Array) {
    this.#manager = manager;
    this.#value = value;
    this.#journal = manager.createJournal({ evacuate: (mask, bits) => this.#move(mask, bits) });
  }

  write(): void {
    for (let at = 0; at < BATCH; at++) this.#tickets[at] = this.#journal.write(this.#value);
  }

  /** Waits until flash values are in their file, so that reads do not find them in the backlog. */
  async drain(): Promise<void> {
    // Only whole blocks are written, so a filler pushes out the last of the values.
    this.#journal.release(this.#journal.write(FILLER));
    do await setImmediate(); while (this.#manager.stats().backlogCount > 1);
  }

  read(): void {
    for (let at = 0; at < BATCH; at++) {
      const value = this.#journal.read(this.#tickets[at * STRIDE % BATCH]);
      check(value.length === this.#value.length && value[0] === this.#value[0], "the value");
    }
  }

  release(): void {
    for (const ticket of this.#tickets) this.#journal.release(ticket);
  }

  [Symbol.dispose](): void {
    this.#journal.dispose();
  }

  #move(mask: bigint, bits: bigint): void {
    this.#tickets.forEach((ticket, at) => {
      if (ticket === 0n || (ticket & mask) !== bits) return;
      this.#tickets[at] = this.#journal.write(this.#journal.read(ticket));
      this.#journal.release(ticket);
    });
  }
}

noteSkippedCases();

for (const step of ["write", "read", "release"] as const) {
  for (const length of VALUE_LENGTHS) {
    const value = crypto.getRandomValues(new Uint8Array(length));
    for (const [medium, manager] of Object.entries(MANAGERS)) {
      const name = `${medium}, ${length} bytes`;
      Deno.bench({ group: `${step} x 1,000`, name, warmup: 20 }, async (timer) => {
        using run = new Run(manager(), value);
        if (step !== "write") run.write();
        await run.drain();
        timer.start();
        run[step]();
        timer.end();
      });
    }
  }
}
