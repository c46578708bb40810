import { simulateScratch } from "./scratch/simulation.ts";
import { simulateShared } from "./shared/simulation.ts";
import { simulate, simulateBrief } from "./simulation.ts";

/** Each runs one seed, and returns the counts of what happened. */
export const MODES = {
  single: simulate,
  brief: simulateBrief,
  shared: simulateShared,
  scratch: simulateScratch,
};
