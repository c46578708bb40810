import { mock } from "node:test";
import { codecs, Store } from "../../mod.ts";
import { tempFolder } from "../support/folders.ts";

export const KINDS = {
  durable: (path, options) => Store.open(path, options),
  elastic: (directory, options) => Store.elastic({ directory, ramSize: "64KiB", ...options }),
};

/** Defines the test once for each kind of store. */
export function test(name, body, options = { values: codecs.text }) {
  for (const [kind, open] of Object.entries(KINDS)) {
    Deno.test(`${kind}: ${name}`, async () => {
      using folder = tempFolder();
      await using db = await open(folder.join("store"), options);
      await body(db, folder);
    });
  }
}

export function fakeClock() {
  const clock = { now: Date.now(), [Symbol.dispose]: () => method.mock.restore() };
  const method = mock.method(Date, "now", () => clock.now);
  return clock;
}
