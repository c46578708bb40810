// PostgreSQL servers of our own: in a temporary folder, on loopback ports, gone with the process.

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import pg from "npm:pg@^8.16.0";
import { attempt } from "../../src/internal/machine/host.ts";

export const HOST = "127.0.0.1";
export const PASSWORD = "s3cret/of the@tests";
const DEBIAN_HOME = "/usr/lib/postgresql";

function binaries(): string {
  const given = Deno.env.get("POSTGRES_BIN");
  if (given !== undefined) return given;
  const versions = existsSync(DEBIAN_HOME) ? [...Deno.readDirSync(DEBIAN_HOME)] : [];
  if (versions.length > 0) {
    return join(DEBIAN_HOME, String(Math.max(...versions.map(({ name }) => +name))), "bin");
  }
  throw new Error("Install Debian's postgresql, or set POSTGRES_BIN to the folder that has initdb");
}

/** PostgreSQL refuses to run as root. */
const ACCOUNT = Deno.uid() === 0 ? { uid: 65534, gid: 65534 } : undefined;

export function freePort(): number {
  using listener = Deno.listen({ hostname: HOST, port: 0 });
  return listener.addr.port;
}

/** The URL for the role `app`, which owns its databases and has no other right. */
export function urlOf(port: number, database: string, user = "app"): string {
  return `postgres://${user}:${encodeURIComponent(PASSWORD)}@${HOST}:${port}/${database}`;
}

/** Runs one of PostgreSQL's programs to its end, and gives its output. */
export function runTool(name: string, args: string[], input?: string): string {
  const { status, stdout, stderr } = spawnSync(join(binaries(), name), args, {
    ...ACCOUNT,
    cwd: "/",
    input,
    encoding: "utf8",
    maxBuffer: 2 ** 30,
    env: { PGPASSWORD: PASSWORD },
  });
  if (status !== 0) throw new Error(`${name} failed: ${stderr}`);
  return stdout;
}

const live = new Set<Server>();
globalThis.addEventListener("unload", () => live.forEach((server) => server.abandon()));
for (const signal of ["SIGINT", "SIGTERM"] as const) {
  Deno.addSignalListener(signal, () => {
    live.forEach((server) => server.abandon());
    Deno.exit(1);
  });
}

export class Server {
  readonly port: number = freePort();
  readonly #folder = Deno.makeTempDirSync({ prefix: "tessera-postgres-" });
  readonly #data = join(this.#folder, "data");
  #process: ReturnType<typeof spawn> | undefined;
  #databaseCount = 0;

  private constructor() {
    if (ACCOUNT !== undefined) Deno.chownSync(this.#folder, ACCOUNT.uid, ACCOUNT.gid);
    live.add(this);
  }

  static async create(): Promise<Server> {
    const server = new Server();
    runTool("initdb", [
      "-D",
      server.#data,
      "-U",
      "postgres",
      "-E",
      "UTF8",
      "--no-locale",
      "-N",
      "-A",
      "trust",
    ]);
    Deno.writeTextFileSync(
      join(server.#data, "pg_hba.conf"),
      `host all,replication postgres ${HOST}/32 trust\nhost all all ${HOST}/32 scram-sha-256\n`,
    );
    await server.start();
    await server.query(`CREATE ROLE app LOGIN PASSWORD '${PASSWORD}'`);
    return server;
  }

  /** The arguments that lead one of PostgreSQL's programs to this server. */
  get address(): string[] {
    return ["-h", HOST, "-p", String(this.port), "-U", "postgres"];
  }

  /** Starts a standby of this server, and waits until commits wait for it. */
  async addStandby(): Promise<Server> {
    const standby = new Server();
    runTool("pg_basebackup", [...this.address, "-D", standby.#data, "-R", "-N", "-c", "fast"]);
    await standby.start();
    await this.setSynchronous(true);
    return standby;
  }

  async setSynchronous(isOn: boolean): Promise<void> {
    await this.query(`ALTER SYSTEM SET synchronous_standby_names = '${isOn ? "*" : ""}'`);
    await this.query("SELECT pg_reload_conf()");
    const count = "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'";
    await retry(async () => {
      if ((await this.query(count)).length !== Number(isOn)) throw new Error("no standby yet");
    });
  }

  async start(): Promise<void> {
    const settings = [`port=${this.port}`, `listen_addresses=${HOST}`, "unix_socket_directories="];
    const args = ["-D", this.#data, ...settings.flatMap((setting) => ["-c", setting])];
    this.#process = spawn(join(binaries(), "postgres"), args, {
      ...ACCOUNT,
      cwd: "/",
      stdio: "ignore",
    });
    this.#process.unref();
    await retry(() => this.query("SELECT 1"));
  }

  /** Ends every process of the server at once, with no checkpoint and no goodbye. */
  async kill(): Promise<void> {
    const process = this.#process;
    if (process === undefined) return;
    this.#process = undefined;
    process.ref();
    process.kill("SIGQUIT");
    await once(process, "exit");
  }

  async promote(): Promise<void> {
    await this.query("SELECT pg_promote()");
  }

  /** Makes an empty database that belongs to `app`, and gives its name. */
  async createDatabase(): Promise<string> {
    const name = `db${++this.#databaseCount}`;
    await this.query(`CREATE DATABASE ${name} OWNER app`);
    return name;
  }

  /** Runs SQL as the superuser. */
  async query(text: string, database = "postgres"): Promise<Record<string, unknown>[]> {
    const client = new pg.Client({
      host: HOST,
      port: this.port,
      user: "postgres",
      database,
      ssl: false,
    });
    client.on("error", () => {});
    try {
      await client.connect();
      return (await client.query(text)).rows;
    } finally {
      await client.end();
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.kill();
    this.abandon();
  }

  /** Stops the server while the caller waits, and removes its files. */
  abandon(): void {
    if (!live.delete(this)) return;
    // The signal that ends this process may have reached the server too, and then this fails.
    if (this.#process !== undefined) {
      attempt(() => runTool("pg_ctl", ["stop", "-D", this.#data, "-m", "immediate"]));
    }
    Deno.removeSync(this.#folder, { recursive: true });
  }
}

async function retry(action: () => Promise<unknown>): Promise<void> {
  for (const deadline = Date.now() + 60_000;;) {
    try {
      return void await action();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  }
}
