// Money that moves between accounts, with a receipt for each transfer.

import assert from "node:assert/strict";
import { until } from "../support/waiting.ts";

const ACCOUNTS = 10;
export const TOTAL = ACCOUNTS * 100;

export function openAccounts(db) {
  for (let index = 0; index < ACCOUNTS; index++) db.set(`account/${index}`, TOTAL / ACCOUNTS);
  return db.set("transfers", 0);
}

export function sumOf(db) {
  return db.values({ prefix: "account/" }).reduce((sum, balance) => sum + balance, 0);
}

export function transfer(db, id) {
  const add = (key, amount) => void db.set(key, (db.get(key) ?? 0) + amount);
  return db.transaction(() => {
    const count = db.get("transfers");
    const [from, to] = [count * 7, count * 3 + 1].map((number) => `account/${number % ACCOUNTS}`);
    const amount = Math.min(db.get(from), count % 40);
    add(from, -amount);
    add(to, amount);
    add("transfers", 1);
    add(`receipt/${id}`, 1);
  });
}

/** Waits until each application has had `count` more transfers acknowledged. */
export function progress(applications, count) {
  const goals = applications.map(({ acknowledged }) => acknowledged.length + count);
  return until(() => applications.every(({ acknowledged }, i) => acknowledged.length >= goals[i]));
}

/** Stops the transfers, and checks that each acknowledged one was made once, everywhere. */
export async function checkBooks(applications, db, killed = []) {
  const reports = await Promise.all(applications.map((each) => each.call("stopTransfers")));
  for (const { faults, audits } of reports) {
    assert.deepEqual(faults, []);
    assert.ok(audits > 0);
  }
  await db.refresh();
  for (const application of applications) {
    assert.deepEqual(await application.call("entries"), [...db]);
  }
  const receipts = db.view({ prefix: "receipt/" });
  const acknowledged = [...applications, ...killed].flatMap((each) => each.acknowledged);
  assert.deepEqual(acknowledged.filter((id) => !receipts.has(id)), []);
  assert.deepEqual(new Set(receipts.values()), new Set([1]));
  assert.deepEqual([sumOf(db), db.get("transfers")], [TOTAL, receipts.size]);
  return reports;
}
