// A read-only process that follows a store: how soon it hears of a write, and what waiting costs.

import { join } from "node:path";
import process from "node:process";
import { setTimeout } from "node:timers/promises";
import { codecs, Store, type StoreOptions } from "../../../src/store/mod.ts";
import { check, median } from "../../support/measure.ts";
import { seeded } from "../../support/random.ts";
import { inNewProcess } from "../stores.ts";
import type { Figures, Job } from "../suite.ts";
import { meet, now } from "./meeting.ts";

type Sharing = Pick<StoreOptions, "shared" | "readOnly" | "follow">;

const CHANGES = 60;
/** The gaps between writes are random, so that they keep no step with a follower's timer. */
const MAX_GAP_MS = 20;
const SETTLE_MS = 300;
const IDLE_MS = 1500;
const FOLLOWING = { readOnly: true, follow: true };

export async function watchTrial(job: Job): Promise<Figures> {
  await using db = await open(job, { shared: true });
  const random = seeded(1);
  async function write(): Promise<void> {
    await meet(join(job.folder, "ready"), 2);
    for (let change = 0; change < CHANGES; change++) {
      await setTimeout(random(MAX_GAP_MS));
      await db.set("sent", now());
    }
  }
  const [delay] = await Promise.all([inNewProcess(import.meta.url, listen, job), write()]);
  return { delay };
}

/** The median and the worst microseconds from the writer's call of `set`, its sync included. */
export async function listen(job: Job): Promise<number[]> {
  await using db = await open(job, FOLLOWING);
  using watcher = db.watch({ limit: CHANGES });
  await meet(join(job.folder, "ready"), 2);
  const delays: number[] = [];
  for await (const { value } of watcher) delays.push((now() - value!) * 1000);
  check(delays.length === CHANGES, "every change");
  return [median(delays), Math.max(...delays)];
}

export async function idleTrial(job: Job): Promise<Figures> {
  await using db = await open(job, { shared: true });
  await db.set("sent", now());
  return { cpu: await inNewProcess(import.meta.url, idle, job) };
}

/** The share of a core that the whole process uses, while its watcher waits in vain. */
export async function idle(job: Job): Promise<number> {
  await using db = await open(job, FOLLOWING);
  using watcher = db.watch();
  const next = watcher.next();
  await setTimeout(SETTLE_MS);
  const [start, before] = [now(), process.cpuUsage()];
  check(await Promise.race([next, setTimeout(IDLE_MS)]) === undefined, "no change");
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000 / (now() - start);
}

function open({ folder }: Job, options: Sharing): Promise<Store<string, number>> {
  return Store.open(join(folder, "store"), { values: codecs.json<number>(), ...options });
}
