// What this layer offers to the layers above it, beside the public names in mod.ts.

export type { CommitRange, Damage } from "./damage.ts";
export { type DumpedRecord, dumpStore } from "./dump.ts";
export { type Inspection, inspectStore } from "./inspect.ts";
export { type Repair, repairStore } from "./repair.ts";
export { inspectScratch, type ScratchOwner } from "./scratch.ts";
export type { CheckpointState } from "./store_files.ts";
export { verifyStore } from "./verify.ts";
