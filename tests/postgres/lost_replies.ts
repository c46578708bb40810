import assert from "node:assert/strict";
import { UnknownOutcomeError } from "../../src/postgres/mod.ts";
import { until } from "../support/waiting.ts";
import { increment, test } from "./fixture.ts";
import { sendAndAwaitReply } from "./proxy.ts";

test("lost replies: a commit that was made is found, though others followed it", async ({ open, proxy }) => {
  const network = proxy();
  const [db, other] = [await open({ at: network.url }), await open()];
  const cut = network.loseNextReply({ staysDown: true });
  const result = increment(db);
  await cut;
  assert.equal(await increment(other), 2);
  network.isDown = false;
  assert.equal(await result, 1);
  await db.refresh();
  assert.equal(db.get("n"), 2);
});

test("lost replies: a commit that was delayed is made once, though it arrives in the end", async ({ open, proxy }) => {
  const network = proxy();
  const db = await open({ at: network.url });
  const held = network.atNextCommit((parts) => (parts.client.destroy(), parts));
  assert.equal(await increment(db), 1);
  const { server, bytes } = await held;
  await sendAndAwaitReply(server, bytes);
  await db.refresh();
  assert.equal(db.get("n"), 1);
});

test("lost replies: a connection that only goes silent is found out in time", async ({ open, proxy }) => {
  const network = proxy();
  const db = await open({ at: network.url, timeout: 3000 });
  network.atNextCommit(({ server, bytes }) => server.write(bytes));
  assert.equal(await increment(db), 1);
  assert.equal((await open()).get("n"), 1);
});

test("lost replies: the error says so if the outcome stays unknown", async ({ open, proxy }) => {
  const network = proxy();
  const db = await open({ at: network.url, timeout: 800 });
  network.loseNextReply({ staysDown: true });
  await assert.rejects(increment(db), {
    name: "UnknownOutcomeError",
    message: /outcome is unknown/,
  });
  await assert.rejects(increment(db), { name: "UnavailableError" });
  network.isDown = false;
  await until(() => db.get("n") === 1);
  assert.equal(await increment(db), 2);
});

test("lost replies: a commit that the log has forgotten is not made again", async ({ open, proxy, sql }) => {
  const network = proxy();
  const db = await open({ at: network.url });
  const cut = network.loseNextReply({ staysDown: true });
  const result = increment(db);
  await cut;
  await sql("DELETE FROM tessera_commits");
  network.isDown = false;
  await assert.rejects(result, UnknownOutcomeError);
  await db.refresh();
  assert.equal(db.get("n"), 1);
});
