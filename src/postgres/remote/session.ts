import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { FormatVersionError } from "../../internal/mod.ts";
import type { Row, Statement } from "./client.ts";
import { DatabaseFailure } from "./database.ts";
import type { Link } from "./link.ts";
import * as sql from "./sql.ts";

/** A prepared statement is missing, is there already, or is not supported. */
const NOT_PREPARED = ["26000", "42P05", "0A000"];
const LOCK_NOT_FREE = "55P03";

type RunOptions = Pick<Statement, "onRow" | "extraMs">;

/** Runs statements on one store, whose name it puts before their other parameters. */
export class Session {
  readonly #link: Link;
  readonly #name: Buffer;
  readonly #lockTimeoutMs: number;
  /** The names of prepared statements by their text, until a pooler turns out to lose them. */
  #statementNames: Map<string, string> | undefined = new Map();

  constructor(link: Link, name: string, lockTimeoutMs: number) {
    this.#link = link;
    this.#name = Buffer.from(name);
    this.#lockTimeoutMs = lockTimeoutMs;
  }

  async connect(mayCreate: boolean): Promise<void> {
    const link = this.#link;
    await link.connect();
    if ((await link.run({ text: sql.HAS_TABLES }))![0] !== "t") {
      if (!mayCreate) throw missingStore();
      await link.run({ text: sql.CREATE_TABLES });
    }
    const [version] = (await link.run({ text: sql.READ_FORMAT }))!;
    if (version === null) throw new DatabaseFailure("the table tessera_format is empty");
    if (Number(version) !== sql.TABLES_VERSION) {
      throw new FormatVersionError(
        `Cannot use the tables in PostgreSQL: they have version ${version}, ` +
          `and this release knows version ${sql.TABLES_VERSION}`,
      );
    }
    if (await this.run(sql.HAS_STORE, []) !== undefined) return;
    if (!mayCreate) throw missingStore();
    await this.run(sql.CREATE_STORE, [crypto.randomUUID()]);
  }

  disconnect(): void {
    this.#link.disconnect();
  }

  close(): Promise<void> {
    return this.#link.close();
  }

  /** Gives the last row. */
  run(text: string, values: unknown[], options?: RunOptions): Promise<Row | undefined> {
    return this.#run({ text, values, ...options });
  }

  /**
   * Saves the planning. It is only for statements that search no table that grows: a plan that was
   * made while the table was small would go on scanning all of it.
   */
  async runPrepared(
    text: string,
    values: unknown[],
    options?: RunOptions,
  ): Promise<Row | undefined> {
    const names = this.#statementNames;
    if (names?.has(text) === false) names.set(text, identifierFor(text));
    try {
      return await this.#run({ text, values, ...options, name: names?.get(text) });
    } catch (error) {
      if (!NOT_PREPARED.includes((error as DatabaseFailure).sqlState!)) throw error;
      this.#statementNames = undefined;
      return await this.run(text, values, options);
    }
  }

  async #run(statement: Statement): Promise<Row | undefined> {
    try {
      return await this.#link.run({ ...statement, values: [this.#name, ...statement.values!] });
    } catch (error) {
      if ((error as DatabaseFailure).sqlState !== LOCK_NOT_FREE) throw error;
      const values = [this.#name, this.#lockTimeoutMs / 2];
      // If the connection has failed meanwhile, the next statement finds out.
      await this.#link.run({ text: sql.END_STALLED, values }).catch(() => this.disconnect());
      throw error;
    }
  }
}

/** An SQL identifier that stands for any text. */
export function identifierFor(text: string): string {
  return `tessera_${createHash("sha256").update(text).digest("hex").slice(0, 32)}`;
}

export function missingStore(): DatabaseFailure {
  return new DatabaseFailure("the database no longer has the store");
}
