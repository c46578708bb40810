// A consumer of a public journal, which now and then makes the mistakes that consumers make.

import assert from "node:assert/strict";
import { storedBytes, sum } from "./sizes.ts";

export class JournalClient {
  /** By key: `{ ticket, value }`. */
  held = new Map();
  #released = [];
  /** How it evacuates: "at once", "in steps", or by mistake "partly" or "throwing". */
  #manner;
  #hasErred = false;

  constructor(world, { manager }) {
    this.world = world;
    this.#manner = world.random.pick(["at once", "in steps"]);
    this.journal = manager.createJournal({
      evacuate: (mask, bits) => {
        const steps = this.#moves(mask, bits);
        return this.#manner === "at once" ? void [...steps] : steps;
      },
    });
  }

  get liveBytes() {
    return sum(this.held.values(), ({ value }) => storedBytes(value));
  }

  get isHindering() {
    return this.#hasErred;
  }

  step() {
    const { random, profile } = this.world;
    const key = () => random.below(profile.keyCount);
    const burst = (action) => {
      for (let count = 1 + random.below(profile.burstLength); count > 0; count--) action(key());
    };
    const choice = random.below(200);
    if (choice < 100) burst((key) => this.#write(key));
    else if (choice < 140) burst((key) => this.#release(key));
    else if (choice < 170) burst((key) => this.#read(key));
    else if (choice < 199) this.#misuseTicket();
    else {
      this.#manner = random.pick(["partly", "throwing"]);
      this.#hasErred = true;
      this.world.tally.add("consumers that evacuate wrongly");
    }
  }

  review() {}

  readAll() {
    for (const key of this.held.keys()) this.#read(key);
  }

  close() {
    this.journal.dispose();
  }

  *#moves(mask, bits) {
    for (const entry of this.held.values()) {
      if ((entry.ticket & mask) !== bits) continue;
      if (this.#manner === "throwing") throw new Error("the consumer's own error");
      if (this.#manner === "partly" && this.world.random.below(2) === 0) continue;
      const old = entry.ticket;
      entry.ticket = this.journal.write(this.journal.read(old));
      this.journal.release(old);
      this.#released.push(old);
      yield;
    }
  }

  #write(key) {
    const value = this.world.newValue();
    let ticket;
    try {
      ticket = this.journal.write(value);
    } catch (error) {
      return this.world.excuseRefusal(error, storedBytes(value), value.length);
    }
    this.#release(key);
    this.held.set(key, { ticket, value });
  }

  #release(key) {
    const { ticket, value } = this.held.get(key) ?? {};
    if (!this.held.delete(key)) return;
    this.journal.release(ticket);
    if (storedBytes(value) > 0) this.#released.push(ticket);
  }

  #read(key) {
    const { ticket, value } = this.held.get(key) ?? {};
    try {
      if (ticket !== undefined) assert.deepEqual(this.journal.read(ticket), value);
    } catch (error) {
      this.world.excuseFault(error);
    }
  }

  /** Uses a ticket that was released, or is another journal's. */
  #misuseTicket() {
    const { random, clients, tally } = this.world;
    const others = clients.filter((client) => client !== this)
      .flatMap((client) => [...client.held?.values() ?? []])
      .filter(({ value }) => storedBytes(value) > 0).map(({ ticket }) => ticket);
    const ticket = random.pick(random.pick([others, this.#released.slice(-20), this.#released]));
    // When a slot is used again, the very same ticket can be given out again.
    if (ticket === undefined || this.held.values().some((entry) => entry.ticket === ticket)) return;
    const use = random.pick(["read", "release"]);
    assert.throws(() => this.journal[use](ticket), /RangeError.*released, or is another journal's/);
    tally.add("misused tickets");
  }
}
