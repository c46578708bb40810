// How messages move between waiting and running. Whatever writes here needs a transaction.

import { copyBytes, scratchBytes } from "../../internal/mod.ts";
import type { Database } from "../database.ts";
import { advance } from "../format/counter.ts";
import {
  ALL_RUNNING,
  ALL_WAITING,
  decodeMessage,
  dueOf,
  encodeMessage,
  firstAtSeat,
  firstDueAt,
  type Message,
  runningKey,
  seatOf,
  waitingKey,
} from "../format/messages.ts";
import { stamp, V8, withHeader } from "../format/values.ts";
import type { KeyBounds } from "../selector.ts";
import type { KvQueueStats } from "../types.ts";

/** After a `close` the handler may still be running, so it gets this long to end. */
const GRACE_AFTER_CLOSE_MS = 1000;
/** The due time that puts a message back where it was claimed from. */
const AT_THE_FRONT = 0;
const MAX_BATCH_BYTES = 1 << 20;

/** How a listener's hold on a message ended. */
export type Fate = "unstarted" | "done" | "failed" | "closed" | "died";

/** A message that a listener holds. */
export interface Claim {
  readonly key: Uint8Array;
  readonly message: Message;
  fate: Fate;
}

function* recordsIn(database: Database, { from, to }: KeyBounds, limit: number) {
  for (const cursor of database.scan({ from, to, limit, reverse: false }, (at) => at, true)) {
    const stored = database.valueAt(cursor);
    const value = scratchBytes(stored.length);
    stored.copyTo(value, 0);
    yield { key: copyBytes(cursor.key, cursor.keyLength), value };
  }
}

function firstKeyIn(database: Database, { from, to }: KeyBounds): Uint8Array | undefined {
  const range = { from, to, limit: 1, reverse: false };
  return database.scan(range, (at) => copyBytes(at.key, at.keyLength), false).next().value;
}

function dueNow(): KeyBounds {
  return { from: ALL_WAITING.from, to: firstDueAt(Date.now() + 1) };
}

/** When the first waiting message is due, or `Infinity`. */
export function nextDueMs(database: Database): number {
  const key = firstKeyIn(database, ALL_WAITING);
  return key === undefined ? Infinity : dueOf(key);
}

/** The seats at which messages are running. */
export function busySeats(database: Database): number[] {
  const seats: number[] = [];
  for (let seat = 0;; seat++) {
    const key = firstKeyIn(database, { from: firstAtSeat(seat), to: ALL_RUNNING.to });
    if (key === undefined) return seats;
    seats.push(seat = seatOf(key));
  }
}

/** Moves up to `limit` messages that are due to a seat. */
export function claimDue(database: Database, seat: number, limit: number): Claim[] {
  const claims: Claim[] = [];
  let totalBytes = 0;
  const due: { key: Uint8Array; value: Uint8Array }[] = [];
  for (const record of recordsIn(database, dueNow(), limit)) {
    const message = decodeMessage(record.value);
    // A handler that kills its process costs the rest of its batch an attempt that they never had.
    // So a message that cannot spare one, or has been through that, is only ever first in a batch.
    if (claims.length > 0 && (message.isSuspect || message.backoffMs.length === 0)) break;
    claims.push({ key: runningKey(record.key, seat), message, fate: "unstarted" });
    due.push(record);
    if ((totalBytes += record.value.length) > MAX_BATCH_BYTES) break;
  }
  due.forEach(({ key, value }, index) => {
    database.remove(key);
    database.put(claims[index].key, value);
  });
  return claims;
}

/** Takes all messages away from a seat whose listener has died. */
export function recoverSeat(database: Database, seat: number): void {
  const bounds = { from: firstAtSeat(seat), to: firstAtSeat(seat + 1) };
  for (const { key, value } of [...recordsIn(database, bounds, Infinity)]) {
    release(database, { key, message: decodeMessage(value), fate: "died" });
  }
}

/** Ends a claim. The message is gone, waits again, or goes to its `keysIfUndelivered`. */
export function release(database: Database, { key, message, fate }: Claim): void {
  database.remove(key);
  if (fate === "done") return;
  if (fate === "unstarted") {
    return database.put(waitingKey(key, AT_THE_FRONT), encodeMessage(message));
  }
  if (message.backoffMs.length === 0) return storeUndelivered(database, message);
  const [backoffMs, ...later] = message.backoffMs;
  const dueMs = fate === "died"
    ? AT_THE_FRONT
    : Date.now() + (fate === "closed" ? GRACE_AFTER_CLOSE_MS : backoffMs);
  const retry = { ...message, backoffMs: later, isSuspect: fate === "died" };
  database.put(waitingKey(key, dueMs), encodeMessage(retry));
}

function storeUndelivered(database: Database, { keysIfUndelivered, content }: Message): void {
  // Deno KV lets the empty key be named here, though nothing can be stored under it.
  const keys = keysIfUndelivered.filter((key) => key.length > 0);
  if (keys.length === 0) return;
  const version = advance(database.lastVersion());
  database.putLastVersion(version);
  const value = stamp(withHeader(V8, content), version);
  for (const key of keys) database.put(key, value);
}

export function queueStats({ store }: Database): KvQueueStats {
  const count = ({ from, to }: KeyBounds) => store.count({ gte: from, lt: to });
  const ready = count(dueNow());
  return { ready, delayed: count(ALL_WAITING) - ready, running: count(ALL_RUNNING) };
}
