// The two shapes of row.

import { STORE_NAMES, type StoreName, STORES } from "./stores.ts";
import type { Row, Side, Unit } from "./suite.ts";

/** One figure of every store. `id` is the trial and the metric, as in `cities-load`. */
export function storesRow(
  id: string,
  title: string,
  unit: Unit,
  stores: readonly StoreName[] = STORE_NAMES,
): Row {
  const sides = stores.map((store) => side(STORES[store].title, id, store));
  return { id, title, unit, kind: "stores", sides };
}

/** A figure of ours, beside another or alone. */
export function pairRow(id: string, title: string, unit: Unit, ...sides: Side[]): Row {
  return { id, title, unit, kind: "pair", sides };
}

/** `figure` is the trial and the metric, as in `cities-load`. */
export function side(title: string, figure: string, store: StoreName = "tessera"): Side {
  const [trial, metric] = figure.split("-");
  return { title, store, trial, metric };
}
