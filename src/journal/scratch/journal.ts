import { type Binary, bytesOf } from "../../buffer/for_layers.ts";
import { Slice } from "../../internal/mod.ts";
import { isInline, joinTicket, splitTicket } from "../ticket.ts";
import { LiveTickets } from "./live_tickets.ts";
import { ScratchJournal, type TicketHolder, type Tiers } from "./scratch_journal.ts";

/** Whoever holds a journal's tickets. The collector asks it to move them. */
export interface JournalConsumer {
  /**
   * Moves each ticket for which `(ticket & mask) === value`: reads it, writes the bytes again,
   * keeps the new ticket and releases the old. A generator does the same in steps: at each `yield`
   * the collector may let other work run.
   *
   * It is called from the event loop, and also from inside `write` when the journal is full or
   * its garbage piles up. So look up the ticket that a write replaces after that write, not before.
   */
  evacuate(mask: bigint, value: bigint): void | Iterator<unknown>;
  /** Says that this is a good time to repack the consumer's own index. */
  dedupe?(): void;
}

/** Takes values and gives a ticket for each. Disposing of it releases every ticket. */
export interface Journal extends Disposable {
  /**
   * Copies `bytes` into the journal. The ticket is never `0n`, and is positive and below 2^63.
   * Throws a `JournalFullError` if compaction cannot make room.
   */
  write(bytes: Uint8Array | Binary): bigint;
  /** A copy of the value, with its own `ArrayBuffer`. */
  read(ticket: bigint): Uint8Array<ArrayBuffer>;
  /** Gives up a value. Reading or releasing its ticket again throws a `RangeError`. */
  release(ticket: bigint): void;
  /** Releases every ticket. Later calls throw a `ClosedError`. */
  dispose(): void;
}

function holderOf(consumer: JournalConsumer): TicketHolder {
  return {
    *evacuate(mask, value) {
      const steps = consumer.evacuate(joinTicket(mask, 0), joinTicket(value, 0));
      if (Symbol.asyncIterator in Object(steps)) {
        throw new TypeError(
          "Cannot evacuate: the consumer's method must not be an async generator",
        );
      }
      if (typeof steps?.next === "function") yield* Iterator.from(steps);
    },
    dedupe: () => consumer.dedupe?.(),
    mustMoveAll: true,
  };
}

/** A scratch journal with `bigint` tickets and checked arguments. */
export class PublicJournal implements Journal {
  readonly #journal: ScratchJournal;
  readonly #live = new LiveTickets();
  readonly #ticket = { high: 0, low: 0 };
  readonly #value = new Slice();

  constructor(tiers: Tiers, consumer: JournalConsumer) {
    if (typeof consumer?.evacuate !== "function") {
      throw new TypeError("Cannot create a journal: the consumer has no evacuate method");
    }
    this.#journal = new ScratchJournal(tiers, holderOf(consumer));
  }

  write(value: Uint8Array | Binary): bigint {
    const journal = this.#journal;
    let bytes = bytesOf(value, "the value", "write to the journal");
    // An evacuation runs the consumer's code, which may reuse the caller's array.
    if (journal.isPaceDue(bytes.length)) bytes = new Uint8Array(bytes);
    // Before the write, since the consumer could not move a ticket that it has not been given yet.
    journal.pace(bytes.length);
    journal.write(this.#value.point(bytes, 0, bytes.length));
    if (!isInline(journal.high)) this.#live.add(journal);
    return joinTicket(journal.high, journal.low);
  }

  read(ticket: bigint): Uint8Array<ArrayBuffer> {
    const halves = this.#ticket;
    splitTicket(ticket, halves);
    this.#journal.checkOpen("read from the journal");
    if (!isInline(halves.high) && !this.#live.has(halves)) throw notLive("read", ticket);
    return this.#journal.read(halves.high, halves.low).toBytes();
  }

  release(ticket: bigint): void {
    const halves = this.#ticket;
    splitTicket(ticket, halves);
    this.#journal.checkOpen("release the ticket");
    if (!isInline(halves.high) && !this.#live.delete(halves)) throw notLive("release", ticket);
    this.#journal.release(halves.high);
  }

  dispose(): void {
    this.#journal.close();
    this.#live.clear();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}

function notLive(verb: string, ticket: bigint): RangeError {
  return new RangeError(
    `Cannot ${verb} the ticket ${ticket}: it was released, or is another journal's`,
  );
}
