// The other processes of these tests: `programs.ts ROLE FOLDER [ARGUMENT...]`.

import assert from "node:assert/strict";
import { join } from "node:path";
import { Store, WatchOverflowError } from "../../mod.ts";
import { audit, BUSY, transfer } from "./bank.ts";
import { FOLLOWING, open } from "./support.ts";

const ROLES = {
  /** Prints its count after each transfer that is acknowledged. */
  async teller(folder, name, limit = Infinity) {
    await using db = await open(folder, { ...BUSY, lockTimeout: 60_000 });
    for (let done = 0; done < limit; done++) {
      console.log(await transfer(db, name));
      if (done % 50 === 49) await db.compact({ exhaustive: true });
    }
  },

  /** Prints each serial number that it hears of, until `last`. */
  async listener(folder, last) {
    await using db = await Store.open(folder, FOLLOWING);
    using watcher = db.watch({ prefix: "serial" });
    console.log("ready");
    try {
      for await (const { value } of watcher) {
        assert.ok(audit(db) >= value);
        console.log(value);
        if (value === +last) break;
      }
    } catch (error) {
      if (!(error instanceof WatchOverflowError)) throw error;
      console.log(error.name);
    }
  },

  /** Stays inside a transaction. */
  async hog(folder) {
    const db = await open(folder);
    db.transaction(() => {
      db.set("hog", "never committed");
      console.log("ready");
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    });
  },

  /** Writes two stores in each run of code, once the other process is there too. */
  async both(folder, ...names) {
    await using first = await open(join(folder, names[0]));
    await using second = await open(join(folder, names[1]));
    await first.set("ready", true);
    while (!second.has("ready")) await new Promise((resolve) => setTimeout(resolve, 1));
    for (let count = 0; count < 100; count++) {
      await Promise.all([transfer(first, names[0]), transfer(second, names[0])]);
    }
  },
};

await ROLES[Deno.args[0]](...Deno.args.slice(1));
