import { codecs } from "../../mod.ts";
import { openTunedReplica } from "../../src/postgres/replica.ts";
import { tempFolder } from "../support/folders.ts";
import { Proxy } from "./proxy.ts";
import { runTool, Server, urlOf } from "./servers.ts";

const MAX_TEST_MS = 90_000;

let shared;

/** One server for all tests that leave it running. */
function sharedServer() {
  return shared ??= Server.create();
}

export function increment(db) {
  return db.transaction(() => {
    db.set("n", (db.get("n") ?? 0) + 1);
    return db.get("n");
  });
}

/** The next `count` events of a watcher, as "key=value" or "-key". */
export async function take(watcher, count) {
  const events = [];
  while (events.length < count) {
    const { type, key, value } = (await watcher.next()).value;
    events.push(type === "set" ? `${key}=${value}` : `-${key}`);
  }
  return events;
}

/** A test with a database of its own, and ways to it. All that it opens is closed after it. */
export function test(name, run, { hasStandby = false } = {}) {
  // The shared server outlives each test.
  Deno.test(name, { sanitizeOps: false, sanitizeResources: false }, async () => {
    await using stack = new AsyncDisposableStack();
    const server = hasStandby ? stack.use(await Server.create()) : await sharedServer();
    const database = await server.createDatabase();
    const standby = hasStandby ? stack.use(await server.addStandby()) : undefined;
    const url = urlOf(server.port, database);
    const folder = stack.use(tempFolder());
    const finished = run({
      server,
      standby,
      database,
      url,
      folder,
      use: (resource) => stack.use(resource),
      sql: (text) => server.query(text, database),
      async open({ at = url, tuning = {}, ...options } = {}) {
        return stack.use(await openTunedReplica(tuning, at, { values: codecs.json(), ...options }));
      },
      proxy(to = server) {
        const proxy = stack.use(new Proxy(to.port));
        return Object.assign(proxy, { url: urlOf(proxy.port, database) });
      },
      /** Takes a backup, and gives the function that restores it. */
      backup() {
        const dump = runTool("pg_dump", [...server.address, "--clean", database]);
        return () =>
          void runTool("psql", [...server.address, "-1", "-v", "ON_ERROR_STOP=1", database], dump);
      },
    });
    const hang = Promise.withResolvers();
    const timer = setTimeout(() => hang.reject(new Error("The test hangs")), MAX_TEST_MS);
    await Promise.race([finished, hang.promise]).finally(() => clearTimeout(timer));
  });
}
