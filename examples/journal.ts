// The journal without the store: a list of byte strings that keeps one 64-bit ticket an item.
//
//   deno run -RW examples/journal.ts

import {
  describeTicket,
  FlashJournalManager,
  type Journal,
  type JournalConsumer,
  type JournalManager,
  RamJournalManager,
} from "@tessera/store/journal";

/** No ticket is 0, so that can stand for an empty place. */
const EMPTY = 0n;

class JournaledList implements JournalConsumer {
  readonly tickets: BigInt64Array;
  readonly #journal: Journal;

  constructor(manager: JournalManager, length: number) {
    this.tickets = new BigInt64Array(length);
    this.#journal = manager.createJournal(this);
  }

  get(index: number): Uint8Array | undefined {
    return this.tickets[index] === EMPTY ? undefined : this.#journal.read(this.tickets[index]);
  }

  set(index: number, bytes: Uint8Array | undefined): void {
    const ticket = bytes === undefined ? EMPTY : this.#journal.write(bytes);
    // Only now, since the write may have run `evacuate`, which moves the old value.
    if (this.tickets[index] !== EMPTY) this.#journal.release(this.tickets[index]);
    this.tickets[index] = ticket;
  }

  /** The collector wants a file emptied. Writing a value again moves it. */
  *evacuate(mask: bigint, value: bigint): Iterator<void> {
    for (let index = 0; index < this.tickets.length; index++) {
      const ticket = this.tickets[index];
      if (ticket !== EMPTY && (ticket & mask) === value) this.set(index, this.get(index));
      if (index % 1000 === 999) yield;
    }
  }
}

const directory = await Deno.makeTempDir();
{
  using flash = new FlashJournalManager({ directory });
  using ram = new RamJournalManager({ ramSize: "1MiB", flash });
  const list = new JournaledList(ram, 10_000);
  const item = (index: number) => new TextEncoder().encode(`item ${index} `.repeat(index % 100));
  const fileKiB = () => (ram.stats().fileBytes + flash.stats().fileBytes) >> 10;

  for (let index = 0; index < 10_000; index++) list.set(index, item(index));
  for (const index of [1, 2, 9999]) console.log(`${index}: ${describeTicket(list.tickets[index])}`);

  const before = fileKiB();
  for (let index = 0; index < 10_000; index++) if (index % 10 !== 2) list.set(index, undefined);
  await ram.compact();
  await flash.compact();
  console.log(`files: ${before} KiB, then ${fileKiB()} KiB with nine in ten released`);
  console.log(`9902: ${new TextDecoder().decode(list.get(9902)).trim()}`);
}
await Deno.remove(directory);
