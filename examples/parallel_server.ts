// A page counter whose threads all share one store.
//
//   deno serve --parallel --host 127.0.0.1 -RW=./visits examples/parallel_server.ts ./visits
//
//   curl -X POST 127.0.0.1:8000/about    adds a visit to /about, and gives its count
//   curl 127.0.0.1:8000/about            gives the count
//   curl 127.0.0.1:8000/                 gives all counts

import { codecs, Store } from "@tessera/store";

// Each thread runs this module, and so opens a handle of its own.
const visits = await Store.open(Deno.args[0] ?? "./visits", {
  shared: true,
  values: codecs.json<number>(),
});

/** No other thread can write between the read and the write, so no visit is lost. */
function addVisit(page: string): Promise<number> {
  return visits.transaction(() => {
    const count = (visits.get(page) ?? 0) + 1;
    visits.set(page, count);
    return count;
  });
}

export default {
  async fetch({ method, url }: Request): Promise<Response> {
    const page = new URL(url).pathname;
    if (method === "POST") return Response.json(await addVisit(page));
    if (method !== "GET") return new Response("Use GET or POST\n", { status: 405 });
    // A read sees every visit that any thread has answered.
    return Response.json(page === "/" ? Object.fromEntries(visits) : visits.get(page) ?? 0);
  },
} satisfies Deno.ServeDefaultExport;
