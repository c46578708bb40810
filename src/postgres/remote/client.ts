// All that this layer uses of the `pg` package.

import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import pg from "npm:pg@^8.16.0";
import { DatabaseFailure } from "./database.ts";

/** The fields of a row as PostgreSQL prints them. Some are `null`, where the statement says so. */
export type Row = string[];

export interface Statement {
  readonly text: string;
  readonly values?: unknown[];
  /** With a name, the server plans the statement once for each connection. */
  readonly name?: string;
  /** How much longer than usual the server may be silent. */
  readonly extraMs?: number;
  /** Gets each row as it arrives. None is kept, so a result of any size takes little memory. */
  readonly onRow?: (row: Row) => void;
}

export interface Client extends EventEmitter {
  readonly connection: { readonly stream: Socket };
  readonly processID: number | null;
  connect(): Promise<unknown>;
  query(query: unknown): unknown;
  end(): Promise<void>;
  /** Only a pool's client has it. With `true`, the pool drops the client. */
  release?(isBroken?: boolean): void;
}

/** A client that is not connected yet. Its errors reach the statement that meets them. */
export function createClient(config: object): Client {
  return new pg.Client(config).on("error", () => {});
}

/** Says goodbye, but does not wait for a server that may be gone. */
export function closeClient(client: Client): Promise<void> {
  const ended = client.end().catch(() => {});
  client.connection.stream.destroy();
  return ended;
}

/** A watchdog looks this many times, so that one long pause of this process does not set it off. */
const LOOKS = 4;

/** Calls `onSilence` once `progress` has not changed for `silenceMs`. Returns a way to stop. */
export function watchdog(
  silenceMs: number,
  progress: () => unknown,
  onSilence: (failure: DatabaseFailure) => void,
): () => void {
  let [last, idleLooks] = [progress(), 0];
  const timer = setInterval(() => {
    const latest = progress();
    [last, idleLooks] = [latest, latest === last ? idleLooks + 1 : 0];
    if (idleLooks === LOOKS) onSilence(new DatabaseFailure(`no answer in ${silenceMs} ms`));
  }, silenceMs / LOOKS).unref();
  return () => clearInterval(timer);
}

/**
 * Runs a statement as a transaction of its own, and gives its last row. Unless PostgreSQL
 * rolled it back, the client must not be used again after a failure.
 */
export function runStatement(
  client: Client,
  { text, values, name, onRow, extraMs = 0 }: Statement,
  silenceMs: number,
): Promise<Row | undefined> {
  const { promise, resolve, reject } = Promise.withResolvers<Row | undefined>();
  let lastRow: Row | undefined;
  let rowCount = 0;
  let hasEnded = false;
  const end = (error?: unknown) => {
    if (hasEnded) return;
    hasEnded = true;
    stopWatchdog();
    client.off("notice", onNotice);
    if (error) reject(error);
    else resolve(lastRow);
  };
  // A commit whose wait for the standby is cancelled succeeds, with nothing but a warning. Its
  // words depend on the server's language, so it is known by the function that raises it.
  const onNotice = ({ message, routine }: Record<string, string>) => {
    if (routine === "SyncRepWaitForLSN") end(new DatabaseFailure(message));
  };
  const progress = () => rowCount + (client.connection.stream.bytesRead ?? 0);
  const stopWatchdog = watchdog(silenceMs + extraMs, progress, end);
  client.on("notice", onNotice);

  const query = new pg.Query({ text, name }, values, end);
  // In place of `pg`'s own, which parses each field with whatever parsers the program has set.
  query.handleDataRow = ({ fields }: { fields: Row }) => {
    if (hasEnded) return;
    lastRow = fields;
    rowCount++;
    try {
      onRow?.(fields);
    } catch (error) {
      end(error);
    }
  };
  client.query(query);
  return promise;
}
