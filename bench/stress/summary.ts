// Turns the findings of several runs of a scenario into one line each.

import { median } from "../support/measure.ts";
import { figure } from "../support/report.ts";
import type { Finding } from "./scenario.ts";

/**
 * The cells of each line: the measure, its medians, its target and how many runs met that. A run
 * that words a finding differently, as when it fails, gets a line of its own.
 */
export function summarize(runs: readonly Finding[][]): string[][] {
  const lines = Map.groupBy(runs.flat(), ({ what, figure }) => [what, ...figure.words].join("\n"));
  return [...lines.values()].map((findings) => {
    const [{ what, figure: { words, numbers }, target = "", isMet }] = findings;
    const medians = numbers.map((_, at) => median(findings.map((one) => one.figure.numbers[at])));
    const met = findings.filter((one) => one.isMet).length;
    const verdict = met === runs.length ? "yes" : `**in ${met} of ${runs.length}**`;
    const text = String.raw({ raw: words }, ...medians.map(figure));
    return [what, text, target, isMet === undefined ? "" : verdict];
  });
}
