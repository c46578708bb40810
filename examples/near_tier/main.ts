// One process of a service that keeps notes in a Redis Cluster, with an evicting Tessera store as its
// near tier. Start as many as you like. Each may give answers that are stale by up to --near-ttl.
//
//   deno run -A examples/near_tier/main.ts --port 8001 --near-ttl 5000 redis://127.0.0.1:7001
//   curl -X PUT -d Donau 127.0.0.1:8001/wien
//   curl 127.0.0.1:8001/wien

import { tmpdir } from "node:os";
import { parseArgs } from "node:util";
import { Store } from "@tessera/store";
import { connectCache } from "./cache.ts";

const { values: flags, positionals: nodes } = parseArgs({
  allowPositionals: true,
  options: {
    "port": { type: "string", default: "8000" },
    "near-ttl": { type: "string", default: "5000" },
    "spill": { type: "string", default: tmpdir() },
  },
});
const nearTtl = Number(flags["near-ttl"]);
// Keyv would take a ttl of 0 for "keep for ever".
if (nodes.length === 0 || !(nearTtl > 0)) {
  console.error("Usage: main.ts [--port N] [--near-ttl MS_ABOVE_0] [--spill DIR] REDIS_URL...");
  Deno.exit(2);
}

await using store = await Store.elastic({
  ramSize: "64MiB",
  directory: flags.spill,
  maxSize: "1GiB",
  whenFull: "evict",
});
const cache = await connectCache(store, { nodes, nearTtl });
cache.on("error", (error) => console.error(String(error)));

/** An object, because cacheable takes a falsy value in Redis, such as "", for a miss. */
interface Note {
  text: string;
}

async function read(key: string): Promise<Response> {
  // cacheable reports a failure of Redis as an error event and a miss.
  const note = await cache.get<Note>(key);
  return new Response(note?.text, { status: note === undefined ? 404 : 200 });
}

async function write(key: string, note: Note): Promise<Response> {
  if (await cache.set(key, note)) return new Response(null, { status: 204 });
  // Both tiers are written at once, so the near one may now hold what Redis never got.
  await cache.primary.delete(key);
  return new Response(null, { status: 503 });
}

const server = Deno.serve({
  hostname: "127.0.0.1",
  port: Number(flags.port),
  onListen: ({ hostname, port }) => console.log(`http://${hostname}:${port}/`),
}, async (request) => {
  const key = new URL(request.url).pathname.slice(1);
  if (request.method === "GET") return read(key);
  if (request.method === "PUT") return write(key, { text: await request.text() });
  return new Response(null, { status: 405, headers: { allow: "GET, PUT" } });
});

Deno.addSignalListener("SIGINT", () => server.shutdown());
await server.finished;
await cache.disconnect();
