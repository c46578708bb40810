// The figures of every round, as they are saved, and how they become one standing a row.

import { median } from "../../support/measure.ts";
import { figure, mebibytes } from "../../support/report.ts";
import type { Mode } from "../drivers/driver.ts";
import type { StoreName } from "../stores.ts";
import type { Figures, Row, Side, Unit } from "../suite.ts";

export interface Results {
  readonly machine: string;
  readonly scale: number;
  readonly mode: Mode;
  readonly outcomes: { trial: string; store: StoreName; figures: Figures }[];
}

export interface Score extends Side {
  /** One median, or one for each place of a list. */
  readonly medians: readonly number[];
}

export interface Standing extends Row {
  /** The sides that were measured, in the row's order. */
  readonly scores: readonly Score[];
  /** The best other figure over ours. Above 1, ours is faster or smaller. */
  readonly lead?: { readonly ratio: number; readonly over: string };
}

/** Pools the rounds of saved runs, which must be of one kind. */
export function readResults(paths: readonly string[]): Results {
  const runs = paths.map((path): Results => JSON.parse(Deno.readTextFileSync(path)));
  runs.forEach((run, at) => {
    if (!Array.isArray(run?.outcomes)) {
      throw new TypeError(`Cannot read ${paths[at]}: it was not written by --save`);
    }
    const other = (["machine", "scale", "mode"] as const).find((key) => run[key] !== runs[0][key]);
    if (other) throw new RangeError(`Cannot pool ${paths[at]}: it has another ${other}`);
  });
  return { ...runs[0], outcomes: runs.flatMap(({ outcomes }) => outcomes) };
}

export function describeRun({ machine, scale, mode, outcomes }: Results): string {
  const samples = outcomes.flatMap(({ trial, store, figures }) =>
    Object.keys(figures).map((metric) => `${trial} ${store} ${metric}`)
  );
  const counts = [...Map.groupBy(samples, (name) => name).values()].map(({ length }) => length);
  const [least, most] = [Math.min(...counts), Math.max(...counts)];
  const runs = least === most ? `${most}` : `${least} to ${most}`;
  return [
    `${machine}.`,
    most > 1 ? `Medians of ${runs} runs.` : "One run.",
    ...mode === "bytes" ? ["Keys and values are bytes."] : [],
    ...scale === 1 ? [] : [`Counts of keys are multiplied by ${scale}.`],
  ].join(" ");
}

/** The rows that were measured. */
export function standings(rows: readonly Row[], results: Results): Standing[] {
  return rows.flatMap((row) => {
    const scores = row.sides.flatMap((side) => scoreOf(side, results) ?? []);
    return scores.length === 0 ? [] : [{ ...row, scores, lead: leadOf(scores, row.unit) }];
  });
}

function scoreOf(side: Side, { outcomes }: Results): Score | undefined {
  const rounds = outcomes
    .filter(({ trial, store }) => trial === side.trial && store === side.store)
    .filter(({ figures }) => side.metric in figures)
    .map(({ figures }) => [figures[side.metric]].flat());
  if (rounds.length === 0) return undefined;
  return { ...side, medians: rounds[0].map((_, at) => median(rounds.map((list) => list[at]))) };
}

function leadOf([ours, ...others]: readonly Score[], unit: Unit): Standing["lead"] {
  if (ours.store !== "tessera" || others.length === 0 || unit === "share") return undefined;
  const [best] = others.sort((a, b) => a.medians[0] - b.medians[0]);
  return { ratio: best.medians[0] / ours.medians[0], over: best.title };
}

const FORMATS: Record<Unit, (value: number) => string> = {
  "µs": (micros) => `${figure(micros)} µs`,
  ms: (micros) => `${figure(micros / 1000)} ms`,
  rate: (micros) => `${figure(1e6 / micros)}/s`,
  MiB: mebibytes,
  share: (share) => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`,
};

export function withUnit({ medians }: Score, unit: Unit): string {
  return medians.map(FORMATS[unit]).join(", ");
}

/** Rounded down, so that a loss never reads as a draw. */
export function times(ratio: number): string {
  return `${(Math.floor(ratio * 100) / 100).toFixed(2)}×`;
}
