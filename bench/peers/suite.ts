// What a benchmark of this folder is made of. A row compares sides. A side is one figure of a job,
// and a job is one trial of one store, which runs once a round.

import type { Mode } from "./drivers/driver.ts";
import type { StoreName } from "./stores.ts";

/**
 * How a figure is shown. Times are kept as microseconds an operation, rates too, and sizes as
 * bytes, so that less is always better. A share is from 0 to 1, and has no lead.
 */
export type Unit = "µs" | "ms" | "rate" | "MiB" | "share";

export interface Side {
  readonly title: string;
  readonly store: StoreName;
  readonly trial: string;
  readonly metric: string;
}

export interface Row {
  /** The name that `--rows` takes. */
  readonly id: string;
  readonly title: string;
  readonly unit: Unit;
  /** `"stores"` has a side for each store. A `"pair"` has ours, and what it is set beside. */
  readonly kind: "stores" | "pair";
  /** Ours comes first. */
  readonly sides: readonly Side[];
}

/** A job's figures by metric. A list is shown whole, with the median of each of its places. */
export type Figures = Record<string, number | number[]>;

export interface Job {
  readonly trial: string;
  readonly store: StoreName;
  /** The figures that are wanted. A trial may skip the work for the others. */
  readonly metrics: readonly string[];
  readonly mode: Mode;
  readonly scale: number;
  /** An empty folder, which is removed afterwards. */
  readonly folder: string;
  /** Where input is kept that all rounds share. */
  readonly inputs: string;
}

export interface Suite {
  /** The name of its task in deno.json. */
  readonly task: string;
  readonly rows: readonly Row[];
  /** The ids of the rows that `--chart` draws. */
  readonly charted: readonly string[];
  run(job: Job): Promise<Figures>;
}

/** A count of keys at the job's scale. The least is enough for any range. */
export function scaled(count: number, { scale }: Pick<Job, "scale">): number {
  return Math.max(Math.round(count * scale), 200);
}
