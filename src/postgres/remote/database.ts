import { TesseraError } from "../../internal/mod.ts";

/** A `Pool` of the `pg` package. It stays the caller's to end. */
export interface Pool {
  /** Lends a client. */
  connect(): Promise<unknown>;
  /** How many clients it has. */
  readonly totalCount: number;
}

/** Where PostgreSQL is: a URL, several URLs of which the writable one is used, or a `pg` pool. */
export type Database = string | URL | readonly (string | URL)[] | Pool;

/** Checks the first argument of `openReplica`. No error quotes it, since it may hold a password. */
export function readDatabase(database: Database): string[] | Pool {
  if (typeof database === "string" || database instanceof URL) return [readUrl(database)];
  if (Array.isArray(database) && database.length > 0) return database.map(readUrl);
  const pool = database as Partial<Pool> | undefined;
  if (typeof pool?.connect === "function" && typeof pool.totalCount === "number") {
    return pool as Pool;
  }
  throw new TypeError(
    "Cannot open the replica: its first argument must be a URL, a list of URLs or a pg Pool",
  );
}

function readUrl(url: unknown): string {
  const text = typeof url === "string" || url instanceof URL ? String(url) : "";
  const parsed = parseUrl(text);
  // An "@" further on means that a "/", "?" or "#" in the password has ended the host early.
  const isCutShort = parsed !== null &&
    (parsed.pathname + parsed.hash + parsed.search.split("=")[0]).includes("@");
  if (parsed !== null && /^postgres(ql)?:\/\//i.test(text) && !isCutShort) return text;
  throw new TypeError(
    "Cannot open the replica: a URL must have the form postgres://user:password@host:port/database, " +
      "with special characters percent-encoded. Give several servers as a list of URLs",
  );
}

/** `pg` also takes a URL with a user and no host, for a Unix socket, which `URL` does not. */
function parseUrl(text: string): URL | null {
  return URL.parse(text) ?? URL.parse(text.replace("@/", "@localhost/"));
}

/** The host and port of a URL, which are safe to show. */
export function serverOf(url: string): string {
  const parsed = parseUrl(url)!;
  return parsed.searchParams.get("host") ?? parsed.host;
}

export function passwordsIn(url: unknown): string[] {
  const parsed = typeof url === "string" ? parseUrl(url) : null;
  if (parsed === null) return [];
  const decoded = new URLSearchParams(`p=${parsed.password.replace(/[+&]/g, encodeURIComponent)}`);
  return [parsed.password, decoded.get("p")!, ...parsed.searchParams.getAll("password")];
}

/**
 * SQLSTATE classes and codes that waiting can cure: a connection or a server that goes, a conflict,
 * a lack of connections, a standby, a lock that was not free, tables that are being made or restored.
 */
const PASSING = /^(08|57|58|XX|40|53300|25006|55P03|42P01|42P07|42P10|42710|23505)/;
/** The classes after which a statement may have been committed all the same. */
const INCONCLUSIVE = /^(08(?!001)|57P|58|XX|40003)/;
/** A serialization failure, a deadlock, or a lock that was not free. */
const CONFLICT = /^(40001|40P01|55P03)/;
/** No connection was made, so nothing was sent. */
export const NOT_CONNECTED = "08001";
const NOT_AUTHORIZED = "28000";
const NO_SUCH_TABLE = "42P01";

/** What went wrong between a replica and PostgreSQL. The message is a cause, with no action. */
export class DatabaseFailure extends TesseraError {
  /** PostgreSQL's code, if it was PostgreSQL that refused. */
  readonly sqlState: string | undefined;

  constructor(message: string, sqlState?: string) {
    super(message);
    this.sqlState = sqlState;
  }

  /** Describes an error of `pg`. It is not kept as the cause, since it may hold the URL. */
  static from(error: unknown, passwords: readonly string[]): Error {
    if (error instanceof TesseraError || error instanceof Deno.errors.NotCapable) return error;
    const { message, code, severity } = Object(error) as Record<string, string | undefined>;
    const text = passwords.filter(Boolean)
      .reduce((text, password) => text.replaceAll(password, "***"), message || code || "it failed");
    // `pg` itself raises these, so they have no code.
    if (message?.startsWith("SASL:")) {
      const isMissing = message.includes("client password must be");
      const cause = isMissing ? "the server asks for a password, and none was given" : text;
      return new DatabaseFailure(cause, NOT_AUTHORIZED);
    }
    if (code === NO_SUCH_TABLE) {
      return new DatabaseFailure(`${text}: restore it, or drop all the tessera_ tables`, code);
    }
    return new DatabaseFailure(text, severity === undefined ? undefined : code);
  }
}

/** Whether another try could work with nobody stepping in. */
export function isPassing(error: unknown): boolean {
  return error instanceof DatabaseFailure && PASSING.test(error.sqlState ?? "08");
}

/** Whether another transaction was in the way. The connection is sound. */
export function isConflict(error: unknown): boolean {
  return error instanceof DatabaseFailure && CONFLICT.test(error.sqlState ?? "");
}

/** Whether it is certain that the statement changed nothing. */
export function isRolledBack(error: unknown): boolean {
  return error instanceof DatabaseFailure && !INCONCLUSIVE.test(error.sqlState ?? "08");
}
