// A shop's stock behind Deno.serve. It starts on one machine, moves its data to PostgreSQL, and then
// runs on as many machines as you like. Only the line that opens the store differs.
//
//   deno run -A examples/growing_service.ts serve ./stock [PORT]
//   curl -X PUT -d 10 http://127.0.0.1:8000/tea
//   curl -X POST http://127.0.0.1:8000/tea       # Sells one.
//
// Stop it, and then:
//
//   export STOCK_DATABASE=postgres://shop:secret@db.example/shop
//   deno run -A examples/growing_service.ts move ./stock
//   deno run -A examples/growing_service.ts serve ./stock-copy [PORT]

import { codecs, Store, type StoreView } from "@tessera/store";
import { openReplica } from "@tessera/store/postgres";

const [command, folder = "./stock", port = "8000"] = Deno.args;
const database = Deno.env.get("STOCK_DATABASE");

async function handle(stock: StoreView<string, number>, request: Request): Promise<Response> {
  const item = new URL(request.url).pathname.slice(1);
  if (request.method === "PUT") {
    const count = Number(await request.text());
    if (!Number.isSafeInteger(count)) return Response.json("not a count", { status: 400 });
    await stock.set(item, count);
    return Response.json(count);
  }
  if (request.method !== "POST") return Response.json(stock.get(item) ?? 0);
  // On a replica the function may run again, so it does nothing but read and write the store.
  const left = await stock.transaction(() => {
    const count = stock.get(item) ?? 0;
    if (count > 0) stock.set(item, count - 1);
    return count - 1;
  });
  return left < 0 ? Response.json("sold out", { status: 409 }) : Response.json(left);
}

async function serve(): Promise<void> {
  const values = codecs.json<number>();
  await using stock = database === undefined
    ? await Store.open(folder, { values })
    : await openReplica(database, { name: "stock", directory: folder, values });
  const server = Deno.serve({
    hostname: "127.0.0.1",
    port: Number(port),
    onListen: (address) => console.log(`http://${address.hostname}:${address.port}`),
  }, (request) => handle(stock, request));
  Deno.addSignalListener("SIGINT", () => server.shutdown());
  await server.finished;
}

/** Copies bytes, so it carries over every view with any codec. If it is cut short, run it again. */
async function move(database: string): Promise<void> {
  const raw = { keys: codecs.bytes, values: codecs.bytes };
  // As a writer, so that it fails if the service still runs.
  await using source = await Store.open(folder, { ...raw, create: false });
  await using target = await openReplica(database, { ...raw, name: "stock" });
  using moment = source.snapshot();
  let count = 0;
  for (const [key, value] of moment) {
    target.set(key, value, { expiresAt: moment.expiresAt(key) });
    if (++count % 10_000 === 0) await target.flush();
  }
  await target.flush();
  console.log(`Moved ${count} keys`);
}

if (command === "serve") await serve();
else if (command === "move" && database !== undefined) await move(database);
else {
  console.error(
    "Usage: growing_service.ts serve FOLDER [PORT], or with STOCK_DATABASE, move FOLDER",
  );
  Deno.exit(2);
}
