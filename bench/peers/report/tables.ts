import { table } from "../../support/report.ts";
import { type Score, type Standing, times, withUnit } from "./results.ts";

/** The Markdown tables that have any row: that of the stores, and that of the pairs. */
export function tables(rows: readonly Standing[]): string[] {
  const { stores, pair } = Object.groupBy(rows, ({ kind }) => kind);
  return [...stores ? [storesTable(stores)] : [], ...pair ? [pairsTable(pair)] : []];
}

function storesTable(rows: readonly Standing[]): string {
  const titles = [...new Set(rows.flatMap(({ scores }) => scores.map(({ title }) => title)))];
  return table(
    ["Work", ...titles, "Lead"],
    rows.map((row) => {
      const scores = titles.map((title) => row.scores.find((score) => score.title === title));
      return [row.title, ...scores.map((score) => cell(score, row)), leadCell(row)];
    }),
  );
}

function pairsTable(rows: readonly Standing[]): string {
  return table(
    ["Work", "Tessera", "Beside", "Its figure", "Lead"],
    rows.map((row) => {
      const [ours, other] = row.scores[0].store === "tessera"
        ? row.scores
        : [undefined, row.scores[0]];
      return [row.title, cell(ours, row), other?.title ?? "", cell(other, row), leadCell(row)];
    }),
  );
}

function cell(score: Score | undefined, { unit }: Standing): string {
  return score === undefined ? "" : withUnit(score, unit);
}

function leadCell({ lead }: Standing): string {
  return lead === undefined ? "" : times(lead.ratio);
}
