// Three application processes, and what can befall one of them.

import assert from "node:assert/strict";
import { runDeno } from "../support/processes.ts";
import { until } from "../support/waiting.ts";
import { Application } from "./application.ts";
import { checkBooks, openAccounts, progress } from "./bank.ts";
import { test } from "./fixture.ts";
import { sendAndAwaitReply } from "./proxy.ts";

async function startBank({ open, use }, settings) {
  const db = await open();
  await openAccounts(db);
  const applications = settings.map(([url, options]) => use(new Application(url, options)));
  await Promise.all(applications.map((each, index) => each.call("startTransfers", index)));
  return { db, applications };
}

test("processes: transfers keep their total at every moment, through cut connections too", async (context) => {
  const network = context.proxy();
  const { db, applications } = await startBank(context, [
    [context.url],
    [context.url, { directory: context.folder.path }],
    [network.url],
  ]);
  await progress(applications, 100);
  for (let cut = 0; cut < 3; cut++) {
    await network.loseNextReply();
    await progress(applications, 10);
  }
  const reports = await checkBooks(applications, db);
  assert.deepEqual(reports.flatMap(({ errors }) => errors), []);
  assert.equal(db.get("transfers"), applications.flatMap((each) => each.acknowledged).length);
});

test("processes: one that is killed resumes with only what it missed", async (context) => {
  const { url, folder, use, open } = context;
  const loader = await open();
  for (let index = 0; index < 20_000; index++) loader.set(`ballast/${index}`, index);
  await loader.close();
  const options = { directory: folder.path };
  const { db, applications: [victim, ...others] } = await startBank(context, [
    [url, options],
    [url],
    [url],
  ]);
  await progress([victim], 40);
  const { version } = await victim.call("stats");
  await db.refresh();
  const countBefore = db.get("transfers");
  await victim.kill();
  await progress(others, 40);
  const revived = use(new Application(url, options));
  const stats = await revived.call("stats");
  await db.refresh();
  assert.ok(stats.version > version);
  assert.equal(stats.rebuildCount, 0);
  // A transfer has four changes, and some were under way at the kill.
  assert.ok(stats.fetchedCount <= 4 * (db.get("transfers") - countBefore + 50));
  await revived.call("startTransfers", "revived");
  await progress([revived], 10);
  await checkBooks([revived, ...others], db, [victim]);
});

test("processes: a write that has resolved is in the copy after a kill", async ({ url, folder, use, proxy, open }) => {
  const application = use(new Application(url, { directory: folder.path }));
  await assert.rejects(application.call("setAndDie", "last", 1), /has ended/);
  const network = proxy();
  network.goDown();
  assert.equal((await open({ at: network.url, directory: folder.path })).get("last"), 1);
});

test("processes: one that is suspended in mid-write does not hold the others", async (context) => {
  const { url } = context;
  const network = context.proxy();
  const options = { timeout: 3000 };
  const { db, applications } = await startBank(context, [[network.url], [url, options], [
    url,
    options,
  ]]);
  const [sleeper, ...others] = applications;
  await progress(applications, 20);
  // Its commit stops before it is sent, halfway, and after it was made.
  for (const sentBytes of [0, 200, Infinity]) {
    const { client, server } = await network.atNextCommit(async (parts) => {
      sleeper.signal("SIGSTOP");
      const { bytes, server } = parts;
      if (sentBytes === Infinity) await sendAndAwaitReply(server, bytes);
      else server.write(bytes.subarray(0, sentBytes));
      return parts;
    });
    await progress(others, 20);
    sleeper.signal("SIGCONT");
    client.destroy();
    server.destroy();
    await progress([sleeper], 8);
  }
  const reports = await checkBooks(applications, db);
  assert.deepEqual(reports.flatMap(({ errors }) => errors), []);
});

test("processes: all rebuild when their history is gone", async ({ url, use, open, backup, folder }) => {
  const db = await open();
  await db.set("kept", 1);
  const restore = backup();
  const applications = [{}, {}, { directory: folder.path }].map((options) =>
    use(new Application(url, options))
  );
  await Promise.all(applications.map((each, index) => each.call("set", `lost ${index}`, 1)));
  restore();
  for (const application of applications) {
    await until(async () => (await application.call("stats")).rebuildCount === 1);
    assert.deepEqual(await application.call("entries"), [["kept", 1]]);
  }
});

test("processes: a program with no close ends after its writes, or says what it lost", async ({ url, open }) => {
  const run = (code) =>
    runDeno(["run", "-A", "--no-lock", "--quiet", "-"], {
      input: `import { openReplica } from "${import.meta.resolve("../../src/postgres/mod.ts")}";
        const db = await openReplica(${JSON.stringify(url)});
        ${code}`,
    });
  assert.equal((await run(`db.set("a", Uint8Array.of(49));`)).code, 0);
  const db = await open();
  assert.deepEqual([...db], [["a", 1]]);
  const { code, stderr } = await run(`db.set("b", Uint8Array.of(50)); Deno.exit();`);
  assert.equal(code, 1);
  assert.match(stderr, /PostgreSQL had not confirmed it/);
  const watching = run(`const changes = db.watch({ prefix: "go" });
    await db.set("ready", Uint8Array.of(49));
    console.log((await changes.next()).value.key);`);
  await until(() => db.has("ready"));
  await db.set("go", 1);
  assert.equal((await watching).stdout, "go\n");
});
