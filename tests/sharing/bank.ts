// Transfers between accounts. Any lost, repeated or half-made commit shows in the totals.

import assert from "node:assert/strict";

const ACCOUNTS = 20;
/** Small files and long values, so that collections and checkpoints come all the time. */
export const BUSY = { maxFileSize: "32KiB", ramSize: 0 };
const FILLER = "x".repeat(700);

/** Resolves with how many transfers `name` has made. */
export function transfer(db, name) {
  return db.transaction(() => {
    const serial = (db.get("serial") ?? 0) + 1;
    const count = (db.get(`made/${name}`) ?? 0) + 1;
    for (const [account, amount] of [[serial % ACCOUNTS, -serial], [serial % 7, serial]]) {
      const key = `account/${account}`;
      db.set(key, { balance: (db.get(key)?.balance ?? 0) + amount, FILLER });
    }
    db.set(`made/${name}`, count);
    db.set("serial", serial);
    return count;
  });
}

/** Checks that `reader` shows a whole number of transfers, and returns that number. */
export function audit(reader) {
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const serial = reader.get("serial") ?? 0;
  assert.equal(sum(reader.values({ prefix: "account/" }).map(({ balance }) => balance)), 0);
  assert.equal(sum(reader.values({ prefix: "made/" })), serial);
  return serial;
}
