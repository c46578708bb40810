// A primary and its synchronous standby.

import assert from "node:assert/strict";
import { UnknownOutcomeError } from "../../src/postgres/mod.ts";
import { until } from "../support/waiting.ts";
import { Application } from "./application.ts";
import { checkBooks, openAccounts, progress } from "./bank.ts";
import { increment, test } from "./fixture.ts";
import { urlOf } from "./servers.ts";

const WITH_STANDBY = { hasStandby: true };
const WAITING = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'";

test(
  "failover: no acknowledged write is lost or doubled, and reads never stop",
  async (context) => {
    const { server, standby, database, url, open, use, folder, proxy } = context;
    const urls = [urlOf(standby.port, database), url];
    const db = await open({ at: urls, timeout: 30_000 });
    await openAccounts(db);
    const applications = [{}, {}, { directory: folder.path }]
      .map((options) => use(new Application(urls, { timeout: 30_000, ...options })));
    await Promise.all(applications.map((each, index) => each.call("startTransfers", index)));
    await progress(applications, 60);

    // One more writer, whose reply is lost with the primary.
    const network = proxy();
    const unlucky = await open({ at: [network.url, urls[0]], name: "unlucky", timeout: 30_000 });
    const cut = network.loseNextReply({ staysDown: true });
    const result = increment(unlucky);
    await cut;

    await server.kill();
    for (const application of applications) {
      await until(async () => (await application.call("report")).auditsWhileAway > 10);
    }
    await standby.promote();
    await progress(applications, 60);
    assert.deepEqual([await result, await increment(unlucky)], [1, 2]);
    const reports = await checkBooks(applications, db);
    assert.deepEqual(reports.flatMap(({ errors }) => errors), []);
    assert.equal(db.get("transfers"), applications.flatMap((each) => each.acknowledged).length);
  },
  WITH_STANDBY,
);

test("failover: a commit that only the primary has is not acknowledged", async (context) => {
  const { server, standby, database, url, open } = context;
  const urls = [url, urlOf(standby.port, database)];
  const [hasty, patient] = [
    await open({ at: urls, timeout: 1500 }),
    await open({ at: urls, name: "patient", timeout: 30_000 }),
  ];
  const witness = await open({ at: urls });
  await standby.kill();

  // A wait for the standby that is cancelled leaves the commit visible, and reports success.
  const cancelWait = () =>
    until(async () => (await server.query(`SELECT pg_cancel_backend(pid) ${WAITING}`)).length > 0);
  let isAcknowledged = false;
  const late = increment(patient).finally(() => isAcknowledged = true);
  await cancelWait();
  await until(async () => (await server.query(`SELECT 1 ${WAITING}`)).length > 0);
  const refused = assert.rejects(increment(hasty), UnknownOutcomeError);
  await until(async () => (await server.query(`SELECT 1 ${WAITING}`)).length > 1);
  await cancelWait();
  await refused;
  await until(() => witness.get("n") === 1);
  assert.deepEqual([isAcknowledged, patient.get("n")], [false, undefined]);

  // The failover loses both commits. The one that still waits is made again, once.
  await server.kill();
  await standby.start();
  await standby.promote();
  assert.equal(await late, 1);
  await witness.refresh();
  assert.deepEqual([witness.get("n"), witness.stats().rebuildCount], [undefined, 1]);
  assert.equal((await open({ at: urls, name: "patient" })).get("n"), 1);
}, WITH_STANDBY);
