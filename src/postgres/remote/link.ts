import type { EventEmitter } from "node:events";
import { attempt } from "../../internal/machine.ts";
import {
  type Client,
  closeClient,
  createClient,
  type Row,
  runStatement,
  type Statement,
  watchdog,
} from "./client.ts";
import {
  DatabaseFailure,
  isPassing,
  isRolledBack,
  NOT_CONNECTED,
  passwordsIn,
  type Pool,
  serverOf,
} from "./database.ts";

export const IS_WRITABLE = "current_setting('transaction_read_only') = 'off'";

export interface LinkOptions {
  /** How long a connection may say nothing before it is given up. */
  readonly silenceMs: number;
  /** The channel of the store's notifications: an identifier that needs no quotes. */
  readonly channel: string;
  /** Behind a pooler a few notifications arrive by chance, and then `isReliable` is false. */
  onNotification(payload: string, isReliable: boolean): void;
  /** Called when a connection ends between two statements. */
  onLoss(): void;
}

/** A way to the writable server, for one statement at a time. */
export abstract class Link {
  protected readonly options: LinkOptions;
  readonly #passwords: string[];
  /** The replica's own connections. They never keep the process alive. */
  readonly #clients = new Set<Client>();
  readonly #closings = new Set<Promise<void>>();
  protected isClosed = false;

  constructor(options: LinkOptions, passwords: string[]) {
    this.options = options;
    this.#passwords = passwords;
  }

  /** Gets ready for statements, at first and after any failure. */
  abstract connect(): Promise<void>;

  /** Runs a statement, and gives its last row. */
  abstract run(statement: Statement): Promise<Row | undefined>;

  /** Ends the replica's own connections, and with them whatever waits for one. */
  disconnect(): void {
    for (const client of this.#clients) this.drop(client);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.disconnect();
    await Promise.all(this.#closings);
  }

  protected drop(client: Client): void {
    if (!this.#clients.delete(client)) return;
    const closing = closeClient(client).then(() => void this.#closings.delete(closing));
    this.#closings.add(closing);
  }

  protected failure(error: unknown): Error {
    return DatabaseFailure.from(error, this.#passwords);
  }

  protected async runOn(client: Client, statement: Statement): Promise<Row | undefined> {
    try {
      return await runStatement(client, statement, this.options.silenceMs);
    } catch (error) {
      throw this.failure(error);
    }
  }

  /** Opens a connection of the replica's own, to a writable server, that hears notifications. */
  protected async open(config: object): Promise<Client> {
    if (this.isClosed) throw new DatabaseFailure("the replica is closed");
    const { silenceMs, channel, onNotification, onLoss } = this.options;
    let client: Client | undefined;
    try {
      client = createClient(config);
      this.#clients.add(client);
      await this.#connect(client);
      client.connection.stream.unref();
      const text = `SELECT ${IS_WRITABLE}, pg_backend_pid()`;
      const [isWritable, processId] = (await runStatement(client, { text }, silenceMs))!;
      if (isWritable !== "t") throw new DatabaseFailure("the server is read-only");
      // A pooler greets its clients with a process id that it has made up.
      const isDirect = client.processID === Number(processId);
      client.on("notification", (message) => {
        if (message.channel === channel) onNotification(message.payload, isDirect);
      });
      // A proxy may refuse this, or take it and pass nothing on. Then polling does the work.
      await runStatement(client, { text: `LISTEN ${channel}` }, silenceMs).catch((error) => {
        if (error.severity !== "ERROR") throw error;
      });
      return client.on("end", () => this.#clients.has(client!) && onLoss());
    } catch (error) {
      if (client !== undefined) this.drop(client);
      throw this.failure(error);
    }
  }

  #connect(client: Client): Promise<unknown> {
    const { promise, resolve, reject } = Promise.withResolvers<unknown>();
    client.once("end", () => reject(new DatabaseFailure("the connection was closed")));
    client.connect().then(resolve, reject);
    return promise.finally(watchdog(this.options.silenceMs, () => 0, reject));
  }
}

/** One connection, to whichever of the servers is writable. */
export class UrlLink extends Link {
  /** The one that worked last comes first. */
  #urls: string[];
  #client: Client | undefined;

  constructor(urls: string[], options: LinkOptions) {
    super(options, urls.flatMap(passwordsIn));
    this.#urls = urls;
  }

  async connect(): Promise<void> {
    this.disconnect();
    const failures: DatabaseFailure[] = [];
    for (const url of this.#urls) {
      try {
        this.#client = await this.open({
          connectionString: url,
          fallback_application_name: "tessera",
        });
        this.#urls = [url, ...this.#urls.filter((other) => other !== url)];
        return;
      } catch (error) {
        if (!(error instanceof DatabaseFailure)) throw error;
        failures.push(new DatabaseFailure(`${serverOf(url)}: ${error.message}`, error.sqlState));
      }
    }
    // A server that refuses for good matters only if none of the others may yet come up.
    const { sqlState } = failures.find(isPassing) ?? failures[0];
    throw new DatabaseFailure(failures.map(({ message }) => message).join("; "), sqlState);
  }

  async run(statement: Statement): Promise<Row | undefined> {
    try {
      return await this.runOn(this.#client!, statement);
    } catch (error) {
      // A server that has gone silent would use up the time to find another, so it is tried last.
      if (!isRolledBack(error)) this.#urls.push(this.#urls.shift()!);
      throw error;
    }
  }
}

type FullPool = Pool & EventEmitter & { readonly options?: Record<string, unknown> };

/**
 * Borrows a client for each statement, so that any number of replicas can share a small pool.
 * Notifications need a connection that stays, which is made beside the pool with its settings.
 */
export class PoolLink extends Link {
  readonly #pool: FullPool;
  /** Ends the wait for a client, or for its reply. */
  #abort: (() => void) | undefined;
  /** An idle client that loses its server is an uncaught error, unless somebody listens. */
  readonly #onPoolError = () => {};

  constructor(pool: Pool, options: LinkOptions) {
    const { password, connectionString } = (pool as FullPool).options ?? {};
    const passwords = typeof password === "string" ? [password] : [];
    super(options, [...passwords, ...passwordsIn(connectionString)]);
    this.#pool = (pool as FullPool).on("error", this.#onPoolError);
  }

  async connect(): Promise<void> {
    this.disconnect();
    const onRow = ([isWritable]: Row) => {
      if (isWritable !== "t") throw new DatabaseFailure("the server is read-only");
    };
    await this.run({ text: `SELECT ${IS_WRITABLE}`, onRow });
    const { options } = this.#pool;
    if (options !== undefined) await this.open(options).catch(() => {});
  }

  async run(statement: Statement): Promise<Row | undefined> {
    const client = await this.#borrow();
    client.on("error", this.#onPoolError);
    this.#abort = () => client.connection.stream.destroy();
    let isBroken = true;
    try {
      const row = await this.runOn(client, statement);
      isBroken = false;
      return row;
    } finally {
      this.#abort = undefined;
      client.release!(isBroken);
      client.off("error", this.#onPoolError);
    }
  }

  override close(): Promise<void> {
    this.#abort?.();
    this.#pool.off("error", this.#onPoolError);
    return super.close();
  }

  async #borrow(): Promise<Client> {
    if (this.isClosed) throw new DatabaseFailure("the replica is closed");
    const { promise, resolve, reject } = Promise.withResolvers<Client>();
    const lent = Promise.try(() => this.#pool.connect() as Promise<Client>);
    lent.then(resolve, reject);
    this.#abort = () => reject(new DatabaseFailure("the replica is closed"));
    const stopWatchdog = watchdog(this.options.silenceMs, () => 0, reject);
    try {
      return await promise;
    } catch (error) {
      lent.then((late) => attempt(() => late.release!()), () => {});
      const failure = this.failure(error);
      throw isPassing(failure) ? new DatabaseFailure(failure.message, NOT_CONNECTED) : failure;
    } finally {
      stopWatchdog();
    }
  }
}
