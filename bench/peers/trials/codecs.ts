// The rows of cities.json as objects, through the codec that the trial is named after.

import { codecs, Store } from "../../../src/store/mod.ts";
import { check, microsEach, residentBytes } from "../../support/measure.ts";
import { seeded } from "../../support/random.ts";
import { type City, CITY_COUNT, readCities } from "../cities.ts";
import { repeat, STEP_GETS } from "../phases.ts";
import { inNewProcess } from "../stores.ts";
import { type Figures, type Job, scaled } from "../suite.ts";

export function codecTrial(job: Job): Promise<Figures> {
  return inNewProcess(import.meta.url, setAndGet, job);
}

export async function setAndGet(job: Job): Promise<Figures> {
  const cities = readCities().slice(0, scaled(CITY_COUNT, job));
  const keyOf = (row: number): string => [cities[row].country, cities[row].name, row].join("/");
  const keys = cities.map((_, row) => keyOf(row));
  const values = job.trial === "json" ? codecs.json<City>() : codecs.structured<City>();
  // Collects the garbage of parsing, which is no cost of the codec.
  residentBytes();
  await using db = await Store.open(job.folder, { values });
  const set = await microsEach(cities.length, () => {
    for (let row = 0; row < cities.length; row++) db.set(keys[row], cities[row]);
    return db.flush();
  });
  check(db.size === cities.length, "as many keys as were written");
  if (!job.metrics.includes("get")) return { set };

  const random = seeded(2);
  const get = await repeat(STEP_GETS, () => {
    const rows = Array.from({ length: STEP_GETS }, () => random(cities.length));
    const [asked, names] = [rows.map(keyOf), rows.map((row) => cities[row].name)];
    return () => asked.forEach((key, at) => check(db.get(key)?.name === names[at], "the city"));
  });
  return { set, get };
}
