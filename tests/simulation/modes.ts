import { MUTATIONS } from "./mutations.ts";
import { SCRATCH_MUTATIONS } from "./scratch/mutations.ts";
import { simulateScratch } from "./scratch/simulation.ts";
import { SHARED_MUTATIONS } from "./shared/mutations.ts";
import { simulateShared } from "./shared/simulation.ts";
import { simulate, simulateBrief } from "./simulation.ts";

/** Each runs one seed, and returns the counts of what happened. */
export const MODES = {
  single: simulate,
  brief: simulateBrief,
  shared: simulateShared,
  scratch: simulateScratch,
};

/** Every planted fault, with the mode that has to catch it. */
export const ALL_MUTATIONS = Object.entries({
  single: MUTATIONS,
  shared: SHARED_MUTATIONS,
  scratch: SCRATCH_MUTATIONS,
}).flatMap(([mode, mutations]) => mutations.map((mutation) => ({ ...mutation, mode })));
