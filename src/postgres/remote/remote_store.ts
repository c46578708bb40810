import { Buffer } from "node:buffer";
import { clamp, KiB } from "../../internal/mod.ts";
import type { Change } from "../../store/for_layers.ts";
import type { DatabaseClock } from "../clock.ts";
import {
  bufferOf,
  decodeChanges,
  DELETED,
  encodeChanges,
  extraMsFor,
  isBefore,
  type Position,
  sizeOfChange,
} from "../commit.ts";
import type { Settings } from "../options.ts";
import type { Row } from "./client.ts";
import { DatabaseFailure, type Pool } from "./database.ts";
import { PoolLink, UrlLink } from "./link.ts";
import { identifierFor, missingStore, Session } from "./session.ts";
import * as sql from "./sql.ts";

/** A commit that a replica wants to make. */
export interface Proposal {
  /** It is made only if the store is still here. */
  readonly base: Position;
  readonly token: string;
  readonly changes: readonly Change[];
}

/** What became of a proposal whose reply was lost. The log may no longer say. */
export type Fate = "committed" | "not committed" | "forgotten";

/** How far a read of the log got. */
export type Progress = "up to date" | "behind" | "history is gone";

const NO_BYTES = Buffer.alloc(0);
const MIN_EXTRA_READ_MS = 1000;
const MAX_EXTRA_READ_MS = 60_000;

/** One store in PostgreSQL's tables, as one replica talks to it: one call at a time. */
export class RemoteStore {
  /** Whether this replica may be in the line of writers that wait for a turn. */
  isInLine = false;
  /** Whether a notification has given it the turn since the log was last read. */
  isCalled = false;
  /** Whether notifications get through on this connection. */
  isNotified = false;

  readonly #session: Session;
  readonly #settings: Settings;
  readonly #clock: DatabaseClock;
  readonly #channel: string;
  readonly #writer = crypto.randomUUID();
  /** How long another writer's turn is respected. It may be dead or suspended. */
  readonly #patienceMs: number;
  readonly #lockTimeoutMs: number;
  /** The prefix's bounds, widened to what the indexed part of a key can tell. */
  readonly #range: [Buffer, Buffer | null];
  #turn: { writer: string | null; ageMs: number } = { writer: null, ageMs: 0 };
  #extraReadMs = 0;

  constructor(
    database: string[] | Pool,
    settings: Settings,
    clock: DatabaseClock,
    listeners: { onNews(headToken: string): void; onLoss(): void },
  ) {
    const { name, timeoutMs, bounds: { from = NO_BYTES, to } } = settings;
    this.#settings = settings;
    this.#clock = clock;
    this.#channel = identifierFor(name);
    this.#patienceMs = Math.min(timeoutMs / 4, 1000);
    // Half of the time is left for finding out what became of a commit that got no answer.
    const silenceMs = Math.ceil(clamp(timeoutMs / 2, 500, 60_000));
    this.#lockTimeoutMs = Math.ceil(silenceMs * 0.8);
    const start = Buffer.from(from.subarray(0, sql.INDEXED_KEY_BYTES));
    // No indexed key that starts with `start` reaches this, since its hash has only 32 bytes.
    const afterStart = Buffer.concat([start, Buffer.alloc(33, 0xff)]);
    this.#range = [start, from.length > start.length ? afterStart : to ? Buffer.from(to) : null];
    const onNotification = (payload: string, isReliable: boolean) => {
      const [token, next] = payload.split(" ");
      this.isNotified = isReliable;
      if (!next || next === this.#writer) this.isCalled = true;
      listeners.onNews(token);
    };
    const options = { onNotification, onLoss: listeners.onLoss, silenceMs, channel: this.#channel };
    const link = Array.isArray(database)
      ? new UrlLink(database, options)
      : new PoolLink(database, options);
    this.#session = new Session(link, name, this.#lockTimeoutMs);
  }

  /** Whether a commit would have been refused for another writer's turn, at the last look. */
  get isOthersTurn(): boolean {
    const { writer, ageMs } = this.#turn;
    return writer !== null && writer !== this.#writer && ageMs < this.#patienceMs;
  }

  /** Finds the writable server, checks the tables, and if it may, makes what is missing. */
  connect(mayCreate: boolean): Promise<void> {
    this.isNotified = false;
    return this.#session.connect(mayCreate);
  }

  disconnect(): void {
    this.#session.disconnect();
  }

  close(): Promise<void> {
    return this.#session.close();
  }

  /** Gives `onCommit` the commits after `position`, in order. They may have other prefixes' keys. */
  async readLog(
    position: Position,
    onCommit: (changes: Change[], position: Position) => void,
  ): Promise<Progress> {
    this.isCalled = false;
    const sentAt = performance.now();
    const head = await this.#read(
      sql.READ_LOG,
      [position.version, ...this.#range],
      (row) => {
        const [, , , , now, isWritable, token, parent, changes] = row;
        // A standby that lags would look like a store that has lost commits.
        if (isWritable !== "t") throw new DatabaseFailure("the server is read-only");
        this.#clock.observe(Number(now), sentAt);
        if (parent !== position.token) return;
        position = { version: position.version + 1, token };
        onCommit(changes === null ? [] : decodeChanges(Buffer.from(changes, "base64")), position);
      },
    );
    if (head === undefined) throw missingStore();
    const [, headToken, writer, ageMs, , , lastToken] = head;
    this.#turn = { writer, ageMs: Number(ageMs) };
    if (position.token === headToken) return "up to date";
    return position.token === lastToken ? "behind" : "history is gone";
  }

  /** Streams one moment of the store, and says which. An entry is valid only during the call. */
  async readEntries(onEntry: (entry: Change) => void): Promise<Position> {
    const reused = Buffer.alloc(64 * KiB);
    let position: Position | undefined;
    await this.#read(sql.READ_ENTRIES, this.#range, ([text]) => {
      if (text.length < 60 && text.includes(" ")) {
        const [version, token] = text.split(" ");
        position = { version: Number(version), token };
      } else if (text.length > reused.length) {
        onEntry(decodeChanges(Buffer.from(text, "base64"))[0]);
      } else onEntry(decodeChanges(reused, reused.write(text, "base64"))[0]);
    });
    if (position === undefined) throw missingStore();
    return position;
  }

  /**
   * Commits, unless the store has moved on or it is another writer's turn, and says which.
   * `isLast` tells for each change whether it is the last of its key.
   */
  commit(proposal: Proposal, isLast: readonly boolean[]): Promise<boolean> {
    return this.#commit(proposal, isLast, this.#patienceMs);
  }

  /** Finds out what became of a proposal, and sees to it that the answer stays true. */
  async fateOf({ base, token }: Proposal): Promise<Fate> {
    // It may still be on its way. An empty commit in its place shuts it out, or else waits for it.
    const rival = { base, token: crypto.randomUUID(), changes: [] };
    if (await this.#commit(rival, [], 0)) return "not committed";
    const row = await this.#session.run(sql.CONFIRM, [base.version + 1, this.#lockTimeoutMs]);
    if (row === undefined) throw missingStore();
    const [headVersion, successor] = row;
    if (successor === token) return "committed";
    return successor === null && Number(headVersion) > base.version ? "forgotten" : "not committed";
  }

  async joinLine(): Promise<void> {
    this.isInLine = true;
    const row = await this.#session.runPrepared(sql.JOIN_LINE, [this.#writer, this.#lockTimeoutMs]);
    if (row !== undefined) this.#turn = { writer: row[0], ageMs: Number(row[1]) };
  }

  async leaveLine(): Promise<void> {
    // If this fails, the others pass over the place when their patience ends.
    this.isInLine = false;
    await this.#session.run(sql.LEAVE_LINE, [this.#writer, this.#lockTimeoutMs, this.#channel]);
  }

  /** Removes some commits that the log need not keep, and tells whether there may be more. */
  async prune(): Promise<boolean> {
    const { minHistoryMs, maxHistoryMs, minHistoryBytes } = this.#settings;
    const row = await this.#session.run(sql.PRUNE, [minHistoryMs, maxHistoryMs, minHistoryBytes]);
    return Number(row![0]) === sql.PRUNE_ROWS;
  }

  /**
   * The server is silent while it prepares a large row, and the size is not known beforehand. So
   * after each read that fails the next waits longer, or else a replica might never get past it.
   */
  async #read(
    text: string,
    values: unknown[],
    onRow: (row: Row) => void,
  ): Promise<Row | undefined> {
    const extraMs = this.#extraReadMs;
    this.#extraReadMs = clamp(2 * extraMs, MIN_EXTRA_READ_MS, MAX_EXTRA_READ_MS);
    const lastRow = await this.#session.run(text, values, { onRow, extraMs });
    this.#extraReadMs = 0;
    return lastRow;
  }

  async #commit(
    { base, token, changes }: Proposal,
    isLast: readonly boolean[],
    patienceMs: number,
  ): Promise<boolean> {
    const columns: number[][] = [[], [], [], []];
    const [starts, keyLengths, valueLengths, deadlines] = columns;
    let start = 0;
    changes.forEach((change, index) => {
      if (isLast[index]) {
        starts.push(start);
        keyLengths.push(change.key.length);
        valueLengths.push(change.value?.length ?? DELETED);
        deadlines.push(change.deadline);
      }
      start += sizeOfChange(change);
    });
    const hasSets = valueLengths.some((length) => length !== DELETED);
    const sentAt = performance.now();
    const hasDeletes = valueLengths.includes(DELETED);
    const text = sql.commitStatement(hasSets, hasDeletes);
    const values = [
      base.token,
      token,
      this.#writer,
      patienceMs,
      this.#lockTimeoutMs,
      this.#channel,
      ...keySpan(changes),
      encodeChanges(changes),
      ...columns.map((column) => `{${column.join()}}`),
    ];
    const options = { extraMs: extraMsFor(changes) };
    const row =
      await (hasDeletes
        ? this.#session.run(text, values, options)
        : this.#session.runPrepared(text, values, options));
    if (row === undefined) return false;
    this.isInLine = this.isCalled = false;
    this.#turn = { writer: row[0], ageMs: 0 };
    this.#clock.observe(Number(row[1]), sentAt);
    return true;
  }
}

/** The indexed parts of the least and the greatest key. */
function keySpan(changes: readonly Change[]): Buffer[] {
  if (changes.length === 0) return [NO_BYTES, NO_BYTES];
  let [first, last] = [changes[0].key, changes[0].key];
  for (const { key } of changes) {
    if (isBefore(last, key)) last = key;
    else if (isBefore(key, first)) first = key;
  }
  return [first, last].map((key) => bufferOf(key).subarray(0, sql.INDEXED_KEY_BYTES));
}
