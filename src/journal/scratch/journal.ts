import { describe, Slice } from "../../internal/mod.ts";
import { joinTicket, splitTicket } from "../ticket.ts";
import { ScratchJournal, type Spaces, type TicketHolder } from "./scratch_journal.ts";

/** Whoever holds a journal's tickets. The collector asks it to move them. */
export interface JournalConsumer {
  /**
   * Moves each ticket for which `(ticket & mask) === value`: reads it, writes the bytes again,
   * keeps the new ticket and releases the old. A generator does the same in steps: at each `yield`
   * the collector may let other work run.
   *
   * It is called from the event loop, and also from inside `write` when the journal is full. So
   * look up the ticket that a write replaces after that write, not before.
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
  write(bytes: Uint8Array): bigint;
  /** A copy of the value, with its own `ArrayBuffer`. */
  read(ticket: bigint): Uint8Array<ArrayBuffer>;
  /** Gives up a value. Each ticket is released once, and not read afterwards. */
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
  };
}

/** A scratch journal with `bigint` tickets and checked arguments. */
export class PublicJournal implements Journal {
  readonly #journal: ScratchJournal;
  readonly #ticket = { high: 0, low: 0 };
  readonly #value = new Slice();

  constructor(spaces: Spaces, consumer: JournalConsumer) {
    if (typeof consumer?.evacuate !== "function") {
      throw new TypeError("Cannot create a journal: the consumer has no evacuate method");
    }
    this.#journal = new ScratchJournal(spaces, holderOf(consumer));
  }

  write(bytes: Uint8Array): bigint {
    if (!(bytes instanceof Uint8Array)) {
      throw new TypeError(`Cannot write ${describe(bytes)} to a journal: it is not a Uint8Array`);
    }
    this.#journal.write(this.#value.point(bytes, 0, bytes.length));
    return joinTicket(this.#journal.high, this.#journal.low);
  }

  read(ticket: bigint): Uint8Array<ArrayBuffer> {
    splitTicket(ticket, this.#ticket);
    return this.#journal.read(this.#ticket.high, this.#ticket.low).toBytes();
  }

  release(ticket: bigint): void {
    splitTicket(ticket, this.#ticket);
    this.#journal.release(this.#ticket.high);
  }

  dispose(): void {
    this.#journal.close();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}
