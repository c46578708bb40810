import { clamp, JournalFullError, LockedError } from "../../internal/mod.ts";
import { decodePlain } from "../../store/for_layers.ts";
import { Alarm } from "../alarm.ts";
import type { Database } from "../database.ts";
import { ALL_WAITING } from "../format/messages.ts";
import { busySeats, type Claim, claimDue, nextDueMs, recoverSeat, release } from "./records.ts";
import { type Seat, takeSeat, trySeat } from "./seats.ts";

export type Handler = (value: unknown) => unknown;

/** How often a listener looks for dead ones, and at the clock, which may have jumped. */
const PATROL_MS = 500;
const MAX_BATCH_COUNT = 512;
/** A batch grows while its handlers start within this time, so slow ones leave work for others. */
const QUICK_BATCH_MS = 10;

/**
 * Feeds the queue to one handle's handlers, which take turns. Each round is one commit: it reports
 * the messages that have ended and claims the next batch, which starts once that is durable.
 */
export class Listener {
  readonly handlers: Handler[] = [];
  /** Resolves at `close`, and rejects if the store fails. */
  readonly ended: Promise<void>;

  readonly #database: Database;
  readonly #seat: Seat;
  /** Every message at this seat. */
  readonly #claims = new Set<Claim>();
  /** Those of them whose handlers have ended. */
  #finished: Claim[] = [];
  #alarm: Alarm | undefined;
  #batchCount = 1;
  #deliveredCount = 0;
  #hasPatrolled = false;
  #nextPatrolMs = 0;

  constructor(database: Database) {
    this.#database = database;
    this.#seat = takeSeat(database.settings.directory);
    database.onClose.add(this.#stop);
    this.ended = this.#run();
  }

  get isStopped(): boolean {
    return !this.#database.onClose.has(this.#stop);
  }

  async #run(): Promise<void> {
    await this.#database.nextTurn();
    while (!this.isStopped) {
      try {
        await this.#step();
      } catch (error) {
        if (this.isStopped) return;
        // These two pass, and have changed nothing.
        if (error instanceof LockedError || error instanceof JournalFullError) {
          await this.#sleep(new Alarm(this.#database, []), PATROL_MS);
          continue;
        }
        this.#stop();
        throw error;
      }
    }
  }

  #step(): Promise<void> {
    if (performance.now() >= this.#nextPatrolMs) return this.#patrol();
    const database = this.#database;
    if (this.#finished.length > 0 || nextDueMs(database) <= Date.now()) return this.#round();
    // The alarm is set before the last look, so that no message can slip in between.
    const alarm = new Alarm(database, [{ gte: ALL_WAITING.from, lt: ALL_WAITING.to }]);
    const patrolInMs = this.#nextPatrolMs - performance.now();
    return this.#sleep(alarm, Math.min(nextDueMs(database) - Date.now(), patrolInMs));
  }

  #sleep(alarm: Alarm, timeoutMs: number): Promise<void> {
    this.#alarm = alarm;
    return alarm.wait(Math.max(Math.ceil(timeoutMs), 1));
  }

  async #round(): Promise<void> {
    const database = this.#database;
    const finished = this.#finished;
    this.#finished = [];
    let batch: Claim[] = [];
    // A `close` may come before the commit is durable, and has to find the claims as it left them.
    const committed = database.store.transaction(() => {
      batch = claimDue(database, this.#seat.number, this.#batchCount);
      for (const claim of finished) release(database, claim);
    });
    for (const claim of finished) this.#claims.delete(claim);
    for (const claim of batch) this.#claims.add(claim);
    try {
      await committed;
    } catch (error) {
      for (const claim of batch) this.#claims.delete(claim);
      for (const claim of finished) this.#claims.add(claim);
      this.#finished = finished.concat(this.#finished);
      // A claim needs room, and must not hold up the deletes that would make some.
      this.#batchCount = finished.length > 0 ? 0 : 1;
      throw error;
    }
    // An enqueue may have become durable together with its claim. Its caller hears of that within
    // one turn, and must do so before the handler starts.
    if (batch.length > 0) await database.nextTurn();
    await database.nextTurn();
    this.#deliverAll(batch);
  }

  #deliverAll(batch: readonly Claim[]): void {
    const startedMs = performance.now();
    for (const claim of batch) if (!this.isStopped) this.#deliver(claim);
    const isQuick = performance.now() - startedMs < QUICK_BATCH_MS;
    if (!isQuick) this.#batchCount = Math.ceil(batch.length / 4);
    else if (batch.length === this.#batchCount) {
      this.#batchCount = clamp(2 * this.#batchCount, 1, MAX_BATCH_COUNT);
    }
  }

  #deliver(claim: Claim): void {
    const handler = this.handlers[this.#deliveredCount++ % this.handlers.length];
    const { content } = claim.message;
    // Until the handler ends, only a `close` can release the claim.
    claim.fate = "closed";
    try {
      const result = handler(decodePlain(content, 0, content.length));
      if (typeof (result as PromiseLike<unknown>)?.then !== "function") return this.#finish(claim);
      Promise.resolve(result).then(() => this.#finish(claim), (error) => this.#fail(claim, error));
    } catch (error) {
      this.#fail(claim, error);
    }
  }

  #fail(claim: Claim, error: unknown): void {
    console.error("Exception in queue handler", error);
    this.#finish(claim, "failed");
  }

  #finish(claim: Claim, fate: "done" | "failed" = "done"): void {
    claim.fate = fate;
    this.#finished.push(claim);
    this.#alarm?.ring();
  }

  /** Brings back the messages of listeners that have died, this seat's last one included. */
  async #patrol(): Promise<void> {
    const database = this.#database;
    const abandoned: Seat[] = [];
    let committed: Promise<void> | undefined;
    try {
      const numbers = busySeats(database).filter((number) => {
        if (number === this.#seat.number) return !this.#hasPatrolled;
        const seat = trySeat(database.settings.directory, number);
        return seat !== undefined && abandoned.push(seat);
      });
      if (numbers.length > 0) {
        committed = database.store.transaction(() => {
          for (const number of numbers) recoverSeat(database, number);
        });
      }
    } finally {
      for (const seat of abandoned) seat.leave();
    }
    await committed;
    this.#hasPatrolled = true;
    this.#nextPatrolMs = performance.now() + PATROL_MS;
  }

  readonly #stop = (): void => {
    const database = this.#database;
    database.onClose.delete(this.#stop);
    this.#alarm?.ring();
    try {
      if (this.#claims.size === 0) return;
      // If this fails, the next listener finds the seat empty and brings the messages back.
      database.store.transaction(() => {
        for (const claim of this.#claims) release(database, claim);
      }).catch(() => {});
    } finally {
      this.#seat.leave();
    }
  };
}
