// A replica that takes commands on standard input, one JSON array a line.

import process from "node:process";
import { createInterface } from "node:readline";
import { codecs } from "../../mod.ts";
import { openReplica } from "../../src/postgres/mod.ts";
import { sumOf, TOTAL, transfer } from "./bank.ts";

const [database, { skewMs = 0, ...options }] = JSON.parse(Deno.args[0]);
const trueNow = Date.now;
Date.now = () => trueNow() + skewMs;
const db = await openReplica(database, { values: codecs.json(), ...options });
const say = (message) => console.log(JSON.stringify(message));

const report = { audits: 0, auditsWhileAway: 0, faults: [], errors: [] };
let [isBusy, loops, lastCount] = [false, [], 0];

/** Checks what reads show at this moment. */
function audit() {
  const [sum, count] = [sumOf(db), db.get("transfers")];
  if (sum !== TOTAL) report.faults.push(`the total is ${sum}`);
  if (count < lastCount) report.faults.push(`reads went back from ${lastCount} to ${count}`);
  lastCount = count;
  report.audits++;
}

const commands = {
  set: (key, value, options) => db.set(key, value, options),
  stats: () => db.stats(),
  report: () => report,
  async entries() {
    await db.refresh();
    return [...db];
  },
  async setAndDie(key, value) {
    await db.set(key, value);
    process.kill(process.pid, "SIGKILL");
  },
  startTransfers(name) {
    isBusy = true;
    const auditor = setInterval(() => {
      audit();
      if (!db.stats().connected) report.auditsWhileAway++;
    }, 10);
    (async () => {
      for await (const _ of db.watch({ prefix: "transfers" })) audit();
    })();
    loops = Array.from({ length: 4 }, async (_, loop) => {
      for (let round = 0; isBusy; round++) {
        const id = `${name}/${loop}/${round}`;
        await transfer(db, id).then(
          () => say({ acknowledged: id }),
          (error) => report.errors.push(String(error)),
        );
      }
      clearInterval(auditor);
    });
  },
  async stopTransfers() {
    isBusy = false;
    await Promise.all(loops);
    return report;
  },
};

for await (const line of createInterface(process.stdin)) {
  const [name, ...args] = JSON.parse(line);
  try {
    say({ result: await commands[name](...args) });
  } catch (error) {
    say({ error: String(error) });
  }
}
